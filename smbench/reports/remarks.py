"""The notes and warnings of a run, each said once, with the algorithms and graphs that it concerns.

Many rows have the same note, such as ``ignores weights``. A `Remark` is one such text with all the
rows that have it. A *line* is a row of the summary, whose ``graph`` names a family. A *setting* is
what makes problems on one graph differ, such as the chances and the rules.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from smbench.base.errors import plural, some_of
from smbench.reports import words
from smbench.reports.formatting import count, duration
from smbench.reports.titles import Titles
from smbench.study.runs.rows import Row, Run, graph_and_setting_of, grouped
from smbench.study.runs.summary import FamilyRow

_NOTABLE_SETUP_SECONDS = 0.25  # a shorter setup gets no remark
# A longer list ends in a count of the rest.
_MOST_ALGORITHMS_NAMED = 12
_MOST_PLACES_NAMED = 8
# Up to this many algorithms are named one by one, even if "all" would be shorter.
_FEW_ALGORITHMS = 3


@dataclass
class Remark:
    """One note, with the rows or lines that have it."""

    text: str
    is_on_problem: bool = False
    """Whether it holds for any algorithm, and so names none."""
    rows: list[Row] = field(default_factory=list)


def remarks_on(rows: Sequence[Row]) -> list[Remark]:
    """Return the notes that a reader of these rows needs, in the order in which they come."""
    remarks: dict[str, Remark] = {}

    def add(text: str, row: Row, *, is_on_problem: bool = False) -> None:
        remark = remarks.setdefault(text, Remark(text))
        remark.rows.append(row)
        remark.is_on_problem |= is_on_problem

    for text, row in _setup_notes(rows):
        add(text, row)
    for row in rows:
        for text in _notes_on_algorithm(row):
            add(text, row)
        for text in _notes_on_problem(row):
            add(text, row, is_on_problem=True)
    return list(remarks.values())


def _setup_notes(rows: Iterable[Row]) -> Iterator[tuple[str, Row]]:
    """Yield a note with each row whose time leaves out a long setup. An algorithm has one text."""
    with_setup = filter(_has_notable_setup, rows)
    for its_rows in grouped(with_setup, lambda row: row.label).values():
        longest = duration(max(row.setup_seconds or 0 for row in its_rows))
        for row in its_rows:
            yield f"its time leaves out {longest} of setup, or of what only a first call costs", row


def _has_notable_setup(row: Row) -> bool:
    """Return whether a user's algorithm spent at least as long on its setup as on a call.

    If the first call took longer than the others, the excess counts as setup too. For a slow
    algorithm a small excess is only chance, and for a built-in one it is only an import.
    """
    threshold = max(_NOTABLE_SETUP_SECONDS, row.seconds or 0)
    return row.package != "smbench" and (row.setup_seconds or 0) >= threshold


def _notes_on_algorithm(row: Row) -> Iterator[str]:
    yield from row.notes
    if row.status == "ok" and row.message:
        yield row.message
    if row.target and row.target_reached and (row.ratio_low or 0) < row.target:
        yield f"the ratio reaches {row.target:g}, but its interval starts below that"
    if row.ceiling_note and row.adaptive:  # its one-shot rivals may well have a ceiling
        yield row.ceiling_note
    if row.lacks_repeats:
        yield "with one repeat, the interval leaves out its own randomness"


def _notes_on_problem(row: Row) -> Iterator[str]:
    if row.ceiling_note and not row.adaptive:
        yield row.ceiling_note
    if row.least_budget:
        least = count(row.least_budget)
        subject = "algorithm" if row.adaptive else "one-shot plan"
        yield f"no {subject} reaches {row.target:g} with a limit below {least}"
    if row.status == "ok" and row.ratio is None:
        yield "the optimum is 0, so no ratio is defined"


class RemarkWriter:
    """Words the remarks on some ``rows`` of a run, which may be lines of its summary."""

    def __init__(self, run: Run, rows: Sequence[Row], titles: Titles) -> None:
        self._run = run
        self._rows = rows
        self._titles = titles
        self._labels = list(dict.fromkeys(row.label for row in rows))
        self._hard_families = {row.graph for row in rows if run.is_hard(row)}
        self._settings_by_family: dict[str, set[str]] = defaultdict(set)
        for row, *_ in grouped(rows, graph_and_setting_of).values():
            self._settings_by_family[self._family_of(row)].add(words.setting(row))

    def all_sentences(self) -> list[str]:
        """Return each remark on the rows, with its algorithms and its place."""
        return [self.with_place(remark) for remark in remarks_on(self._rows)]

    def without_place(self, remark: Remark) -> str:
        """Return a remark with its algorithms, to stand under the one table that it is about."""
        if remark.is_on_problem:
            return remark.text
        return f"{self._algorithms(remark.rows)}: {remark.text}"

    def with_place(self, remark: Remark) -> str:
        """Return a remark with its algorithms, and its families and settings unless it has all."""
        families = list(dict.fromkeys(map(self._family_of, remark.rows)))
        settings = list(dict.fromkeys(map(words.setting, remark.rows)))
        their_settings = set().union(*(self._settings_by_family[name] for name in families))

        places = []
        if len(families) < len(self._settings_by_family):
            places.append(f"on {_listed(self._family_titles(families))}")
        if len(settings) < len(their_settings):
            places.append(f"at {_listed(settings)}")
        sentence = self.without_place(remark)
        return f"{sentence} ({'; '.join(places)})" if places else sentence

    def _family_of(self, row: Row) -> str:
        return row.graph if isinstance(row, FamilyRow) else self._run.family_of(row.graph)

    def _algorithms(self, rows: list[Row]) -> str:
        labels = dict.fromkeys(row.label for row in rows)
        others = [label for label in self._labels if label not in labels]
        if len(labels) <= _FEW_ALGORITHMS or len(others) > _FEW_ALGORITHMS:
            return some_of(list(labels), _MOST_ALGORITHMS_NAMED)
        return f"all algorithms but {', '.join(others)}" if others else "all algorithms"

    def _family_titles(self, families: list[str]) -> list[str]:
        """Return the families' titles. Several hard graphs are only counted."""
        hard = [name for name in families if name in self._hard_families]
        if len(hard) <= 1:
            return [self._titles[name] for name in families]
        ordinary = [self._titles[name] for name in families if name not in hard]
        share = "the" if len(hard) == len(self._hard_families) else f"{len(hard):,} of the"
        return [*ordinary, f"{share} hard graphs"]


