"""The names under which people record vertices, weights and probabilities, and their words for yes and no."""

import re
from collections.abc import Collection, Sequence

import smbench

key = smbench.Table.key
Ends = tuple[set[str], set[str]]

_PAIRED: tuple[str, ...] = (
    "node{}",
    "vertex{}",
    "id{}",
    "pair{}",
    "person{}",
    "end{}",
    "v{}",
    "n{}",
    "name{}",
    "user{}",
)
_PAIRED += (
    "var{}",
    "x{}",
    "col{}",
    "column{}",
    "item{}",
    "agent{}",
    "patient{}",
    "player{}",
    "protein{}",
    "gene{}",
)
_ENDINGS = ("", "id", "node", "nodeid", "vertex", "name", "label", "pair")


def _spellings(*stems: str) -> set[str]:
    return {stem + ending for stem in stems for ending in _ENDINGS}


# From the surest to the least sure: of "source", "target", "start" and "end", the last two may be dates.
DONOR_ENDS = (
    _spellings("donor"),
    _spellings("recipient", "patient", "receiver", "recip", "candidate", "donee"),
)
MAYBE_SIDES = (_spellings("left", "row"), _spellings("right", "col", "column"))
END_NAMES = [
    (_spellings("source", "src"), _spellings("target", "dst", "dest", "destination", "tgt", "trg")),
    (_spellings("from"), _spellings("to")),
    DONOR_ENDS,
    *(
        ({form.format(a) for form in _PAIRED}, {form.format(b) for form in _PAIRED})
        for a, b in ("12", "ab")
    ),
    ({"u"}, {"v"}),
    ({"i"}, {"j"}),
    MAYBE_SIDES,
    (_spellings("tail"), _spellings("head")),
    (_spellings("start", "origin"), _spellings("end", "destination")),
]
SIDE_ENDS = (
    _spellings(
        "worker",
        "freelancer",
        "applicant",
        "student",
        "buyer",
        "driver",
        "man",
        "user",
        "mentor",
        "reviewer",
    ),
    _spellings(
        "job",
        "task",
        "position",
        "school",
        "project",
        "seller",
        "rider",
        "woman",
        "item",
        "mentee",
        "paper",
    ),
)

_ROLES_OF_PAIRS = ("donor|giver", "candidate|patient|recip")
OWN_DONOR = re.compile(r"(kpd|living)?(donor|giver)(id|no|number|code)?")
WEIGHT = ("weight", "weights", "edgeweight", "w", "score", "value", "pay", "utility", "affinity")
REGISTRY_WEIGHT = (*WEIGHT, "totalweight", "points")
P_EDGE = ("pedge", "pe", "p", "prob", "probability", "edgeprobability", "successprobability")
P_VERTEX = ("pvertex", "pv", "p", "prob", "probability", "vertexprobability")
ALTRUIST = ("altruist", "altruistic", "isaltruist", "ndd", "nondirected", "nondirecteddonor")
VERTEX: tuple[str, ...] = (
    "id",
    "vertex",
    "node",
    "vertexid",
    "nodeid",
    "pair",
    "pairid",
    "label",
    "name",
    "patient",
    "patientid",
)
VERTEX += ("recipient", "recipientid", "candidate", "candidateid")
DIRECTION = ("type", "edgetype", "direction", "directed")
INDEX = re.compile(r"|unnamed\d+|index")  # as pandas and R write it
RUN = re.compile(r"(kpd)?(match)?run(id)?")

