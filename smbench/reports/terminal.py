"""The comparison in the terminal. It is laid out by hand, as a rich table takes a millisecond a row."""

import io
import itertools
import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len, chop_cells
from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.segment import Segment
from rich.style import Style

from smbench.base.errors import printable
from smbench.reports import words
from smbench.reports.published import published_sentence
from smbench.study.runs import summary
from smbench.study.runs.rows import Row, Run, grouped, is_baseline, panel_of
from smbench.study.runs.standings import Standings
from smbench.study.runs.verdicts import Contest

_BOLD, _DIM, _BAR = map(Style.parse, ("bold", "dim", "cyan"))
_BEST, _FAILED, _WARNING = map(Style.parse, ("bold green", "red", "bold yellow"))
_ASCII = str.maketrans(
    {
        "–": "-",
        "µ": "u",
        "±": "~",
        "★": "*",
        "█": "#",
        **dict.fromkeys("▏▎▍", " "),
        **dict.fromkeys("▌▋▊▉", "#"),
    }
)
_LONGEST_NAME, _NAME_IN_GRID, _LONGEST_BAR, _SHORTEST_BAR = 20, 15, 20, 5
_ENTRIES = "Each entry has the mean ratio, its 95% margin, and the {}. --rows shows each instance."

Line = list[Segment]


def plain_text(view: RenderableType) -> str:
    """As a terminal of 80 columns without colours would show it."""
    Console(file=(shown := io.StringIO()), width=80, color_system=None, force_jupyter=False).print(
        view
    )
    return shown.getvalue().rstrip()


