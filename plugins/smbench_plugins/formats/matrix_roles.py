"""Finding out whether a matrix has its donors in the rows or in the columns.

The evidence is the text in its top left corner or in a title, such as ``recipient\\donor`` or
``donors ↓ patients →``. Such a text names *roles*, donors or patients, and perhaps *axes*, rows or
columns. An axis says which way the names of a role run: with ``donors ↓`` they run down the first
column, so each row is a donor. `matrix.py` asks for the role of the rows.

Weaker evidence is in the names of the rows and columns themselves, such as ``R1`` and ``D1``. It
decides nothing, and only raises a warning: see `rows_look_like_patients`.
"""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

Role = Literal["donors", "patients"] | None
"""The type of a role, and of the option ``rows=``. ``None`` means that the role is not known."""

# Besides English, these know German (Spender, Empfänger) and French (donneur, receveur).
_ROLE_PATTERNS = {
    "donors": r"donor|giver|spender|donneur|\bfrom\b|\bsource\b",  # "donor id", "from"
    "patients": r"patient|recip|receiv|candidate|empf|receveur|\bto\b|\btarget\b",  # "recipients"
}
_AXIS_PATTERNS = {
    "rows": r"[↓⬇▼]|\brows?\b|\bdown\b|\bleft\b",  # "↓", "rows"
    "columns": r"[→➡►]|->|\bcol(umn)?s?\b|\bacross\b|\btop\b",  # "→", "cols"
}
_RIGHT_ARROW = r"[→➡►]|->"
_STARTS_WITH_DIVIDER = r"\W*[/\\|,;]"  # what follows the arrow in "donor id → / patient id"

_OPPOSITE: dict[Role, Role] = {"donors": "patients", "patients": "donors", None: None}


class _Mention(NamedTuple):
    """Where a text first speaks of a role or an axis."""

    position: int
    """The index in the text. It is the first field, so that mentions are sorted by it."""
    name: str
    """The key of the pattern, such as ``donors`` or ``rows``."""


def _mentions(text: str, patterns: dict[str, str]) -> list[_Mention]:
    """Return a mention for each of the patterns that occurs, in the order of the text."""
    normalized = text.casefold().replace("_", " ")  # so that \bfrom\b is found in From_ID
    mentions = []
    for name, pattern in patterns.items():
        match = re.search(pattern, normalized)
        if match:
            mentions.append(_Mention(match.start(), name))
    return sorted(mentions)


def role_in_corner(text: str) -> Role:
    r"""Return the role of the rows. It is the first one named, unless an axis says otherwise.

    - ``recipient\donor`` has no axis, so the rows are patients.
    - In ``donors in columns``, the axis belongs to the donors, so the rows are patients.
    - In ``donors ↓ patients →``, the first axis belongs to the first role, so the rows are donors.
    - In ``donor / patient (rows)``, the only axis comes after both roles. It belongs to the second,
      so the rows are patients.
    - In ``donor id -> patient id``, the arrow is no axis, so the rows are donors.
    """
    text = _without_arrow_of_giving(text)
    roles = _mentions(text, _ROLE_PATTERNS)
    if not roles:
        return None
    # This is roles[0].name, spelt out so that the type checker sees a Role and not any string.
    first_role: Role = "donors" if roles[0].name == "donors" else "patients"

    axes = _mentions(text, _AXIS_PATTERNS)
    if not axes:
        return first_role

    has_one_axis_for_two_roles = len(axes) == 1 and len(roles) == 2
    first_axis = axes[0]
    role_of_axis = first_role
    if has_one_axis_for_two_roles and first_axis.position >= roles[1].position:
        role_of_axis = _OPPOSITE[first_role]
    return role_of_axis if first_axis.name == "rows" else _OPPOSITE[role_of_axis]


def _without_arrow_of_giving(text: str) -> str:
    """Return a text without an arrow that leads from one role to the other, and so is no axis."""
    parts = re.split(_RIGHT_ARROW, text, maxsplit=1)
    if len(parts) == 1:
        return text
    before, after = parts

    is_between_roles = _mentions(before, _ROLE_PATTERNS) and _mentions(after, _ROLE_PATTERNS)
    # In "donor → ↓ patient" the arrow is one of two axes.
    names_the_rows = any(axis.name == "rows" for axis in _mentions(text, _AXIS_PATTERNS))
    # In "donor id → / patient id" it ends the first of two labels, and is that label's axis.
    # Between just two words it has always meant giving, whatever signs stand beside it.
    has_further_words = len(re.findall(r"\w+", text)) > 2
    ends_a_label = has_further_words and re.match(_STARTS_WITH_DIVIDER, after)
    if not is_between_roles or names_the_rows or ends_a_label:
        return text
    return f"{before} {after}"


def role_in_titles(titles: Sequence[list[str]]) -> Role:
    """Return the role of the rows, from a title such as ``rows are patients``.

    ``titles`` are the rows that stand above the matrix in its file, each as a list of cells. A
    title of one word names the columns below it: under ``Donors``, the rows are patients.
    """
    text = " ".join(cell for cells in titles for cell in cells)
    if _mentions(text, _AXIS_PATTERNS):
        return role_in_corner(text)
    if len(text.split()) == 1:
        return _OPPOSITE[role_in_corner(text)]
    return None


def rows_look_like_patients(row_names: Sequence[str], column_names: Sequence[str]) -> bool:
    """Return whether the rows are named like ``R1`` or ``P1``, and the columns like ``D1``."""
    row_initials = {name[:1].upper() for name in row_names}
    column_initials = {name[:1].upper() for name in column_names}
    return column_initials == {"D"} and row_initials in ({"P"}, {"R"})


def names_both_roles(corner: str) -> bool:
    """Return whether a text speaks of both donors and patients."""
    return len(_mentions(corner, _ROLE_PATTERNS)) == 2
