"""The report of a run in the terminal, which `run` and `report` print and `Results.view` returns.

`terminal_sections.py` makes its lines. A report that would not fit on two screens is *large*. It
gives way to the overview from `overview.py`, unless all is asked for. A large report names the
graphs by their short titles.
"""

import itertools
from collections.abc import Iterable

from rich.console import Console, ConsoleOptions, RenderResult
from rich.segment import Segment

from smbench.reports.overview import TWO_SCREENS, Overview
from smbench.reports.terminal_sections import Sections
from smbench.reports.text_lines import Line
from smbench.reports.titles import Titles, titles_of
from smbench.study.runs.rows import Run
from smbench.study.runs.standings import Standings

_WIDEST_REPORT = 100
# A report is measured at one width, so that the window does not decide whether it is large.
_USUAL_WIDTH = 80
# For a terminal without Unicode. The end of a bar is rounded to a whole cell.
_TO_ASCII = str.maketrans(
    {
        "–": "-",
        "…": "~",
        "µ": "u",
        "±": "~",
        "★": "*",
        "█": "#",
        **dict.fromkeys("▏▎▍", " "),
        **dict.fromkeys("▌▋▊▉", "#"),
    }
)


class TerminalReport:
    """The view of a run, for rich to print.

    With ``full``, it shows all tables even if it is large. ``rows`` adds each graph of a family.
    """

    def __init__(
        self, run: Run, standings: Standings, *, rows: bool = False, full: bool = False
    ) -> None:
        self._run = run
        self._standings = standings
        self._rows = rows
        self._full = full or rows

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for line in self._lines(min(options.max_width, _WIDEST_REPORT)):
            for segment in line:
                if options.ascii_only:
                    yield Segment(segment.text.translate(_TO_ASCII), segment.style)
                else:
                    yield segment
            yield Segment.line()

    def _lines(self, width: int) -> Iterable[Line]:
        run = self._run
        usual_lines = Sections(run, self._standings, Titles(), rows=False).lines(_USUAL_WIDTH)
        is_large = len(list(itertools.islice(usual_lines, TWO_SCREENS + 1))) > TWO_SCREENS
        titles = titles_of(run) if is_large else Titles()
        if is_large and not self._full:
            return Overview(run, self._standings, titles, width).lines()
        return Sections(run, self._standings, titles, rows=self._rows).lines(width)
