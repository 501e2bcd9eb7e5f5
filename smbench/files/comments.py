"""Telling comments from rows whose first label happens to start with a comment sign."""

import re
from collections.abc import Callable, Container, Sequence

from smbench.base.errors import plural
from smbench.files.layout import HeaderTest, looks_numeric
from smbench.files.workbook import NumberedRow

SIGNS = ("#", "%", "//")
_ERROR_VALUE = re.compile(r"#(N/[ABD]|NV|[¡¿]?[A-ZÀ-Ý][A-ZÀ-Ý/0_]+[!?])|Err:\d{3}")


def is_error_value(cell: str) -> bool:
    """Such as ``#N/A`` or ``#REF!``, in the common languages of spreadsheets."""
    return bool(_ERROR_VALUE.fullmatch(cell))


def marked_lines(text: str, signs: Sequence[str]) -> dict[int, str]:
    """The lines that start with one of the signs, by their numbers."""
    last = max((text.rfind(sign) for sign in signs if sign[0] in text), default=-1)
    end = text.find("\n", last) % (len(text) + 1) if last >= 0 else 0
    found, line, position = {}, 1, 0
    for match in re.compile(rf"^ *((?:{'|'.join(signs)}).*)", re.MULTILINE).finditer(text, 0, end):
        line, position = line + text.count("\n", position, match.start()), match.start()
        found[line] = match[1]
    return found


def inner_labels(text: str, delimiter: str) -> set[str]:
    """The cells that start with a comment sign but not a line, and so are surely no comments."""
    stop = " \t" if delimiter == " " else re.escape(delimiter)
    return {
        cell.strip()
        for cell in re.findall(rf'[^\n ] *?[{stop}] *"?((?:#|%|//)[^{stop}"\n]+)', text)
    }


def judge(
    marked: Sequence[NumberedRow],
    others: Sequence[list[str]],
    inner: Callable[[], Container[str]],
    is_header: HeaderTest,
) -> tuple[set[int], str | None]:
    """The lines among the marked that are data, and a doubt if the evidence leaves one. ``others`` are sure rows."""
    body = [cells for cells in others if len(cells) > 1 and not is_header(cells)]
    widths = {len(cells) for cells in others if len(cells) > 1}
    known = {cells[0] for cells in body}
    numeric = {
        i
        for i in range(1, max(widths, default=0))
        if body and all(not cells[i] or looks_numeric(cells[i]) for cells in body if i < len(cells))
    }

    def fits(cells: list[str]) -> bool:
        if len(cells) < 2 or not _bare(cells[0]) or is_header([_bare(cells[0]), *cells[1:]]):
            return False
        return (len(cells) in widths or not widths) and all(
            _is_value(cells[i]) for i in numeric if i < len(cells)
        )

    candidates = [(line, cells[0]) for line, cells in marked if fits(cells)]
    labels = inner() if candidates else ()
    proved = {line for line, first in candidates if first in labels or is_error_value(first)}
    spelt_alike = {_shape(first) for line, first in candidates if line in proved}
    proved |= {line for line, first in candidates if _shape(first) in spelt_alike}
    unsure = [
        (line, first)
        for line, first in candidates
        if line not in proved and not re.match(r"(#+|%+|//)\s", first)
    ]
    likely = {line for line, first in unsure if _is_likely_label(first, known)}
    if not (doubtful := [line for line, first in unsure if first[0] == "#"]):
        return proved | likely, None
    kept = doubtful[0] in likely
    count = plural(sum((line in likely) == kept for line in doubtful), "row")
    return proved | likely, (
        f"{'kept' if kept else 'left out'} {count} starting with #, first at line {doubtful[0]}; "
        "add :comments=true if such rows are comments, or :comments=false if they are data"
    )


def _is_likely_label(cell: str, known: set[str]) -> bool:
    """``#12`` is a label, unless the others are plain numbers, so that it is rather a row switched off."""
    if cell[0] != "#":
        return not known or not all(map(looks_numeric, known))
    return _bare(cell).isdecimal() and not (known and all(map(looks_numeric, known)))


def _is_value(cell: str) -> bool:
    return not cell or looks_numeric(_bare(cell))


def _bare(cell: str) -> str:
    return cell.lstrip("#%/ ")


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell))
