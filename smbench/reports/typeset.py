r"""Writing tables of plain text as Markdown and as LaTeX.

`paper_tables.py` says what the tables hold, and `bundle.py` saves the result. Names come from
users, so every text is escaped, and none can act as markup.

The LaTeX is meant for ``\input`` and needs no package. So a large table is cut into pieces here,
each of which fits the width of an article and the height of a page.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from smbench.base.errors import printable

MARGIN_TITLE = "±"
"""If a table's last column has this title, every piece of the table repeats that column."""

_LATEX_ESCAPES = str.maketrans(
    {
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
        "…": r"\ldots{}",
        "µ": r"$\mu$",
        "±": r"$\pm$",
        "★": r"$^\star$",
        # A line may break within a SPEC or a path.
        ":": r":\allowbreak{}",
        "/": r"/\allowbreak{}",
    }
)
# The %s is filled with a letter r, for right-aligned, for each column but the first.
_TABULAR_START = r"\noindent\begin{tabular*}{\linewidth}{@{\extracolsep{\fill}}l%s@{}}\hline"

# A table's width is estimated in TeX's points.
_LINE_POINTS = 345  # the line of an article
_LETTER_POINTS = 4.3  # a generous letter of \footnotesize
_COLUMN_GAP_POINTS = 4  # twice the \tabcolsep that `latex` sets
_MOST_ROWS = 36  # in one piece, as a page cannot break within it
# In characters. A longer title of a column, or name of a row, is replaced by a number.
_LONGEST_TITLE = 14
_LONGEST_ROW_NAME = 2 * _LONGEST_TITLE
# A line may break after this many characters without a space.
_LONGEST_WORD = 30


@dataclass
class PaperTable:
    """A table of plain text, under its caption."""

    caption: str
    cells: list[list[str]]
    """Row by row. The first row has the titles, and the first column the names."""
    bold: set[tuple[int, int]]
    """The row and the column of each cell that is set in bold."""


def markdown(tables: Sequence[PaperTable], notes: Sequence[str]) -> str:
    """Return some tables as Markdown, with a paragraph for each note at the end."""
    paragraphs = []
    for table in tables:
        paragraphs.append(f"**{_markdown_text(table.caption)}**")
        paragraphs.append(_markdown_table(table))
    paragraphs += map(_markdown_text, notes)
    return "\n\n".join(paragraphs) + "\n"


def _markdown_table(table: PaperTable) -> str:
    rows = []
    for row, cells in enumerate(table.cells):
        texts = []
        for column, cell in enumerate(cells):
            text = _markdown_text(cell)
            texts.append(f"**{text}**" if (row, column) in table.bold else text)
        rows.append(texts)

    # The row under the titles aligns the names to the left, and the other columns to the right.
    alignments = ["---"] + ["---:"] * (len(rows[0]) - 1)
    rows.insert(1, alignments)
    return "\n".join(f"| {' | '.join(texts)} |" for texts in rows)


def _markdown_text(text: str) -> str:
    # Put a backslash before each sign that Markdown would act on.
    text = re.sub(r"[\\`*_\[\]|~$]", r"\\\g<0>", printable(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def latex(tables: Sequence[PaperTable], notes: Sequence[str]) -> str:
    """Return some tables as LaTeX, with a paragraph for each note at the end.

    The first note also opens the file, as a comment.
    """
    lines = [f"% {printable(notes[0])}" if notes else "%"]
    lines.append(r"\begingroup\footnotesize\raggedright\setlength{\tabcolsep}{2pt}")
    for table in tables:
        lines += _latex_pieces(table)
    lines += [rf"\noindent {_latex_text(note)}\par" for note in notes]
    lines.append(r"\endgroup")
    return "\n".join(lines) + "\n"


def _latex_pieces(table: PaperTable) -> Iterator[str]:
    """Yield the lines of a table's pieces. Each piece repeats the caption, titles and names."""
    cells, key_to_numbers = _with_long_names_numbered(table.cells)
    caption = _latex_text(table.caption) + key_to_numbers

    def latex_row(row: int, columns: list[int]) -> str:
        texts = []
        for column in columns:
            text = _latex_text(cells[row][column])
            texts.append(rf"\textbf{{{text}}}" if (row, column) in table.bold else text)
        return " & ".join(texts)

    for columns in _fitting_columns(cells):
        for first_row in range(1, len(cells), _MOST_ROWS):
            yield rf"\noindent {caption}\par\nopagebreak\smallskip"
            yield _TABULAR_START % ("r" * (len(columns) - 1))
            yield latex_row(0, columns) + r" \\ \hline"
            for row in range(first_row, min(len(cells), first_row + _MOST_ROWS)):
                yield latex_row(row, columns) + r" \\"
            yield r"\hline\end{tabular*}\par\bigskip"


def _latex_text(text: str) -> str:
    """Return a text escaped for LaTeX, with p_v and p_e set as formulas."""
    # A chunk is a run of spaces, a word, or a part of a very long word.
    chunks = re.findall(rf"\S{{1,{_LONGEST_WORD}}}|\s+", printable(text))
    escaped = ""
    for chunk in chunks:
        escaped += chunk.translate(_LATEX_ESCAPES)
        if len(chunk) == _LONGEST_WORD:
            escaped += r"\allowbreak{}"
    return re.sub(r"\bp\\_([ve])\b", r"$p_\1$", escaped)


def _with_long_names_numbered(cells: list[list[str]]) -> tuple[list[list[str]], str]:
    """Return the cells with a number such as (1) for each long name, and a key for the caption."""
    long_names = [title for title in cells[0] if len(title) > _LONGEST_TITLE]
    long_names += [row[0] for row in cells if len(row[0]) > _LONGEST_ROW_NAME]
    distinct_names = dict.fromkeys(long_names)
    numbers = {name: f"({number})" for number, name in enumerate(distinct_names, 1)}

    short_cells = [[numbers.get(cell, cell) for cell in row] for row in cells]
    key = "".join(f"; {number} {_latex_text(name)}" for name, number in numbers.items())
    return short_cells, key


def _fitting_columns(cells: list[list[str]]) -> Iterator[list[int]]:
    """Yield the columns of each piece that fits the line.

    A piece has the names, at least one other column, and the column `MARGIN_TITLE` if there is one.
    """
    letters = [max(map(len, column)) for column in zip(*cells, strict=True)]
    widths = [count * _LETTER_POINTS + _COLUMN_GAP_POINTS for count in letters]
    margin_column = [len(widths) - 1] if cells[0][-1] == MARGIN_TITLE else []

    piece = [0]
    for column in range(1, len(widths) - len(margin_column)):
        width_with_column = sum(widths[index] for index in (*piece, column, *margin_column))
        if len(piece) > 1 and width_with_column > _LINE_POINTS:
            yield piece + margin_column
            piece = [0]
        piece.append(column)
    yield piece + margin_column
