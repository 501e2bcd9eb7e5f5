"""Numbers as spreadsheets write them: decimal commas, digit grouping and per cent."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Floats

_SPACING = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,250 is 1250 or 1.25
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{other}\d{{3}})+)(?:\{mark}\d*)?|\{mark}\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def parse_numbers(
    texts: Sequence[str],
    noun: str,
    place: Callable[[int], str],
    *,
    decimal: str | None,
    usual_mark: str,
    percent: bool,
) -> Floats:
    """Read a column's distinct values, all with one decimal mark; refuse to guess if that is in doubt."""
    scales = [100 if percent and text.endswith("%") else 1 for text in texts]
    bare = [
        _SPACING.sub("", text[:-1].strip() if scale > 1 else text).replace("−", "-")
        for text, scale in zip(texts, scales, strict=True)
    ]
    mark = decimal or _decimal_mark(bare, usual_mark, noun, place)
    numbers = np.empty(len(texts))
    for index, text in enumerate(bare):
        if not texts[index]:
            raise InputError(f"{place(index)}: the {noun} is missing")
        if not _FORMS[mark].fullmatch(text):
            mixed = any(form.fullmatch(text) for form in _FORMS.values())
            reason = (
                f" with {mark!r} as the decimal mark, as elsewhere in its column" if mixed else ""
            )
            raise InputError(
                f"{place(index)}: the {noun} {texts[index][:60]!r} is not a number{reason}"
            )
        numbers[index] = (
            float(text.replace("," if mark == "." else ".", "").replace(",", ".")) / scales[index]
        )
    return numbers


def _decimal_mark(texts: Sequence[str], usual: str, noun: str, place: Callable[[int], str]) -> str:
    for text in texts:
        possible = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if len(possible) == 1:
            return possible[0]
    for index, text in enumerate(texts):
        if _EITHER_WAY.fullmatch(text) and usual not in text:
            raise InputError(
                f"{place(index)}: the {noun} {text!r} could have a decimal mark or a thousands separator; "
                "say which with :decimal=comma or :decimal=point"
            )
    return usual
