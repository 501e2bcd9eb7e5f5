"""The groups of patients in a summary, gathered for tables and figures.

A *line* of the summary holds one algorithm's means over a family of histories, and has an entry for
each group by each column. A `Breakdown` puts the entries of rival algorithms side by side.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from smbench.reports import words, year_phrases
from smbench.reports.formatting import count
from smbench.reports.titles import Titles
from smbench.study.runs.rows import graph_and_setting_of, grouped
from smbench.study.runs.summary import FamilyRow
from smbench.study.runs.year_means import GroupEntry

LEGEND = "A wait is the mean number of runs from arrival to match, of those who were matched."
_MOST_IN_SAMPLE = 3


@dataclass(frozen=True)
class Breakdown:
    """The groups by one column, for the algorithms that share a family, a setting and limits."""

    column: str
    history: str | None
    """The graph that the groups are from, if the family's graphs do not have the same groups."""
    lines: list[FamilyRow]
    entries: dict[str, dict[str, GroupEntry]]
    """By the name of a group, and then by the label of an algorithm."""

    @property
    def graph(self) -> str:
        """The name of the history or of the family that it is about."""
        return self.history or self.lines[0].graph

    def caption(self, titles: Titles) -> str:
        """Return its column, graph, setting and limits."""
        first = self.lines[0]
        place = f"{titles[self.graph]}, {words.setting(first)}, {words.limits_or_target(first)}"
        return f"Groups by {self.column}: {place}"


def breakdowns_of(lines: Iterable[FamilyRow]) -> Iterator[Breakdown]:
    """Yield a breakdown for each family, setting, set of limits and column."""
    with_groups = (line for line in lines if line.groups)
    contests = grouped(
        with_groups, lambda line: (graph_and_setting_of(line), words.limits_or_target(line))
    )
    for rivals in contests.values():
        yield from _breakdowns_of_rivals(rivals)


def _breakdowns_of_rivals(rivals: list[FamilyRow]) -> Iterable[Breakdown]:
    breakdowns: dict[tuple[str, str | None], Breakdown] = {}
    for line in rivals:
        entries: list[GroupEntry] = line.groups or []
        for entry in entries:
            key = entry["column"], entry["graph"]
            if key not in breakdowns:
                breakdowns[key] = Breakdown(*key, lines=rivals, entries={})
            by_label = breakdowns[key].entries.setdefault(entry["group"], {})
            by_label[line.label] = entry
    return breakdowns.values()


def sample_of(breakdowns: list[Breakdown]) -> list[Breakdown]:
    """Return one breakdown for each column, at the first family and setting and middle limits."""
    by_setting = grouped(breakdowns, lambda item: graph_and_setting_of(item.lines[0]))
    of_first_setting = next(iter(by_setting.values()))
    by_limits = list(
        grouped(of_first_setting, lambda item: words.limits_or_target(item.lines[0])).values()
    )
    at_middle_limits = by_limits[(len(by_limits) - 1) // 2]
    by_column = grouped(at_middle_limits, lambda item: item.column)
    return [of_column[0] for of_column in by_column.values()][:_MOST_IN_SAMPLE]


def share_matched(entry: GroupEntry) -> str:
    """Return the share of a group that was matched, in per cent, with its margin."""
    margin = entry["matched_margin"]
    share = f"{entry['matched']:.0%}"
    return share if margin is None else f"{share} ±{100 * margin:.0f}"


def wait(entry: GroupEntry) -> str:
    """Return a group's wait with its margin, or a dash if none of it was matched."""
    return year_phrases.with_margin(entry["wait"], entry["wait_margin"])


def group_cells(breakdown: Breakdown) -> list[list[str]]:
    """Return a table with a column for each algorithm: the shares matched, and then the waits."""
    labels = [line.label for line in breakdown.lines]
    titles = [breakdown.column, year_phrases.nouns_of(breakdown.lines).people, *labels]
    table = [titles]
    for heading, cell_of in ("share matched", share_matched), ("wait in runs", wait):
        table.append([heading] + [""] * (len(titles) - 1))
        for name, by_label in breakdown.entries.items():
            patients = next(iter(by_label.values()))["patients"]
            cells = [cell_of(by_label[label]) if label in by_label else "-" for label in labels]
            table.append([f"  {name}", count(patients), *cells])
    return table


def remarks_on_groups(breakdowns: Iterable[Breakdown]) -> list[str]:
    """Return the sentences on groups that are no means over a whole family, each once."""
    remarks = []
    for breakdown in breakdowns:
        column = breakdown.column
        if breakdown.history:
            remarks.append(f"The groups by {column} differ between histories, so each has its own.")
            continue
        for name, by_label in breakdown.entries.items():
            line = next(line for line in breakdown.lines if line.label in by_label)
            having = by_label[line.label]["instances"]
            if having < line.instances:
                histories = f"{having:,} of the {line.instances:,} histories"
                remarks.append(f"The group {name} by {column} occurs in only {histories}.")
    return list(dict.fromkeys(remarks))
