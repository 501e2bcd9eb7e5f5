"""The names that people give to columns and attributes, and their words for yes and no.

All readers look their names up here, so a new synonym is added in this one place. A name is
compared in the form that `key` gives it, so write it in lower case, without spaces or punctuation:
``pedge`` stands for ``p_edge`` and ``P Edge`` alike. The words within cells are compared in lower
case.
"""

import re
from collections.abc import Collection, Sequence

import smbench

key = smbench.Table.key

# The two ends of an edge

Ends = tuple[set[str], set[str]]
"""A family of names: those for the first end, and those that go with them for the second."""

_ENDINGS = ("", "id", "node", "nodeid", "vertex", "name", "label", "pair")
# These name both ends, as in node1 and node2, or node_a and node_b.
_STEMS_OF_BOTH_ENDS = (
    *("node", "vertex", "id", "pair", "person", "end", "v", "n", "name", "user"),
    *("var", "x", "col", "column", "item", "agent", "patient", "player", "protein", "gene"),
)


def _spellings(*stems: str) -> set[str]:
    """Return each stem with each ending, as in ``source``, ``sourceid`` and ``sourcenode``."""
    return {stem + ending for stem in stems for ending in _ENDINGS}


def _numbered(suffix: str) -> set[str]:
    return {stem + suffix for stem in _STEMS_OF_BOTH_ENDS}


# Under these names, the rows are arcs.
DONOR_ENDS = (
    _spellings("donor"),
    _spellings("recipient", "patient", "receiver", "recip", "candidate", "donee"),
)
# Under these, the two columns may be one set of vertices, or two sides with ids of their own.
MAYBE_SIDES = (_spellings("left", "row"), _spellings("right", "col", "column"))
# Under these, they are two sides.
SIDE_ENDS = (
    _spellings("worker", "freelancer", "applicant", "student", "buyer")
    | _spellings("driver", "man", "user", "mentor", "reviewer"),
    _spellings("job", "task", "position", "school", "project", "seller")
    | _spellings("rider", "woman", "item", "mentee", "paper"),
)
# From the surest to the least sure: beside "source" and "target", "start" and "end" may be dates.
_FAMILIES_OF_ENDS = [
    (_spellings("source", "src"), _spellings("target", "dst", "dest", "destination", "tgt", "trg")),
    (_spellings("from"), _spellings("to")),
    DONOR_ENDS,
    (_numbered("1"), _numbered("2")),
    (_numbered("a"), _numbered("b")),
    ({"u"}, {"v"}),
    ({"i"}, {"j"}),
    MAYBE_SIDES,
    (_spellings("tail"), _spellings("head")),
    (_spellings("start", "origin"), _spellings("end", "destination")),
    SIDE_ENDS,
]

# A registry's table has columns such as "Donor Pair ID", "Candidate Pair ID" and "KPD Donor ID".
_DONOR_WORD = "donor|giver"  # in donorpairid
_PATIENT_WORD = "candidate|patient|recip"  # in candidatepairid
DONOR_ID = re.compile(r"(kpd|living)?(donor|giver)(id|no|number|code)?")  # kpddonorid
_SENTENCE_LENGTH = 40  # a cell with this many letters or more is a title, and names no column

_NOUN_AND_ID = r"(.{3,}?)(id|no|nr|number|key|index)"  # movieid, with "movie" as the first group

# Other columns

WEIGHT = ("weight", "weights", "edgeweight", "w", "score", "value", "pay", "utility", "affinity")
REGISTRY_WEIGHT = (*WEIGHT, "totalweight", "points")
P_EDGE = ("pedge", "pe", "p", "prob", "probability", "edgeprobability", "successprobability")
P_VERTEX = ("pvertex", "pv", "p", "prob", "probability", "vertexprobability")
ALTRUIST = ("altruist", "altruistic", "isaltruist", "ndd", "nondirected", "nondirecteddonor")
VERTEX = (
    *("id", "vertex", "node", "vertexid", "nodeid", "pair", "pairid", "label", "name"),
    *("patient", "patientid", "recipient", "recipientid", "candidate", "candidateid"),
)
MATCHING_PROBABILITY = ("qedge",)  # which `export --probabilities` writes
TIMES = ("arrival", "departure", "away")  # the columns of the vertices in a history
WILL_FAIL = "willfail"  # and that of the edges
DIRECTION = ("type", "edgetype", "direction", "directed")

