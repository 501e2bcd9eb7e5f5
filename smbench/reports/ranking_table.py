"""The title and the cells of a ranking, which the terminal, the page and the typeset tables share.

A run's ranking has one table for each of the rules, with the one-shot and the adaptive algorithms
apart, and the contests over several match runs too. ``entries`` are always those of one such table,
from `Standings.tables`.

A *one-shot* algorithm is a sparsifier. A *contest* compares the algorithms on one family of graphs,
at one setting and under the same limits. An entry is a `Standing`: one algorithm's result over all
contests.
"""

from collections.abc import Callable, Iterable, Sequence

from smbench.base.errors import plural
from smbench.reports import words
from smbench.reports.formatting import amount, duration, fraction
from smbench.study.runs.rows import Row, Run, graph_and_setting_of
from smbench.study.runs.standings import Standing, Standings


def has_ranking_to_show(run: Run, standings: Standings, rows: Iterable[Row]) -> bool:
    """Return whether the ranking adds anything to a table or a figure of these rows.

    It does if it has two entries or more, and sums up several graphs, settings or runs.
    """
    if len(standings.ranking) <= 1:
        return False
    return bool(run.merged) or len(set(map(graph_and_setting_of, rows))) > 1


def ranking_title(entries: Sequence[Standing]) -> str:
    """Return a table's title, as in ``Ranking, over 12 contests``."""
    first = entries[0]
    subject = "Adaptive algorithms" if first.adaptive else "Ranking"
    rules = "" if first.rules == "confirmed" else f" under the rules {first.rules}"
    title = f"{subject}{rules}, over {plural(first.contests, 'contest')}"
    if first.spans_years:
        title += " of several match runs"
    if any(entry.optimum_is_bound for entry in entries):
        title += "; the ratios are lower bounds"
    return title


def ranking_cells(entries: Sequence[Standing], places: int = 3) -> list[list[str]]:
    """Return a table's rows: the titles, and then one row for each entry.

    The mean ratio and its margin have ``places`` decimal places.
    """
    is_adaptive = entries[0].adaptive
    has_rivals = len(entries) > 1
    columns: list[list[str]] = []

    def add_column(title: str, cell_of: Callable[[Standing], str]) -> None:
        columns.append([title, *map(cell_of, entries)])

    add_column("adaptive" if is_adaptive else "sparsifier", lambda entry: entry.label)
    add_column("ratio", lambda entry: fraction(entry.ratio, places))
    add_column("95%", lambda entry: words.margin(entry, places))
    if any(entry.hard is not None for entry in entries):
        add_column("hard", lambda entry: fraction(entry.hard))

    add_column("wins", lambda entry: f"{entry.wins:,}" if has_rivals else "-")
    add_column("ties", lambda entry: f"{entry.ties:,}" if has_rivals else "-")
    add_column("losses", lambda entry: f"{entry.losses:,}" if has_rivals else "-")
    add_column("worst", lambda entry: fraction(entry.worst))

    for field in words.spending_fields(entries):
        title = words.spending_title(entries, field)
        columns.append([title, *(words.spent(entry, field) for entry in entries)])
    if words.is_timed(entries):
        add_column(_time_title(entries[0]), lambda entry: duration(entry.seconds))
    for name in words.metric_names(entries):
        columns.append([name, *(amount(entry.metrics.get(name)) for entry in entries)])
    if any(entry.below_ceiling is not None for entry in entries):
        add_column("to ceiling", lambda entry: fraction(entry.below_ceiling))

    return [list(row) for row in zip(*columns, strict=True)]


def _time_title(entry: Standing) -> str:
    if entry.spans_years:
        return "one call"  # of the many that a trial makes
    return "time" if entry.adaptive else "build"