NUMBER = re.compile(r"[+-]?([.,]?\d[\d.,' \xa0]*(e[+-]?\d+)? ?%?|nan|inf)", re.IGNORECASE)
MISSING = {"na", "n/a", "nan", "none", "null", "<na>", "-", "?", "."}
_YES = {
    "1",
    "1.0",
    "1,0",
    "true",
    "t",
    "yes",
    "y",
    "x",
    "✓",
    "✔",
    "ok",
    "compatible",
    "pass",
    "wahr",
    "vrai",
    "ja",
}
CROSSES = {"x", "X"}
_NO = {
    "0",
    "0.0",
    "0,0",
    "false",
    "f",
    "no",
    "n",
    "",
    "✗",
    "incompatible",
    "fail",
    "falsch",
    "faux",
    "nein",
}
_IS_EDGE = r".*compat.*|(is|has|can)?(edge|arc|link(ed)?|exists|feasible|allowed|possible|acceptable|adjacent|connected)"  # noqa: E501
_IS_EDGE += "|(is)?eligible|candonate|canmatch"
_IS_NO_EDGE = (
    r".*(in|not|non)compat.*|(is)?(excluded?|forbidden|blocked|infeasible|unacceptable|ineligible)"
)
_NO_WEIGHT = r".*(id|index|key|time|timestamp|date|year|age)|no|nr|n|row|line|[rgbxyz]|colou?r|size|width|type"


BLOOD_GROUPS = {"O", "A", "B", "AB"}
TOTAL = re.compile(
    r"(grand|row|col|column)?(totals?|sum|summe|gesamt|all|mean|average|count|margin)(ergebnis)?"
)
_CHANCE = re.compile(
    r"prob|chance|likelihood|risk|availab|^p(succ|fail|drop|leav|stay|pres)|(fail|drop|succ)[a-z]*rate"
)
_FAILING = re.compile(r"fail|drop|risk|leav|withdr|reject|attrit|absen|positive|incompat|reneg")


def is_chance(name: str) -> bool:
    return bool(_CHANCE.search(key(name)))


def is_of_failing(name: str) -> bool:
    return bool(_FAILING.search(name.casefold()))


def are_ids_of_two_kinds(first: str, second: str) -> bool:
    """As ``userId`` and ``movieId``, and unlike ``old_user_id`` and ``new_user_id``."""
    found = [
        re.fullmatch(r"(.{3,}?)(id|no|nr|number|key|index)", key(name)) for name in (first, second)
    ]
    return bool(found[0] and found[1] and found[0][1][-4:] != found[1][1][-4:])


def end_names(cells: Sequence[str]) -> Ends | None:
    keys = set(map(key, cells))
    return next(
        (ends for ends in (*END_NAMES, SIDE_ENDS) if keys & ends[0] and keys & ends[1]), None
    )


def registry_columns(cells: Sequence[str]) -> tuple[int, int] | None:
    """In a registry's table, the columns of the donor's pair and of the candidate's."""
    keys = [name if "pair" in name and len(name) < 40 else "" for name in map(key, cells)]
    found = [
        [column for column, name in enumerate(keys) if re.search(role, name)]
        for role in _ROLES_OF_PAIRS
    ]
    return (
        (found[0][0], found[1][0])
        if list(map(len, found)) == [1, 1] and found[0] != found[1]
        else None
    )


def truth(cell: str) -> bool | None:
    word = cell.casefold()
    return True if word in _YES else False if word in _NO else None


def rival_of_cross(cells: Collection[str]) -> str | None:
    """If the cells hold an ``x``, return another that says yes, or is a weight. Beside it, the cross may mean no."""
    if CROSSES.isdisjoint(cells):
        return None
    others = sorted(set(cells) - CROSSES)
    return next(
        (
            cell
            for cell in others
            if truth(cell) or (NUMBER.fullmatch(cell) and re.search("[1-9]", cell))
        ),
        None,
    )


def flag_sense(name: str) -> bool | None:
    """True if a yes under this name makes a row an edge, and False if it makes it none."""
    return (
        False
        if re.fullmatch(_IS_NO_EDGE, key(name))
        else True
        if re.fullmatch(_IS_EDGE, key(name))
        else None
    )


def could_be_weights(name: str, cells: Collection[str]) -> bool:
    """``cells`` are the different values."""
    return (
        bool(set(cells) - {"1", "1.0"})
        and all(map(NUMBER.fullmatch, cells))
        and "-1" not in cells
        and not re.fullmatch(_NO_WEIGHT, key(name))
    )
