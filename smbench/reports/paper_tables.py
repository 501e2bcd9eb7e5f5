"""What the tables for a paper hold: the results, with the algorithms as columns, and the ranking.

The cells are plain text here. `bundle.py` has `typeset.py` write them as Markdown and as LaTeX.
A *line* of the summary holds the means over a family of graphs, and *rivals* are the lines that
share a family, a setting and limits. A *setting* is what makes problems on one graph differ, such
as the chances and the rules.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

from smbench.base.errors import plural
from smbench.reports import conclusions, words
from smbench.reports.ranking_table import ranking_cells, ranking_title
from smbench.reports.titles import titles_of
from smbench.reports.typeset import MARGIN_TITLE, PaperTable
from smbench.reports.year_phrases import introduction
from smbench.reports.years import groups as year_groups
from smbench.reports.years.cells import difference_cells, transplant_cells
from smbench.study.runs.rows import (
    Run,
    graph_and_setting_of,
    grouped,
    is_baseline,
    is_contest,
    spans_years,
)
from smbench.study.runs.standings import Standings
from smbench.study.runs.summary import FamilyRow


def result_tables(run: Run, standings: Standings) -> Iterator[PaperTable]:
    """Yield a table for each family and setting, and a separate one for adaptive algorithms.

    Over several match runs, all algorithms share a table, and the groups of patients come last.
    """

    def is_apart(line: FamilyRow) -> bool:
        return line.adaptive and not spans_years(line)

    graphs_by_family = run.families
    titles = titles_of(run)
    all_lines = standings.summary.lines
    groups = grouped(all_lines, lambda line: (graph_and_setting_of(line), is_apart(line)))
    for lines in groups.values():
        first = lines[0]
        graph_count = len(graphs_by_family[first.graph])
        instances = f", {plural(graph_count, 'instance')}" if graph_count > 1 else ""
        kind = ", adaptive" if is_apart(first) else ""
        caption = f"{titles[first.graph]}{instances}: {words.setting(first)}{kind}"
        if spans_years(first):
            yield from _tables_over_years(run, lines, caption)
        else:
            yield _result_table(run, lines, caption)

    for breakdown in year_groups.breakdowns_of(all_lines):
        remarks = year_groups.remarks_on_groups([breakdown])
        caption = " ".join([f"{breakdown.caption(titles)}.", *remarks])
        yield _with_headings(caption, year_groups.group_cells(breakdown))


def _tables_over_years(run: Run, lines: list[FamilyRow], caption: str) -> Iterator[PaperTable]:
    """Yield the table of transplants, and that of any differences from the baseline."""
    winners = {line.key for line in lines if line.best}
    cells = transplant_cells(run, lines, winners)
    yield _with_headings(f"{caption}. {introduction(lines)}", cells)

    others = [line for line in lines if not is_baseline(run, line)]
    if any(line.difference is not None for line in others):
        cells = difference_cells(others, words.decimal_places(run))
        yield _with_headings(f"{caption}. Less {run.settings['baseline']}", cells)


def _with_headings(caption: str, cells: list[list[str]]) -> PaperTable:
    """Return a table whose rows with only a name are bold, as typesetting loses their indents."""
    bold = {(number, 0) for number, row in enumerate(cells) if number and not any(row[1:])}
    stripped = [[cell.strip() for cell in row] for row in cells]
    # In LaTeX, a key to the long names may follow the caption after a semicolon.
    return PaperTable(caption.removesuffix("."), stripped, bold)


def _result_table(run: Run, lines: list[FamilyRow], caption: str) -> PaperTable:
    """Return a table with a row of ratios for each set of limits, and rows of details under it."""
    places = words.decimal_places(run)
    labels = list(dict.fromkeys(line.label for line in lines))
    rows = [["budget", *labels, MARGIN_TITLE]]
    bold = set()
    for limits, rivals in grouped(lines, words.limits_or_target).items():
        for line in _with_highest_ratio(rivals):
            # The row is the one about to be added, and column 0 has the limits.
            bold.add((len(rows), 1 + labels.index(line.label)))

        ratios = {line.label: _ratio_cell(line, places) for line in rivals}
        # All have the same number of decimals, so comparing the texts finds the widest margin.
        widest_margin = max(words.margin(line, places).removeprefix("±") for line in rivals)
        rows.append([limits, *(ratios.get(label, "") for label in labels), widest_margin])

        for title, cells in _detail_rows(run, rivals, places).items():
            rows.append([f"– {title}", *(cells.get(label, "") for label in labels), ""])
    return PaperTable(caption, rows, bold)


def _with_highest_ratio(rivals: Sequence[FamilyRow]) -> list[FamilyRow]:
    """Return the lines to set in bold. There are none unless several compete under equal limits."""
    if len(rivals) == 1 or not is_contest(rivals[0]):
        return []
    highest = max(line.ratio or 0 for line in rivals)
    if not highest:
        return []
    return [line for line in rivals if line.ratio == highest]


def _ratio_cell(line: FamilyRow, places: int) -> str:
    if line.status != "ok":
        return line.status
    if line.missed_target:
        return "missed"
    star = "★" if line.best else ""
    failures = f" ({line.failed} failed)" if line.failed else ""
    return star + words.ratio(line, places) + failures


def _detail_rows(run: Run, rivals: Sequence[FamilyRow], places: int) -> dict[str, dict[str, str]]:
    """Return the cells under some rivals' ratios, by the row's title and then by algorithm."""
    rows = {}
    # If the study set a limit on queries, the row of ratios names it, so queries get no row.
    has_set_query_limit = bool(rivals[0].query_limit) and not rivals[0].target
    for field in words.spending_fields(rivals):
        if field == "queries" and has_set_query_limit:
            continue
        rows[field] = {line.label: _spent_cell(line, field) for line in rivals}

    if words.ceiling(rivals):
        rows["ceiling"] = {line.label: words.ceiling([line]) for line in rivals}
    if any(line.difference is not None for line in rivals):
        rows["difference"] = {line.label: words.difference(line, places) for line in rivals}

    details_by_label = {line.label: words.details(run, line) for line in rivals}
    for title in dict.fromkeys(chain.from_iterable(details_by_label.values())):
        rows[title] = {label: cells.get(title, "-") for label, cells in details_by_label.items()}
    return rows


def _spent_cell(line: FamilyRow, field: str) -> str:
    return "-" if line.missed_target else words.spent(line, field)


def result_notes(run: Run, standings: Standings) -> list[str]:
    """Return the paragraphs that go under the tables of results."""
    marks = (
        "Bold is the highest ratio, and ★ is better than every rival beyond chance. "
        "± is a row's widest 95% margin."
    )
    lines = standings.summary.lines
    notes = [conclusions.method(run, standings)]
    if not lines or not all(map(spans_years, lines)):
        notes.append(marks)
    if any(map(spans_years, lines)):
        notes.append(
            "Over several match runs, ± is a 95% margin, and ★ is better beyond chance than every "
            "rival of its kind, one-shot or adaptive."
        )
    if any(line.groups for line in lines):
        notes.append(year_groups.LEGEND)

    titles = titles_of(run)
    recipes = [f"{titles[name]} is {name}" for name in run.families if titles[name] != name]
    if recipes:
        notes.append(f"The graphs: {'; '.join(recipes)}.")
    return notes


def ranking_tables(run: Run, standings: Standings) -> Iterator[PaperTable]:
    """Yield each table of the ranking. The leader's ratio is bold if it has rivals."""
    places = words.decimal_places(run)
    leaders_ratio = 1, 1  # after the row of titles, and the column of names
    for entries in standings.tables:
        bold = {leaders_ratio} if len(entries) > 1 else set()
        yield PaperTable(ranking_title(entries), ranking_cells(entries, places), bold)


def ranking_notes(run: Run, standings: Standings) -> list[str]:
    """Return the paragraphs that go under the tables of the ranking."""
    omissions = conclusions.omissions(standings, titles_of(run))
    return [conclusions.method(run, standings), *omissions]
