"""The overview that the terminal shows in place of a large study's whole report.

The last lines of a terminal are those in sight, so the overview works towards its answer:

1. who leads on each family, and how each algorithm stands to the baseline;
2. the notes, and the method;
3. the ranking, and the answer in words;
4. failures and warnings, and how to see everything.

A *contest* compares the algorithms on one family of graphs, at one setting and under the same
limits. A *line* of the summary is one algorithm's result there, and a `Line` is one of text.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import fmean

from rich.style import Style

from smbench.base.errors import plural
from smbench.reports import conclusions, remarks, words
from smbench.reports.answer import answer_of, varying_aspects
from smbench.reports.formatting import fraction, shortened
from smbench.reports.published import published_sentence
from smbench.reports.ranking_table import ranking_cells, ranking_title
from smbench.reports.text_lines import BOLD, DIM, FAILED, WARNING, Line, table_lines, wrapped
from smbench.reports.titles import Titles
from smbench.study.runs.rows import Run, grouped, is_baseline
from smbench.study.runs.standings import Standing, Standings
from smbench.study.runs.summary import FamilyRow

TWO_SCREENS = 100
"""The most lines that a report prints, unless more are asked for."""

# Each list and table is cut to the first of these lengths with which the overview fits.
_LIST_LENGTHS = (24, 16, 12, 8, 6, 4, 3, 2, 1)
_LONGEST_PARAGRAPH = 400  # in characters, as a plugin's message may have any length
_HOW_TO_SEE_ALL = "This is an overview. --full shows every table; in Python, view(full=True)."

_Table = tuple[str, list[list[str]]]
"""A heading, and the rows under it, of which the first has the columns' titles."""


