"""The terminal's table of the rows on one graph, with a bar for each ratio.

A report has one for each graph and setting, and a second one for the adaptive algorithms::

      sparsifier  queries  share  degree  ratio  95% interval                build
    degree 2
    ★ greedy           26  33.3%       2  0.781   0.762–0.800  █████████▍   0.2 ms

The columns of numbers get the width that they need. The names and the bar share what is left.
"""

from collections.abc import Collection, Iterator, Sequence

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style

from smbench.base.errors import printable
from smbench.reports import words
from smbench.reports.formatting import count, duration
from smbench.reports.text_lines import BEST, BOLD, COLUMN_GAP, DIM, FAILED, Line, bar, wrapped
from smbench.study.runs.rows import Row, Run, grouped
from smbench.study.runs.summary import sought

_BAR_STYLE = Style.parse("cyan")
_MARK_WIDTH = 2  # a star, and the space after it
_SHORTEST_BAR = 5  # with less room, no bar is drawn
_LONGEST_BAR = 20
_SHORTEST_NAME_COLUMN = 10
# Names up to this long may squeeze the bar down to its shortest.
_USUAL_NAME_WIDTH = 20
# Longer names must leave this many characters for the bar and the gap before it.
_ROOM_FOR_GOOD_BAR = 14
# If the names and the bar have at most this many characters together, the names may take them all.
_CRAMPED_ROOM = 16


class RowTable:
    """The table of some rows that share a graph and a setting, and are all adaptive or none.

    Args:
        run: The run that the rows are from.
        rows: The rows to show.
        width: The width of the terminal.
        places: The decimal places of a ratio.
        spending_fields: The columns for what was spent, which are the same throughout a report.
    """

    def __init__(
        self, run: Run, rows: list[Row], width: int, places: int, spending_fields: list[str]
    ) -> None:
        self._run = run
        self._rows = rows
        self._width = width
        self._places = places
        self._spending_fields = spending_fields
        self._is_adaptive = rows[0].adaptive

        self._titles = self._number_titles()
        # A row holds dictionaries, so it cannot be a key itself.
        self._cells_by_id = {id(row): self._number_cells(row) for row in rows}
        columns = zip(self._titles, *self._cells_by_id.values(), strict=True)
        self._number_widths = [max(map(len, column)) for column in columns]

        numbers_width = sum(self._number_widths) + COLUMN_GAP * len(self._number_widths)
        room = width - _MARK_WIDTH - numbers_width
        self._name_width = _name_width(rows, room)
        self._bar_width = min(_LONGEST_BAR, room - self._name_width - COLUMN_GAP)

    def lines(self, winners: Collection[str]) -> Iterator[Line]:
        """Yield the table's lines. The rows whose keys are among ``winners`` get a star."""
        name_title = "adaptive" if self._is_adaptive else "sparsifier"
        yield self._line(name_title[: self._name_width], self._titles, style=DIM)
        for limits, rivals in grouped(self._rows, words.limits_or_target).items():
            yield self._heading(limits, rivals)
            for row in rivals:
                yield from self._row_lines(row, is_winner=row.key in winners)

    def _number_titles(self) -> list[str]:
        """Return the titles of the columns of numbers, in the order of `_number_cells`."""
        titles = ["limit"] if self._rows[0].target else []
        titles += [*self._spending_fields, "share", "degree"]
        if self._is_adaptive:
            return [*titles, "rounds", "ratio", "95% interval", "time"]
        return [*titles, "ratio", "95% interval", "build"]

    def _number_cells(self, row: Row) -> list[str]:
        cells = [words.found_limit(self._run, row)] if row.target else []
        cells += [words.spent(row, field) for field in self._spending_fields]
        cells += [words.tested_share(self._run, row), count(row.max_degree)]
        if row.adaptive:
            cells.append(count(row.rounds))
        cells += [words.ratio(row, self._places), words.interval(row, self._places)]
        cells.append(duration(row.seconds))
        return cells

    def _heading(self, limits: str, rivals: list[Row]) -> Line:
        """Return the line above the rows that share their limits or their target."""
        details = ""
        if rivals[0].target:
            details += f", by the limit on {sought(self._run)}"
        if ceiling := words.ceiling(rivals):
            details += f", ceiling {ceiling}"
        return [Segment(limits, BOLD), Segment(details)]

    def _row_lines(self, row: Row, *, is_winner: bool) -> Iterator[Line]:
        name = _name(row)
        if row.status != "ok":
            failure = f"{name}: {row.status}: {row.message}"
            yield from wrapped(failure, self._width, FAILED, indent=_MARK_WIDTH)
            return
        if cell_len(name) > self._name_width:  # a long name gets a line of its own
            yield from wrapped(name, self._width, indent=_MARK_WIDTH)
            name = ""

        cells = self._cells_by_id[id(row)]
        ratio_bar = bar(row.ratio or 0, self._bar_width)
        if is_winner:
            yield self._line(name, cells, ratio_bar, style=BEST, mark="★")
        else:
            yield self._line(name, cells, ratio_bar)

    def _line(
        self,
        name: str,
        cells: Sequence[str],
        ratio_bar: str = "",
        *,
        style: Style | None = None,
        mark: str = " ",
    ) -> Line:
        """Return one line in the table's columns. The bar stands before the last cell, the time."""
        gap = " " * COLUMN_GAP
        sized_cells = zip(cells, self._number_widths, strict=True)
        *numbers, time = (gap + cell.rjust(width) for cell, width in sized_cells)
        padding = " " * (self._name_width - cell_len(name))

        line = [Segment(f"{mark} {name}{padding}{''.join(numbers)}", style)]
        if self._bar_width >= _SHORTEST_BAR:
            line.append(Segment(gap + ratio_bar.ljust(self._bar_width), _BAR_STYLE))
        line.append(Segment(time, style))
        return line


def _name(row: Row) -> str:
    missed = ", missed" if row.missed_target else ""
    return printable(row.label + missed)


def _name_width(rows: list[Row], room: int) -> int:
    """Return the width of the column of names, if the names and the bar have ``room`` together."""
    wanted = max(_SHORTEST_NAME_COLUMN, *(cell_len(_name(row)) for row in rows))
    beside_good_bar = max(_USUAL_NAME_WIDTH, room - _ROOM_FOR_GOOD_BAR)
    widest_allowed = room - _SHORTEST_BAR - COLUMN_GAP if room > _CRAMPED_ROOM else room
    return max(1, min(wanted, beside_good_bar, widest_allowed))