def _listed(places: list[str]) -> str:
    """Return some titles or settings as a list. They hold commas, so semicolons part them."""
    named = "; ".join(places[:_MOST_PLACES_NAMED])
    rest = len(places) - _MOST_PLACES_NAMED
    return f"{named}; and {rest:,} more" if rest > 0 else named


# What was noted while the graphs were read


def graphs_by_text(run: Run, kind: str) -> dict[str, list[str]]:
    """Return the graphs that have each text. ``kind`` is ``notes`` or ``warnings``."""
    graphs = defaultdict(list)
    for name, facts in run.graphs.items():
        for text in dict.fromkeys(facts.get(kind, ())):
            graphs[text].append(name)
    return graphs


def on_graphs(text: str, graphs: list[str], run: Run, titles: Titles) -> str:
    """Return a note or a warning after the graphs that have it. A whole family is named once."""
    names = []
    graphs_by_family = run.families
    for family, members in grouped(graphs, run.family_of).items():
        is_whole_family = 1 < len(members) == len(graphs_by_family[family])
        if is_whole_family:
            names.append(f"{titles[family]} ({plural(len(members), 'graph')})")
        else:
            names += [titles[name] for name in members]
    return f"{_listed(names)}: {text}"


def graph_notes(run: Run, titles: Titles) -> list[str]:
    """Return each note of the graphs' sources and readers once, if it is on a graph of its own.

    The graphs of a larger family may each have other notes, which only their own rows show.
    """
    graphs_by_family = run.families
    sentences = []
    for text, graphs in graphs_by_text(run, "notes").items():
        if any(len(graphs_by_family[run.family_of(name)]) == 1 for name in graphs):
            sentences.append(on_graphs(text, graphs, run, titles))
    return sentences


def warnings(run: Run, titles: Titles) -> list[str]:
    """Return the run's warnings, with a doubt that several graphs share said once."""
    doubts = graphs_by_text(run, "warnings")
    one_by_one = {f"{name}: {text}" for text, graphs in doubts.items() for name in graphs}
    joined = [on_graphs(text, graphs, run, titles) for text, graphs in doubts.items()]
    return joined + [warning for warning in run.warnings if warning not in one_by_one]