INDEX = re.compile(r"|unnamed\d+|index")  # no name, or "Unnamed: 0": row numbers of pandas and R
RUN = re.compile(r"(kpd)?(match)?run(id)?")  # matchrunid, in a registry's table of several runs
# total, grandtotal, gesamtergebnis
TOTAL = re.compile(
    r"(grand|row|col|column)?(totals?|sum|summe|gesamt|all|mean|average|count|margin)(ergebnis)?"
)
# abocompatible, isedge, candonate
_YES_MEANS_EDGE = (
    r".*compat.*"
    r"|(is|has|can)?"
    r"(edge|arc|link(ed)?|exists|feasible|allowed|possible|acceptable|adjacent|connected)"
    r"|(is)?eligible|candonate|canmatch"
)
# hlaincompatible, excluded
_YES_MEANS_NO_EDGE = (
    r".*(in|not|non)compat.*|(is)?(excluded?|forbidden|blocked|infeasible|unacceptable|ineligible)"
)
# edgeid, startdate, colour: columns of numbers that are surely no weights
_NO_WEIGHT = (
    r".*(id|index|key|time|timestamp|date|year|age)"
    r"|no|nr|n|row|line|[rgbxyz]|colou?r|size|width|type"
)
# in matchprob, psuccess, failurerate
_CHANCE = re.compile(
    r"prob|chance|likelihood|risk|availab"
    r"|^p(succ|fail|drop|leav|stay|pres)|(fail|drop|succ)[a-z]*rate"
)
# in "p_fail", "dropout risk"
_FAILING = re.compile(r"fail|drop|risk|leav|withdr|reject|attrit|absen|positive|incompat|reneg")

# The words within cells

# 2.5, -1,5, 1'000, 85 %, NaN
NUMBER = re.compile(r"[+-]?([.,]?\d[\d.,' \xa0]*(e[+-]?\d+)? ?%?|nan|inf)", re.IGNORECASE)
_NONZERO_DIGIT = "[1-9]"  # the 5 of 0.5
MISSING = {"na", "n/a", "nan", "none", "null", "<na>", "-", "?", "."}
BLOOD_GROUPS = {"O", "A", "B", "AB"}
CROSSES = {"x", "X"}
_YES = {
    *("1", "1.0", "1,0", "true", "t", "yes", "y", "x", "✓", "✔", "ok", "compatible", "pass"),
    *("wahr", "vrai", "ja"),
}
_NO = {
    *("0", "0.0", "0,0", "false", "f", "no", "n", "", "✗", "incompatible", "fail"),
    *("falsch", "faux", "nein"),
}


def end_names(cells: Sequence[str]) -> Ends | None:
    """Return the surest family of which a row has a name for each end, if there is one.

    Callers compare the result with `DONOR_ENDS`, `MAYBE_SIDES` and `SIDE_ENDS`, by ``is``.
    """
    keys = set(map(key, cells))
    for family in _FAMILIES_OF_ENDS:
        if keys & family[0] and keys & family[1]:
            return family
    return None


def registry_columns(cells: Sequence[str]) -> tuple[int, int] | None:
    """Return the columns of the donor's pair and the candidate's, if a row names one of each."""
    donor_columns = []
    patient_columns = []
    for column, name in enumerate(map(key, cells)):
        if "pair" not in name or len(name) >= _SENTENCE_LENGTH:
            continue
        if re.search(_DONOR_WORD, name):
            donor_columns.append(column)
        if re.search(_PATIENT_WORD, name):
            patient_columns.append(column)

    if len(donor_columns) == len(patient_columns) == 1 and donor_columns != patient_columns:
        return donor_columns[0], patient_columns[0]
    return None


def are_ids_of_two_kinds(first: str, second: str) -> bool:
    """Return whether two names are those of ids of different things.

    ``userId`` and ``movieId`` are. ``old_user_id`` and ``new_user_id`` are not, as their nouns end
    in the same four letters.
    """
    first_match = re.fullmatch(_NOUN_AND_ID, key(first))
    second_match = re.fullmatch(_NOUN_AND_ID, key(second))
    if not first_match or not second_match:
        return False
    return first_match[1][-4:] != second_match[1][-4:]


def is_chance(name: str) -> bool:
    """Return whether a name suggests a probability, of existing or of failing."""
    return bool(_CHANCE.search(key(name)))


def is_of_failing(name: str) -> bool:
    """Return whether a name speaks of failing or dropping out."""
    return bool(_FAILING.search(name.casefold()))


def flag_sense(name: str) -> bool | None:
    """Return whether a yes under this name makes a row an edge, or ``None`` for any other name."""
    if re.fullmatch(_YES_MEANS_NO_EDGE, key(name)):  # first, as "incompatible" fits both patterns
        return False
    if re.fullmatch(_YES_MEANS_EDGE, key(name)):
        return True
    return None


def could_be_weights(name: str, cells: Collection[str]) -> bool:
    """Return whether a column with this name and these different cells could hold the weights."""
    if not set(cells) - {"1", "1.0"}:  # as weights, they would change nothing
        return False
    if not all(map(NUMBER.fullmatch, cells)) or "-1" in cells:
        return False
    return not re.fullmatch(_NO_WEIGHT, key(name))


def truth(cell: str) -> bool | None:
    """Return true for a yes, false for a no or a blank, and ``None`` for any other cell."""
    word = cell.casefold()
    if word in _YES:
        return True
    if word in _NO:
        return False
    return None


def rival_of_cross(cells: Collection[str]) -> str | None:
    """If the cells hold an ``x``, return another that says yes, or is a number other than 0.

    Alone, an ``x`` means yes. Beside such a rival, it could just as well mean no.
    """
    if CROSSES.isdisjoint(cells):
        return None
    for cell in sorted(set(cells) - CROSSES):
        if truth(cell) or (NUMBER.fullmatch(cell) and re.search(_NONZERO_DIGIT, cell)):
            return cell
    return None
