"""Tables for a paper, with the algorithms as columns, as Markdown and LaTeX. Users' text stays text."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from smbench.base.errors import plural, printable
from smbench.reports import words
from smbench.study.runs.rows import Run, grouped, is_contest, panel_of
from smbench.study.runs.standings import Standings
from smbench.study.runs.summary import FamilyRow

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": "{`}",
    "–": "--",
    "µ": r"$\mu$",
}
_LATEX |= {"±": r"$\pm$", "★": r"$^\star$", ":": r":\allowbreak{}", "/": r"/\allowbreak{}"}
_POINTS, _LETTER_POINTS, _GAP_POINTS = (
    345,
    4.3,
    4,
)  # the line of an article, and a generous letter of \footnotesize
_LONGEST_TITLE, _MOST_ROWS = 14, 36
_START = r"\noindent\begin{tabular*}{\linewidth}{@{\extracolsep{\fill}}l%s@{}}\hline"
_MARKS = "Bold is the highest ratio, and ★ is better than every rival beyond chance. ± is a row's widest 95% margin."


@dataclass
class Block:
    """A table under its caption. The first row has the titles, and the first column the names."""

    caption: str
    cells: list[list[str]]
    bold: set[tuple[int, int]] = field(default_factory=set)


def result_blocks(run: Run, standings: Standings) -> Iterator[Block]:
    places, families = words.digits(run), run.families
    for lines in grouped(
        standings.summary.lines, lambda line: (panel_of(line), line.adaptive)
    ).values():
        first, labels = lines[0], list(grouped(lines, lambda line: line.label))
        size = (
            f", {plural(len(families[first.graph]), 'instance')}"
            if len(families[first.graph]) > 1
            else ""
        )
        kind = ", adaptive" if first.adaptive else ""
        block = Block(
            f"{first.graph}{size}: {words.setting(first)}{kind}", [["budget", *labels, "±"]]
        )
        for budget, rivals in grouped(lines, words.budget).items():
            at = {line.label: line for line in rivals}
            top = (
                max(line.ratio or 0 for line in rivals)
                if len(rivals) > 1 and is_contest(rivals[0])
                else None
            )
            block.bold |= {
                (len(block.cells), 1 + labels.index(line.label))
                for line in rivals
                if top and line.ratio == top
            }
            margins = max(words.margin(line, places)[1:] for line in rivals)
            block.cells.append(
                [budget, *(_ratio(at.get(label), places) for label in labels), margins]
            )
            for name, cells in _under_the_ratios(run, rivals, places).items():
                block.cells.append([f"– {name}", *(cells.get(label, "") for label in labels), ""])
        yield block


def _under_the_ratios(
    run: Run, rivals: Sequence[FamilyRow], places: int
) -> dict[str, dict[str, str]]:
    """The further rows of one budget, by title and then by algorithm."""
    rows = {}
    for kind in words.spendings(rivals):
        if kind != "queries" or not rivals[0].query_limit or rivals[0].target:
            rows[kind] = {
                line.label: "-" if line.missed_target else words.spent(line, kind)
                for line in rivals
            }
    if words.ceiling(rivals):
        rows["ceiling"] = {line.label: words.ceiling([line]) for line in rivals}
    if any(line.difference is not None for line in rivals):
        rows["difference"] = {line.label: words.difference(line, places) for line in rivals}
    details = {line.label: words.details(run, line) for line in rivals}
    for name in dict.fromkeys(name for own in details.values() for name in own):
        rows[name] = {label: own.get(name, "-") for label, own in details.items()}
    return rows


def _ratio(line: FamilyRow | None, places: int) -> str:
    if line is None or line.status != "ok":
        return line.status if line else ""
    if line.missed_target:
        return "missed"
    mark, failed = "★" if line.best else "", f" ({line.failed} failed)" if line.failed else ""
    return mark + words.ratio(line, places) + failed


def ranking_blocks(run: Run, standings: Standings) -> Iterator[Block]:
    for entries in standings.tables:
        caption = words.ranking_title(entries)
        yield Block(
            caption,
            words.ranking_cells(entries, words.digits(run)),
            {(1, 1)} if len(entries) > 1 else set(),
        )


def result_notes(run: Run, standings: Standings) -> list[str]:
    return [words.method(run, standings), _MARKS]


def markdown(blocks: Sequence[Block], notes: Sequence[str]) -> str:
    def escape(text: str) -> str:
        text = re.sub(r"[\\`*_\[\]|~$]", r"\\\g<0>", printable(text))
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    parts = []
    for block in blocks:
        titles, *rows = (
            [
                f"**{escape(cell)}**" if (i, j) in block.bold else escape(cell)
                for j, cell in enumerate(cells)
            ]
            for i, cells in enumerate(block.cells)
        )
        table = titles, ["---", *["---:"] * (len(titles) - 1)], *rows
        parts += [
            f"**{escape(block.caption)}**",
            "\n".join(f"| {' | '.join(cells)} |" for cells in table),
        ]
    return "\n\n".join([*parts, *map(escape, notes)]) + "\n"


def latex(blocks: Sequence[Block], notes: Sequence[str]) -> str:
    """It needs no package: tables are cut to the width of an article, and pages may break between them."""
    lines = [
        f"% {printable(notes[0])}" if notes else "%",
        r"\begingroup\footnotesize\raggedright\setlength{\tabcolsep}{2pt}",
    ]
    for block in blocks:
        cells, key = _with_short_names(block.cells)
        for columns in _fitting_columns(cells):
            for start in range(1, len(cells), _MOST_ROWS):
                lines += [rf"\noindent {_tex(block.caption)}{key}\par\nopagebreak\smallskip"]
                lines += [_START % ("r" * (len(columns) - 1))]
                for i in 0, *range(start, min(len(cells), start + _MOST_ROWS)):
                    row = (
                        rf"\textbf{{{_tex(cells[i][j])}}}"
                        if (i, j) in block.bold
                        else _tex(cells[i][j])
                        for j in columns
                    )
                    lines.append(" & ".join(row) + (r" \\" if i else r" \\ \hline"))
                lines.append(r"\hline\end{tabular*}\par\bigskip")
    return "\n".join(
        [*lines, *(rf"\noindent {_tex(note)}\par" for note in notes), r"\endgroup", ""]
    )


def _tex(text: str) -> str:
    runs = re.findall(r"\S{1,30}|\s+", printable(text))  # a line may break within a very long word
    joined = "".join(
        run.translate(str.maketrans(_LATEX)) + (r"\allowbreak{}" if len(run) == 30 else "")
        for run in runs
    )
    return re.sub(r"\bp\\_([ve])\b", r"$p_\1$", joined)


def _with_short_names(cells: list[list[str]]) -> tuple[list[list[str]], str]:
    """Long names become numbers, which the caption explains."""
    long = [title for title in cells[0] if len(title) > _LONGEST_TITLE]
    long += [row[0] for row in cells if len(row[0]) > 2 * _LONGEST_TITLE]
    numbers = {name: f"({number})" for number, name in enumerate(dict.fromkeys(long), 1)}
    key = "".join(f"; {number} {_tex(name)}" for name, number in numbers.items())
    return [[numbers.get(cell, cell) for cell in row] for row in cells], key


def _fitting_columns(cells: list[list[str]]) -> Iterator[list[int]]:
    widths = [
        max(map(len, column)) * _LETTER_POINTS + _GAP_POINTS for column in zip(*cells, strict=True)
    ]
    always = [len(widths) - 1] if cells[0][-1] == "±" else []
    columns = [0]
    for column in range(1, len(widths) - len(always)):
        if (
            len(columns) > 1
            and sum(widths[index] for index in (*columns, column, *always)) > _POINTS
        ):
            yield columns + always
            columns = [0]
        columns.append(column)
    yield columns + always
