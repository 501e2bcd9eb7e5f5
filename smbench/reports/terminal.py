"""The comparison in the terminal. It is laid out by hand, as a rich table takes a millisecond a row."""

import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len, chop_cells
from rich.console import Console, ConsoleOptions, RenderResult
from rich.segment import Segment
from rich.style import Style

from smbench.errors import printable
from smbench.reports import words
from smbench.runs.rows import Row, Run, grouped, panel_of
from smbench.runs.verdicts import Contest

_BOLD, _DIM, _BAR, _BEST, _FAILED = map(Style.parse, ("bold", "dim", "cyan", "bold green", "red"))
_ASCII = str.maketrans(
    {"–": "-", "µ": "u", "★": "*", "█": "#", **dict.fromkeys("▏▎▍", " "), **dict.fromkeys("▌▋▊▉", "#")}
)
_LONGEST_NAME, _LONGEST_BAR, _SHORTEST_BAR = 20, 20, 5

_WARNING = Style.parse("bold yellow")

Line = list[Segment]


class TerminalReport:
    def __init__(self, run: Run) -> None:
        self._run, self._winners, self._places = run, Contest(run).winners(), words.digits(run)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for line in self._lines(min(options.max_width, 100)):
            for segment in line:
                yield (Segment(segment.text.translate(_ASCII), segment.style) if options.ascii_only else segment)
            yield Segment.line()

    def _lines(self, width: int) -> Iterator[Line]:
        run, introduced = self._run, set()
        for (graph, *_), rows in grouped(run.rows, panel_of).items():
            facts = run.graphs[graph]
            yield from _wrapped(f"{graph}: {words.graph_facts(facts)}", width, _BOLD)
            for note in facts.get("notes", ()) if graph not in introduced else ():
                yield from _wrapped(note, width, _DIM)
            introduced.add(graph)
            optimum = next((f"; optimum {words.amount(row.optimum)}" for row in rows if row.optimum is not None), "")
            yield from _wrapped(words.setting(rows[0], facts) + optimum, width) if facts else ()
            for adaptive, kin in sorted(grouped(rows, lambda row: row.adaptive).items()):
                yield []
                yield from self._table(kin, width, adaptive=adaptive)
            for remark in words.remarks(rows):
                yield from _wrapped(f"note: {remark}", width, _DIM)
            yield []
        if self._winners:
            yield from _wrapped("★ better than every rival at its budget, beyond chance", width, _DIM)
        yield from _wrapped(words.method(run), width, _DIM)
        for note in run.notes:
            yield from _wrapped(f"note: {note}", width)
        for warning in run.warnings:
            yield from _wrapped(f"warning: {warning}", width, _WARNING)

    def _table(self, rows: list[Row], width: int, *, adaptive: bool) -> Iterator[Line]:
        titles = [
            "queries",
            "share",
            "degree",
            *["rounds"] * adaptive,
            "ratio",
            "95% interval",
            "time" if adaptive else "build",
        ]
        cells = {id(row): self._cells(row) for row in rows}
        widths = [max(map(len, column)) for column in zip(titles, *cells.values(), strict=True)]
        spare = width - 2 - sum(widths) - 2 * len(widths)
        longest = max(10, *(cell_len(self._name(row)) for row in rows))
        name_width = max(
            1, min(longest, max(_LONGEST_NAME, spare - 14), spare - _SHORTEST_BAR - 2 if spare > 16 else spare)
        )
        bar_width = min(_LONGEST_BAR, spare - name_width - 2)

        def line(name: str, texts: Sequence[str], bar: str, style: Style | None, mark: str = " ") -> Line:
            *before, last = (f"  {text:>{size}}" for text, size in zip(texts, widths, strict=True))
            start = f"{mark} {name}{' ' * (name_width - cell_len(name))}{''.join(before)}"
            drawn = [Segment(f"  {bar:<{bar_width}}", _BAR)] if bar_width >= _SHORTEST_BAR else []
            return [Segment(start, style), *drawn, Segment(last, style)]

        yield line(("adaptive" if adaptive else "sparsifier")[:name_width], titles, "", _DIM)
        for budget, rivals in grouped(rows, words.budget).items():
            yield [Segment(budget, _BOLD)]
            for row in rivals:
                name, won = self._name(row), row.key in self._winners
                if row.status != "ok":
                    yield from _wrapped(f"{name}: {row.status}: {row.message}", width, _FAILED, indent=2)
                    continue
                if cell_len(name) > name_width:
                    yield from _wrapped(name, width, indent=2)
                    name = ""
                bar = _bar(row.ratio or 0, bar_width)
                yield line(name, cells[id(row)], bar, _BEST if won else None, "★" if won else " ")

    def _name(self, row: Row) -> str:
        found = row.query_limit if self._run.settings.get("target_by") == "queries" else row.degree_limit
        return printable(f"{row.label} at {found:,}" if row.target_reached else row.label)

    def _cells(self, row: Row) -> list[str]:
        sizes = [words.count(row.queries), words.share(self._run, row), words.count(row.max_degree)]
        results = [words.ratio(row, self._places), words.interval(row, self._places), words.duration(row.seconds)]
        return [*sizes, *[words.count(row.rounds)] * row.adaptive, *results]


def _bar(share: float, width: int) -> str:
    whole, eighths = divmod(round(share * max(0, width) * 8), 8)
    return "█" * whole + " ▏▎▍▌▋▊▉"[eighths].strip()


def _wrapped(text: str, width: int, style: Style | None = None, *, indent: int = 0) -> Iterator[Line]:
    lines = textwrap.wrap(
        printable(text), width, initial_indent=" " * indent, subsequent_indent=" " * 2 * indent, break_on_hyphens=False
    )
    for line in lines:
        yield from ([Segment(part, style)] for part in chop_cells(line, width))  # wide characters take two cells
