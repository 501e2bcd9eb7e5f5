"""Telling comments from rows whose first label happens to start with a comment sign.

A line is *marked* if it starts with ``#``, ``%`` or ``//``. Most marked lines are comments, but
``#12,#15,3`` is a row in a file whose ids all start with ``#``. `reading.py` finds the marked lines
with `marked_lines`, and unless the user said what they are, asks `find_data_lines`.
"""

import re
from collections.abc import Callable, Container, Sequence

from smbench.base.errors import plural
from smbench.files.layout import HeaderTest, looks_numeric
from smbench.files.workbook import NumberedRow

SIGNS = ("#", "%", "//")

# #N/A, #REF!, #DIV/0!, #¡VALOR!, Err:502
_ERROR_VALUE = re.compile(r"#(N/[ABD]|NV|[¡¿]?[A-ZÀ-Ý][A-ZÀ-Ý/0_]+[!?])|Err:\d{3}")
_SIGN_THEN_SPACE = re.compile(r"(#+|%+|//)\s")  # the start of "# a remark"
_DIGITS = re.compile(r"\d+")  # 12
_LETTERS = re.compile(r"[^\W\d]+")  # pair


def is_error_value(cell: str) -> bool:
    """Return whether a cell is an error such as ``#N/A``, in spreadsheets' common languages."""
    return bool(_ERROR_VALUE.fullmatch(cell))


def marked_lines(text: str, signs: Sequence[str]) -> dict[int, str]:
    """Return the lines that start with one of the signs, by their numbers from 1."""
    marked_line = re.compile(rf"^ *((?:{'|'.join(signs)}).*)", re.MULTILINE)  # "  # a remark"
    marked = {}
    line = 1
    position = 0
    for match in marked_line.finditer(text, 0, _end_of_last_sign(text, signs)):
        line += text.count("\n", position, match.start())
        position = match.start()
        marked[line] = match[1]
    return marked


def _end_of_last_sign(text: str, signs: Sequence[str]) -> int:
    """Return where the last line that holds a sign ends. The slower search can stop there."""
    last_sign = max((text.rfind(sign) for sign in signs if sign[0] in text), default=-1)
    if last_sign < 0:
        return 0
    line_end = text.find("\n", last_sign)
    return len(text) if line_end < 0 else line_end


def inner_labels(text: str, delimiter: str) -> set[str]:
    """Return the cells that start with a sign but do not start a line, and so are no comments."""
    stop = " \t" if delimiter == " " else re.escape(delimiter)
    inner_label = rf'[^\n ] *?[{stop}] *"?((?:#|%|//)[^{stop}"\n]+)'  # the #15 of "a,#15"
    return {cell.strip() for cell in re.findall(inner_label, text)}


def find_data_lines(
    marked_rows: Sequence[NumberedRow],
    sure_rows: Sequence[list[str]],
    find_inner_labels: Callable[[], Container[str]],
    is_header: HeaderTest,
) -> tuple[set[int], str | None]:
    """Return the numbers of the marked lines that are data, and a warning if that was a guess.

    ``sure_rows`` are a sample of the rows that are not marked, and so are surely no comments.
    ``find_inner_labels`` returns the file's `inner_labels`. It goes through the whole text, so it
    is called only when needed.
    """
    body = [cells for cells in sure_rows if len(cells) > 1 and not is_header(cells)]
    widths = {len(cells) for cells in sure_rows if len(cells) > 1}
    numeric_columns = _numeric_columns(body, max(widths, default=0))
    candidates = [
        (line, cells[0])
        for line, cells in marked_rows
        if _fits_table(cells, widths, numeric_columns, is_header)
    ]
    proved = _proved_lines(candidates, find_inner_labels() if candidates else ())

    unsure = [
        (line, label)
        for line, label in candidates
        if line not in proved and not _SIGN_THEN_SPACE.match(label)
    ]
    sure_labels = {cells[0] for cells in body}
    likely = {line for line, label in unsure if _is_likely_label(label, sure_labels)}
    doubtful = [line for line, label in unsure if label[0] == "#"]
    return proved | likely, _describe_guess(doubtful, likely)


def _numeric_columns(body: list[list[str]], width: int) -> set[int]:
    """Return the columns after the first in which all filled cells are numbers."""
    if not body:
        return set()
    numeric = set()
    for column in range(1, width):
        filled = (cells[column] for cells in body if column < len(cells) and cells[column])
        if all(map(looks_numeric, filled)):
            numeric.add(column)
    return numeric


def _fits_table(
    cells: list[str], widths: set[int], numeric_columns: set[int], is_header: HeaderTest
) -> bool:
    """Return whether a marked row is as wide as a sure row, and has numbers where those do."""
    if len(cells) < 2 or not _without_sign(cells[0]):
        return False
    if is_header([_without_sign(cells[0]), *cells[1:]]):
        return False
    if widths and len(cells) not in widths:
        return False
    return all(_is_number_or_blank(cells[i]) for i in numeric_columns if i < len(cells))


def _proved_lines(candidates: list[tuple[int, str]], labels: Container[str]) -> set[int]:
    """Return the lines that are surely data. Each candidate is a line's number and its first cell.

    That cell must be one of ``labels`` or an error value, or have the `_shape` of another candidate
    that is. So if ``#12`` is a label, a line that starts with ``#15`` is data too.
    """
    proved = {line for line, first in candidates if first in labels or is_error_value(first)}
    shapes = {_shape(first) for line, first in candidates if line in proved}
    return proved | {line for line, first in candidates if _shape(first) in shapes}


def _describe_guess(doubtful: list[int], kept: set[int]) -> str | None:
    """Return a warning about the first doubtful line, and all that were treated like it."""
    if not doubtful:
        return None
    first_is_kept = doubtful[0] in kept
    treated_alike = sum((line in kept) == first_is_kept for line in doubtful)
    action = "kept" if first_is_kept else "left out"
    return (
        f"{action} {plural(treated_alike, 'row')} starting with #, first at line {doubtful[0]}; "
        "add :comments=true if such rows are comments, or :comments=false if they are data"
    )


def _is_likely_label(cell: str, sure_labels: set[str]) -> bool:
    """Guess whether the first cell of a marked row is a label.

    ``#12`` is one, unless the other labels are plain numbers. Then it is rather a row of vertex 12
    that somebody switched off.
    """
    if cell[0] == "#" and not _without_sign(cell).isdecimal():
        return False
    return not sure_labels or not all(map(looks_numeric, sure_labels))


def _is_number_or_blank(cell: str) -> bool:
    return not cell or looks_numeric(_without_sign(cell))


def _without_sign(cell: str) -> str:
    return cell.lstrip("#%/ ")


def _shape(cell: str) -> str:
    """Return how a cell is spelt: ``#pair12`` and ``#id7`` both give ``#a9``."""
    return _DIGITS.sub("9", _LETTERS.sub("a", cell))
