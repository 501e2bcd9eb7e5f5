"""The doubts that one table raises by its marks and by its unused columns.

A *mark* is something in a workbook such as a strike or a comment. A *remark* is a filled cell that
*stands out*, as it is unlike most of its unused column. A row with either is *notable*. A
transplant's *own* rows are its results, its arc, and the rows of its people.

Only some rows can raise a doubt about a column. The *bearing* rows are the own rows of the proposed
transplants, and the notable rows that name one of their people. `unused_cells.py` calls
`doubts_of_table` for each table of the results and of the pool.
"""

import logging
from collections.abc import Iterator, Mapping, Sequence

from smbench.base.errors import plural
from smbench.files.table import advice_to_ignore
from smbench.model.marks import Mark, describe_marks
from smbench.programme.review.doubt_list import Doubt, Waiver
from smbench.programme.review.tables import Column, ReviewedTable

log = logging.getLogger("smbench")

_MOST_PLACES_OF_A_TEXT = 3  # if a text is in more rows, a message gives only their number
_MOST_OTHER_MARKED_ROWS = 5  # named in a doubt, beside all those of proposed transplants


def doubts_of_table(
    table: ReviewedTable, notable_rows: Mapping[str, list[int]], matched_names: set[str]
) -> Iterator[Doubt]:
    """Yield the doubts about a table's marks, and one for each unused column that raises any.

    Args:
        table: The table.
        notable_rows: By each matched person's name, the notable rows that name them.
        matched_names: The names of all vertices and donors in the matching.
    """
    bearing_rows = table.all_own_rows.union(*notable_rows.values())
    yield from _doubts_of_marks(table, table.all_own_rows if table.is_of_pool else bearing_rows)

    rows_naming_matched = [
        row
        for row, people in enumerate(table.people_by_row)
        if not matched_names.isdisjoint(people)
    ]
    for column in table.columns:
        if column.unused.is_ignored:
            continue
        if rows_by_text := _texts_to_read(table, column, bearing_rows, rows_naming_matched):
            yield _doubt_of_column(table, column, rows_by_text)
        elif table.all_own_rows and column.shape.is_constant and column.cells[0]:
            name = column.unused.name
            log.info(
                "%s: left out %r, which is %r in every row", table.title, name, column.cells[0]
            )


def _doubts_of_marks(table: ReviewedTable, main_rows: set[int]) -> Iterator[Doubt]:
    """Yield a doubt for each kind of mark. It names all marked ``main_rows``, and a few others.

    In results, only comments and the marks on those rows count. In the pool all marks count, as any
    may cost a match.
    """
    unused_names = {column.unused.name for column in table.columns}

    def raises_doubt(mark: Mark) -> bool:
        if mark.kind == "hidden column":
            # The mark's text is the column's name. An unused column gets its own doubt instead.
            return mark.text not in unused_names
        return table.is_of_pool or mark.kind == "comment" or mark.row in main_rows

    marks = filter(raises_doubt, table.source.marks)
    main_first = sorted(marks, key=lambda mark: mark.row not in main_rows)
    most_rows = len(main_rows & table.marks_by_row.keys()) + _MOST_OTHER_MARKED_ROWS
    for line in describe_marks(main_first, table.place, most_rows):
        yield Doubt(f"{table.title}: {line}")


def _texts_to_read(
    table: ReviewedTable, column: Column, bearing_rows: set[int], rows_naming_matched: list[int]
) -> dict[str, list[int]]:
    """Return the texts of an unused column that could change what a transplant's rows mean.

    Each comes with its rows. In an own row, a text counts if it stands out, if the column sorts the
    rows into kinds, or if the column is hidden. In another bearing row, only a remark counts.
    """
    cells = column.cells
    shape = column.shape
    is_hidden = column.unused.name in table.hidden_columns

    rows_by_text: dict[str, list[int]] = {}
    for row in sorted(bearing_rows):
        cell = cells[row]
        if row in table.all_own_rows:
            is_listed = shape.has_kinds or shape.stands_out(cell) or (is_hidden and bool(cell))
        else:
            is_listed = bool(cell) and shape.stands_out(cell)
        if is_listed:
            rows_by_text.setdefault(cell, []).append(row)

    # A value such as "withdrawn" may be about a matched person, though it is in none of the bearing
    # rows. So if the column has kinds, look at every row that names such a person.
    if shape.has_kinds:
        already_listed = {"", *rows_by_text}
        for row in rows_naming_matched:
            if cells[row] not in already_listed:
                rows_by_text.setdefault(cells[row], []).append(row)
    return rows_by_text


def _doubt_of_column(
    table: ReviewedTable, column: Column, rows_by_text: dict[str, list[int]]
) -> Doubt:
    """Return the doubt that lists these texts: first those that stand out, and the rarer first."""
    name = column.unused.name
    stands_out = column.shape.stands_out
    texts = sorted(rows_by_text, key=lambda text: (not stands_out(text), len(rows_by_text[text])))
    entries = []
    for text in texts:
        places = [table.place(row) for row in rows_by_text[text]]
        entries.append(text_with_places(text, places))
    noun = "hidden column" if name in table.hidden_columns else "column"
    message = f"{table.title}: left out the {noun} {name!r}, with {', '.join(entries)}"

    option = column.unused.option
    waiver = Waiver(table.results_spec, "ignore", option) if option else None
    advice = f"if it is harmless, {advice_to_ignore(option)}"
    if table.is_of_pool:
        advice += " after the pool's name"
    return Doubt(message, advice, waiver, is_routine=not stands_out(texts[0]))


def text_with_places(text: str, places: Sequence[str]) -> str:
    """Return a cell's whole text for a message, with its rows, or their number if they are many."""
    shown = repr(text) if text else "a blank"
    if len(places) > _MOST_PLACES_OF_A_TEXT:
        return f"{shown} ({plural(len(places), 'row')})"
    return f"{shown} ({', '.join(places)})"
