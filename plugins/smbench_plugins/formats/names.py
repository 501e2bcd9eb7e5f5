"""The names under which people record vertices, weights and probabilities."""

import smbench

key = smbench.Table.key

_PAIRED = ("node{}", "vertex{}", "id{}", "pair{}", "person{}", "end{}", "v{}", "n{}", "name{}", "user{}")
_ENDINGS = ("", "id", "node", "nodeid", "vertex", "name", "label", "pair")


def _spellings(*stems: str) -> set[str]:
    return {stem + ending for stem in stems for ending in _ENDINGS}


# From the surest to the least sure: of "source", "target", "start" and "end", the last two may be dates.
DONOR_ENDS = (_spellings("donor"), _spellings("recipient", "patient"))
END_NAMES = [
    (_spellings("source", "src"), _spellings("target", "dst", "dest", "destination", "tgt", "trg")),
    (_spellings("from"), _spellings("to")),
    DONOR_ENDS,
    *(({form.format(a) for form in _PAIRED}, {form.format(b) for form in _PAIRED}) for a, b in ("12", "ab")),
    ({"u"}, {"v"}),
    ({"i"}, {"j"}),
    (_spellings("left"), _spellings("right")),
    (_spellings("tail"), _spellings("head")),
    (_spellings("start", "origin"), _spellings("end", "destination")),
]
SIDE_ENDS = (_spellings("worker", "freelancer"), _spellings("job", "task"))

WEIGHT = ("weight", "weights", "edgeweight", "w", "score", "value", "pay", "utility", "affinity")
P_EDGE = ("pedge", "pe", "p", "prob", "probability", "edgeprobability", "successprobability")
P_VERTEX = ("pvertex", "pv", "p", "prob", "probability", "vertexprobability")
VERTEX = ("id", "vertex", "node", "vertexid", "nodeid", "pair", "pairid", "label", "name")