class TerminalReport:
    def __init__(self, run: Run, standings: Standings, *, rows: bool = False) -> None:
        self._run, self._standings, self._places = run, standings, words.digits(run)
        self._has_families = len(run.families) < len(run.graphs)
        self._spendings = words.spendings(run.rows)
        self._shows_rows = rows or not self._has_families
        best = {line.key for line in standings.summary.lines if line.best}
        self._winners = Contest(run).winners() if rows and self._has_families else best

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for line in self._lines(min(options.max_width, 100)):
            for segment in line:
                yield (
                    Segment(segment.text.translate(_ASCII), segment.style)
                    if options.ascii_only
                    else segment
                )
            yield Segment.line()

    def _lines(self, width: int) -> Iterator[Line]:
        run, standings = self._run, self._standings
        if self._has_families:
            yield from self._means(width)
        if self._shows_rows:
            yield from self._rows(width)
        if run.settings.get("baseline"):
            yield from self._differences(width)
        if len(standings.ranking) > 1 and (run.merged or len(set(map(panel_of, run.rows))) > 1):
            yield from self._ranking(width)
        yield from _wrapped(published_sentence(run, standings.summary.lines), width, _BOLD)
        if self._winners:
            yield from _wrapped(
                "★ better than every rival at its budget, beyond chance", width, _DIM
            )
        yield from _wrapped(words.undecided(standings.summary), width, _DIM)
        yield from _wrapped(words.method(run, standings), width, _DIM)
        if not self._shows_rows:
            yield from _wrapped(_ENTRIES.format(" and the ".join(self._spendings)), width, _DIM)
        for note in run.notes:
            yield from _wrapped(f"note: {note}", width)
        for warning in run.warnings:
            yield from _wrapped(f"warning: {warning}", width, _WARNING)

    def _means(self, width: int) -> Iterator[Line]:
        """For each family and setting, the sparsifiers down and the budgets across."""
        run, families = self._run, self._run.families
        for family, of_family in grouped(
            self._standings.summary.lines, lambda line: line.graph
        ).items():
            yield from _wrapped(
                f"{family}: {words.family_facts(run, families[family])}", width, _BOLD
            )
            for lines in grouped(of_family, panel_of).values():
                optimum = next(
                    (
                        f"; optimum {words.amount(x.optimum)}"
                        for x in lines
                        if x.optimum is not None
                    ),
                    "",
                )
                yield []
                yield from _wrapped(
                    words.setting(lines[0], run.graphs[families[family][0]]) + optimum, width
                )
                budgets = list(grouped(lines, words.budget))
                table = [["sparsifier", *budgets]]
                for label, own in grouped(
                    sorted(lines, key=lambda line: line.adaptive), lambda x: x.label
                ).items():
                    at = {words.budget(line): line for line in own}
                    table.append(
                        [
                            f"{label} (adaptive)"
                            if own[0].adaptive and label != "adaptive"
                            else label
                        ]
                    )
                    table[-1] += [
                        self._mean(at[budget]) if budget in at else "" for budget in budgets
                    ]
                    details = {budget: words.details(run, line) for budget, line in at.items()}
                    for name in dict.fromkeys(itertools.chain(*details.values())):
                        table.append(
                            [
                                f"  {name}",
                                *(details.get(budget, {}).get(name, "-") for budget in budgets),
                            ]
                        )
                tops = [words.ceiling(rivals) for rivals in grouped(lines, words.budget).values()]
                if any(tops):
                    table.append(
                        [
                            "ceiling",
                            *(top and top.ljust(10 + 4 * len(self._spendings)) for top in tops),
                        ]
                    )
                yield from _grid(table, width)
            for remark in words.remarks(of_family):
                yield from _wrapped(f"note: {remark}", width, _DIM)
            yield []
        for failure in words.failures(run):
            yield from _wrapped(failure, width, _FAILED)

    def _differences(self, width: int) -> Iterator[Line]:
        baseline = self._run.settings["baseline"]
        others = (
            line for line in self._standings.summary.lines if not is_baseline(self._run, line)
        )
        yield from _wrapped(
            f"Each ratio less that of {baseline}; with 95% confidence all margins hold at once",
            width,
            _BOLD,
        )
        for lines in grouped(others, panel_of).values():
            budgets = list(grouped(lines, words.budget))
            table = [["sparsifier", *budgets]]
            for label, own in grouped(lines, lambda line: line.label).items():
                at = {words.budget(line): words.difference(line, self._places) for line in own}
                table.append([label, *(at.get(budget, "") for budget in budgets)])
            yield from _wrapped(f"{lines[0].graph}, {words.setting(lines[0])}", width)
            yield from _grid(table, width)
            yield []

    def _mean(self, line: summary.FamilyRow) -> str:
        if line.ratio is None:
            return line.status.replace("ok", "undefined")
        if line.missed_target:
            return "missed"
        mark = "!" if line.failed else "★" if line.best else ""
        spent = "".join(f" {words.spent(line, kind):>3}" for kind in self._spendings)
        return f"{mark}{words.ratio(line, self._places)}{words.margin(line, self._places)}{spent}"

    def _ranking(self, width: int) -> Iterator[Line]:
        standings = self._standings
        for entries in standings.tables:
            yield from _wrapped(words.ranking_title(entries), width, _BOLD)
            yield from _grid(words.ranking_cells(entries, self._places), width)
            yield []
        yield from _wrapped(words.answer(standings), width, _BOLD)
        for note in standings.notes:
            yield from _wrapped(f"The ranking {note}.", width)

    def _rows(self, width: int) -> Iterator[Line]:
        run, introduced = self._run, set()
        for (graph, *_), rows in grouped(run.rows, panel_of).items():
            facts = run.graphs[graph]
            yield from _wrapped(f"{graph}: {words.graph_facts(facts)}", width, _BOLD)
            if graph not in introduced:
                for note in facts.get("notes", ()):
                    yield from _wrapped(note, width, _DIM)
            introduced.add(graph)
            optimum = next(
                (
                    f"; optimum {words.amount(row.optimum)}"
                    for row in rows
                    if row.optimum is not None
                ),
                "",
            )
            if "vertices" in facts:
                yield from _wrapped(words.setting(rows[0], facts) + optimum, width)
            for adaptive, kin in sorted(grouped(rows, lambda row: row.adaptive).items()):
                yield []
                yield from self._table(kin, width, adaptive=adaptive)
            if names := words.metric_names(rows):
                table = [["metrics", *names]]
                table += [
                    [
                        f"{r.label}, {words.budget(r)}",
                        *(words.amount(r.metrics.get(n)) for n in names),
                    ]
                    for r in rows
                ]
                yield []
                yield from _grid(table, width)
            for remark in words.remarks(rows):
                yield from _wrapped(f"note: {remark}", width, _DIM)
            yield []

    def _table(self, rows: list[Row], width: int, *, adaptive: bool) -> Iterator[Line]:
        results = (
            ["rounds", "ratio", "95% interval", "time"]
            if adaptive
            else ["ratio", "95% interval", "build"]
        )
        titles = [
            *(["limit"] if rows[0].target else []),
            *self._spendings,
            "share",
            "degree",
            *results,
        ]
        cells = {id(row): self._cells(row) for row in rows}
        widths = [max(map(len, column)) for column in zip(titles, *cells.values(), strict=True)]
        spare = width - 2 - sum(widths) - 2 * len(widths)
        longest = max(10, *(cell_len(self._name(row)) for row in rows))
        name_width = max(
            1,
            min(
                longest,
                max(_LONGEST_NAME, spare - 14),
                spare - _SHORTEST_BAR - 2 if spare > 16 else spare,
            ),
        )
        bar_width = min(_LONGEST_BAR, spare - name_width - 2)

        def line(
            name: str, texts: Sequence[str], bar: str, style: Style | None, mark: str = " "
        ) -> Line:
            *before, last = (f"  {text:>{size}}" for text, size in zip(texts, widths, strict=True))
            start = f"{mark} {name}{' ' * (name_width - cell_len(name))}{''.join(before)}"
            drawn = [Segment(f"  {bar:<{bar_width}}", _BAR)] if bar_width >= _SHORTEST_BAR else []
            return [Segment(start, style), *drawn, Segment(last, style)]

        yield line(("adaptive" if adaptive else "sparsifier")[:name_width], titles, "", _DIM)
        for budget, rivals in grouped(rows, words.budget).items():
            top = words.ceiling(rivals)
            by = f", by the limit on {summary.sought(self._run)}" if rivals[0].target else ""
            yield [Segment(budget, _BOLD), Segment(by + (f", ceiling {top}" if top else ""))]
            for row in rivals:
                name, won = self._name(row), row.key in self._winners
                if row.status != "ok":
                    yield from _wrapped(
                        f"{name}: {row.status}: {row.message}", width, _FAILED, indent=2
                    )
                    continue
                if cell_len(name) > name_width:
                    yield from _wrapped(name, width, indent=2)
                    name = ""
                bar = _bar(row.ratio or 0, bar_width)
                yield line(name, cells[id(row)], bar, _BEST if won else None, "★" if won else " ")

    def _name(self, row: Row) -> str:
        return printable(row.label + (", missed" if row.missed_target else ""))

    def _cells(self, row: Row) -> list[str]:
        sizes = [words.limit(self._run, row)] if row.target else []
        sizes += [words.spent(row, kind) for kind in self._spendings]
        sizes += [words.share(self._run, row), words.count(row.max_degree)]
        results = [
            words.ratio(row, self._places),
            words.interval(row, self._places),
            words.duration(row.seconds),
        ]
        return [*sizes, words.count(row.rounds), *results] if row.adaptive else [*sizes, *results]


