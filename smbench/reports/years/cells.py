"""The cells of the table of transplants, which the terminal and the typeset tables share.

The table is about one graph or family at one setting. Its rows may be a run's rows, or the *lines*
of its summary, which hold the means over a family.
"""

from collections.abc import Callable, Collection, Sequence

from smbench.reports import words, year_phrases
from smbench.reports.formatting import amount
from smbench.study.runs.rows import Row, Run, grouped
from smbench.study.runs.summary import FamilyRow

_Columns = dict[str, Callable[[Row], str]]
"""By the title of each column, a function that gives a row's cell."""


def transplant_cells(run: Run, rows: Sequence[Row], winners: Collection[str]) -> list[list[str]]:
    """Return the titles, and then for each set of limits its name and a row for each algorithm.

    The rows whose keys are among ``winners`` get a star.
    """
    columns = _result_columns(run, rows, winners)
    metrics = words.metric_names(rows)

    titles = ["algorithm", *columns, *metrics]
    table = [titles]
    for limits, rivals in grouped(rows, words.limits_or_target).items():
        table.append(_padded([limits], len(titles)))
        for row in sorted(rivals, key=lambda row: row.adaptive):
            cells = [f"  {_name(row)}"]
            if row.status == "ok":
                cells += [cell_of(row) for cell_of in columns.values()]
                cells += [amount(row.metrics.get(name)) for name in metrics]
            else:
                cells.append(row.status)
            table.append(_padded(cells, len(titles)))
    return table


def _padded(cells: list[str], length: int) -> list[str]:
    return cells + [""] * (length - len(cells))


def _name(row: Row) -> str:
    name = row.label
    if row.adaptive and row.sparsifier != "adaptive":  # one built-in algorithm has that name
        name += " (adaptive)"
    if row.missed_target:
        name += ", missed"
    if isinstance(row, FamilyRow) and row.failed and row.instances:
        name += f" ({row.failed:,} failed)"
    return name


def _result_columns(run: Run, rows: Sequence[Row], winners: Collection[str]) -> _Columns:
    places = words.decimal_places(run)

    def ratio_cell(row: Row) -> str:
        if row.ratio is None:
            return "undefined"
        star = "★" if row.key in winners else ""
        return f"{star}{words.ratio(row, places)} {words.margin(row, places)}"

    columns: _Columns = {year_phrases.nouns_of(rows).title: year_phrases.transplants}
    if any(row.target for row in rows):
        columns["limit found"] = lambda row: words.found_limit(run, row)
    columns[words.spending_title(rows, "queries")] = lambda row: words.spent(row, "queries")
    if "cost" in words.spending_fields(rows):
        columns[words.spending_title(rows, "cost")] = lambda row: words.spent(row, "cost")
    is_bound = any(row.optimum_is_bound for row in rows)
    columns["ratio at least" if is_bound else "ratio"] = ratio_cell
    return columns


def difference_cells(lines: Sequence[FamilyRow], places: int) -> list[list[str]]:
    """Return the table of each line's differences from the baseline, laid out like the other.

    It has the difference in transplants only if the graphs are unweighted.
    """
    has_transplants = any(line.transplants_difference is not None for line in lines)
    titles = ["algorithm", "ratio"]
    if has_transplants:
        titles.insert(1, year_phrases.nouns_of(lines).title)

    table = [titles]
    for limits, rivals in grouped(lines, words.limits_or_target).items():
        table.append(_padded([limits], len(titles)))
        for line in rivals:
            cells = [f"  {_name(line)}", words.difference(line, places).replace("±", " ±")]
            if has_transplants:
                cells.insert(1, year_phrases.transplants_difference(line))
            table.append(cells)
    return table