class Overview:
    """The overview of a run, in lines of at most ``width`` characters."""

    def __init__(self, run: Run, standings: Standings, titles: Titles, width: int) -> None:
        self._run = run
        self._standings = standings
        self._titles = titles
        self._width = width
        self._places = words.decimal_places(run)
        self._answer = answer_of(run, standings, titles)

        lines = standings.summary.lines
        self._notes = [
            *remarks.RemarkWriter(run, lines, titles).all_sentences(),
            *remarks.graph_notes(run, titles),
        ]
        self._published = published_sentence(run, lines)

    def lines(self) -> list[Line]:
        """Return the lines, with lists and tables as long as fit on two screens."""
        for most in _LIST_LENGTHS:
            lines = list(self._sections(most))
            if len(lines) <= TWO_SCREENS:
                break
        return lines

    def _sections(self, most: int) -> Iterator[Line]:
        run = self._run
        standings = self._standings
        answer = self._answer
        yield from wrapped(conclusions.scope(run, self._titles), self._width, BOLD)
        yield []
        yield from self._tables(self._leader_tables(), most)
        yield from self._tables(self._baseline_tables(), most)

        yield from self._paragraphs("note", [*run.notes, *self._notes], most, DIM, "note: ")
        yield from wrapped(conclusions.undecided(standings.summary), self._width, DIM)
        yield from wrapped(conclusions.method(run, standings), self._width, DIM)
        yield []

        yield from self._tables(self._answer_tables(), most)
        yield from self._paragraphs("verdict", answer.verdicts, most, BOLD)
        yield from self._paragraphs("ceiling", answer.on_ceilings, most)
        yield from wrapped(self._published, self._width, BOLD)
        yield from self._paragraphs(
            "omission", conclusions.omissions(standings, self._titles), most
        )
        yield from self._paragraphs(
            "failure", conclusions.failures(run, self._titles), most, FAILED
        )
        warnings = remarks.warnings(run, self._titles)
        yield from self._paragraphs("warning", warnings, most, WARNING, "warning: ")
        yield from wrapped(_HOW_TO_SEE_ALL, self._width, DIM)

    def _paragraphs(
        self, noun: str, texts: list[str], most: int, style: Style | None = None, prefix: str = ""
    ) -> Iterator[Line]:
        for text in texts[:most]:
            yield from wrapped(prefix + shortened(text, _LONGEST_PARAGRAPH), self._width, style)
        yield from self._count_of_rest(noun, len(texts) - most, style)

    def _tables(self, tables: list[_Table], most: int) -> Iterator[Line]:
        for heading, (column_titles, *rows) in tables[:most]:
            yield from wrapped(heading, self._width, BOLD)
            yield from table_lines([column_titles, *rows[:most]], self._width)
            yield from self._count_of_rest("row", len(rows) - most, DIM)
            yield []
        yield from self._count_of_rest("table", len(tables) - most, DIM)

    def _count_of_rest(self, noun: str, count: int, style: Style | None) -> Iterator[Line]:
        if count > 0:
            yield from wrapped(f"and {plural(count, f'more {noun}')}", self._width, style)

    def _answer_tables(self) -> list[_Table]:
        """Return the ranking, or if there is none, the values of the answer's figure."""
        if len(self._standings.ranking) > 1:
            tables = self._standings.tables
            return [(ranking_title(table), ranking_cells(table, self._places)) for table in tables]

        answer = self._answer
        titles = ["", answer.quantity, "spent"]
        return [
            (group.title, [titles, *([mark.label, mark.text, mark.spent] for mark in group.marks)])
            for group in answer.groups
        ]

    def _leader_tables(self) -> list[_Table]:
        """Return, for each table of the ranking, who leads on each family.

        If there is one family, the contests are divided by setting, or else by their limits.
        """
        tables = []
        for entries in self._standings.tables:
            lines_of_first = self._standings.lines_of(entries[0])
            aspects = varying_aspects(lines_of_first, self._titles)
            if len(entries) == 1 or not aspects:
                continue
            rows = [["where", "highest", "ratio", "wins"]]
            for name, lines in grouped(self._lines_of(entries), aspects[0]).items():
                rows.append([name, *self._leader_cells(lines)])
            tables.append((f"{ranking_title(entries)}: who is highest where", rows))
        return tables

    def _lines_of(self, entries: Sequence[Standing]) -> list[FamilyRow]:
        return [line for entry in entries for line in self._standings.lines_of(entry)]

    def _leader_cells(self, lines: list[FamilyRow]) -> list[str]:
        lines_by_label = grouped(lines, lambda line: line.label)
        best = max(lines_by_label.values(), key=_mean_ratio)
        wins = sum(line.score == "wins" for line in best)
        ratio = fraction(_mean_ratio(best), self._places)
        return [best[0].label, ratio, f"{wins:,} of {len(best):,}"]

    def _baseline_tables(self) -> list[_Table]:
        """Return the table of each algorithm's differences from the baseline, if there are any."""
        run = self._run
        lines = [line for line in self._standings.summary.lines if not run.is_hard(line)]
        others = [line for line in lines if not is_baseline(run, line)]
        compared = [line for line in others if line.difference is not None]
        if not compared:
            return []

        rows = [["sparsifier", "mean", "above", "level", "below"]]
        lines_by_label = grouped(compared, lambda line: line.label)
        for its_lines in sorted(lines_by_label.values(), key=_mean_difference, reverse=True):
            sides = Counter(map(_side_of_baseline, its_lines))
            counts = [f"{sides[side]:,}" for side in ("above", "level", "below")]
            mean = f"{_mean_difference(its_lines):+.{self._places}f}"
            rows.append([its_lines[0].label, mean, *counts])
        heading = (
            f"Each ratio less that of {run.settings['baseline']}, "
            "and how often it is above or below beyond chance"
        )
        return [(heading, rows)]


def _mean_ratio(lines: list[FamilyRow]) -> float:
    return fmean(line.ratio or 0 for line in lines)


def _mean_difference(lines: list[FamilyRow]) -> float:
    return fmean(line.difference or 0 for line in lines)


def _side_of_baseline(line: FamilyRow) -> str:
    if (line.difference_low or 0) > 0:
        return "above"
    return "below" if (line.difference_high or 0) < 0 else "level"
