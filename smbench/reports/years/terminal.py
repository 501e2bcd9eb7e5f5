"""The parts of the terminal's report that are about several match runs.

`terminal_sections.py` puts them in the place of its usual tables. A *line* of the summary holds the
means over a family of graphs, and a `Line` is one of text.
"""

from collections.abc import Collection, Iterator, Sequence

from smbench.reports import words, year_phrases
from smbench.reports.text_lines import BOLD, DIM, FAILED, Line, table_lines, wrapped
from smbench.reports.titles import Titles
from smbench.reports.years import groups
from smbench.reports.years.cells import transplant_cells
from smbench.study.runs.rows import Row, Run
from smbench.study.runs.summary import FamilyRow


def results_over_years(
    run: Run, rows: Sequence[Row], winners: Collection[str], width: int
) -> Iterator[Line]:
    """Yield the introduction and the table of rows, or lines, that share a graph and a setting."""
    yield from wrapped(year_phrases.introduction(rows), width)
    yield []
    yield from table_lines(transplant_cells(run, rows, winners), width)


def failures_among(rows: Sequence[Row], width: int) -> Iterator[Line]:
    """Yield why each failed row failed, for which its table has no room."""
    for row in rows:
        if row.status != "ok":
            failure = f"{row.label}, {words.limits_or_target(row)}: {row.status}: {row.message}"
            yield from wrapped(failure, width, FAILED)


def group_tables(
    lines: Sequence[FamilyRow], titles: Titles, width: int, *, every: bool
) -> Iterator[Line]:
    """Yield the tables of the groups of patients: ``every`` one, or else a few as a sample."""
    breakdowns = list(groups.breakdowns_of(lines))
    if not breakdowns:
        return
    shown = breakdowns if every else groups.sample_of(breakdowns)
    for breakdown in shown:
        yield from wrapped(breakdown.caption(titles), width, BOLD)
        yield from table_lines(groups.group_cells(breakdown), width)
        yield []

    sentences = [groups.LEGEND, *groups.remarks_on_groups(shown)]
    if len(shown) < len(breakdowns):
        sentences.append(
            f"This is {len(shown):,} of {len(breakdowns):,} tables of groups; "
            "--rows shows all, and so does `smbench report`."
        )
    yield from wrapped(" ".join(sentences), width, DIM)
    yield []
