"""Whether a matrix has its donors in the rows or in the columns, as far as the file says."""

import re
from collections.abc import Sequence
from typing import Literal

Role = Literal["donors", "patients"] | None

_WORDS = {
    "donors": r"donor|giver|spender|donneur|\bfrom\b|\bsource\b",
    "patients": r"patient|recip|receiv|candidate|empf|receveur|\bto\b|\btarget\b",
}
_AXES = {
    "rows": r"[↓⬇▼]|\brows?\b|\bdown\b|\bleft\b",
    "columns": r"[→➡►]|->|\bcol(umn)?s?\b|\bacross\b|\btop\b",
}
_OTHER: dict[Role, Role] = {"donors": "patients", "patients": "donors"}


def _found(text: str, patterns: dict[str, str]) -> list[tuple[int, str]]:
    matches = (
        (re.search(pattern, text.casefold().replace("_", " ")), name)
        for name, pattern in patterns.items()
    )
    return sorted((match.start(), name) for match, name in matches if match)


def role_in_corner(text: str) -> Role:
    """The first role is that of the rows, as in ``recipient\\donor``, unless arrows or words put it in the columns."""
    roles, axes = _found(text, _WORDS), _found(text, _AXES)
    if not roles:
        return None
    first: Role = "donors" if roles[0][1] == "donors" else "patients"
    if not axes:
        return first
    if (
        len(axes) == 1 and len(roles) == 2 and re.fullmatch(r"\w+\W*(→|->|➡)\W*\w+", text)
    ):  # one gives to the other
        return first
    follows_first = len(axes) == 2 or len(roles) == 1 or axes[0][0] < roles[1][0]
    return first if (axes[0][1] == "rows") == follows_first else _OTHER[first]


def role_in_titles(titles: Sequence[list[str]]) -> Role:
    """A title such as ``rows are patients``, or one word above the columns."""
    text = " ".join(cell for cells in titles for cell in cells)
    if _found(text, _AXES):
        return role_in_corner(text)
    return _OTHER.get(role_in_corner(text)) if len(text.split()) == 1 else None


def rows_look_like_patients(side: Sequence[str], top: Sequence[str]) -> bool:
    """As in ``R1`` and ``D1``."""
    initials = [{name[:1].upper() for name in names} for names in (side, top)]
    return initials[1] == {"D"} and initials[0] in ({"P"}, {"R"})


def names_both_roles(corner: str) -> bool:
    return len(_found(corner, _WORDS)) == 2