def _grid(table: list[list[str]], width: int) -> Iterator[Line]:
    """Names, then columns set to the right. Columns that do not fit go on below, and a long name gets its own line."""
    table = [[printable(cell) for cell in cells] for cells in table]
    names, *sizes = (max(map(cell_len, column)) for column in zip(*table, strict=True))
    beside_all_columns = width - sum(sizes) - 2 * len(sizes)
    room_for_names = max(_NAME_IN_GRID, beside_all_columns)
    names = min(names, room_for_names, width // 2)
    start = 0
    while start < len(sizes):
        fitting = sum(
            names + total <= width
            for total in itertools.accumulate(size + 2 for size in sizes[start:])
        )
        stop = start + max(1, fitting)
        for number, (name, *cells) in enumerate(table):
            if cell_len(name) > names:
                yield from _wrapped(name, width)
                name = ""
            line = [Segment(name + " " * (names - cell_len(name)), None if number else _DIM)]
            for cell, size in zip(cells[start:stop], sizes[start:stop], strict=True):
                style = _BEST if cell.startswith("★") else None if number else _DIM
                line.append(Segment(" " * (size + 2 - cell_len(cell)) + cell, style))
            yield line
        start = stop


def _bar(share: float, width: int) -> str:
    share = min(1, max(0, share))  # a stranger's run may say anything
    whole, eighths = divmod(round(share * max(0, width) * 8), 8)
    return "█" * whole + " ▏▎▍▌▋▊▉"[eighths].strip()


def _wrapped(
    text: str, width: int, style: Style | None = None, *, indent: int = 0
) -> Iterator[Line]:
    lines = textwrap.wrap(
        printable(text),
        width,
        initial_indent=" " * indent,
        subsequent_indent=" " * 2 * indent,
        break_on_hyphens=False,
    )
    for line in lines:
        yield from (
            [Segment(part, style)] for part in chop_cells(line, width)
        )  # wide characters take two cells
