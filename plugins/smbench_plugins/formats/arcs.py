"""The arc lists of Trimble's kidney_solver, and of the generators that add chances of failing to them."""

import re
from collections.abc import Iterator
from itertools import chain, islice, takewhile
from pathlib import Path

import numpy as np

import smbench
from smbench_plugins.formats.options import refuse_unused
from smbench_plugins.formats.records import (
    NumberedEdges,
    chance_of_failing,
    numbered_lines,
    whole_number,
)

Lines = Iterator[tuple[int, list[str]]]
_START = re.compile(
    r"(\s*#.*\n)*\s*\d+[ \t]+\d+[ \t]*\n(\d+[ \t]+\d+[ \t]+\S+([ \t]+[01][ \t]+\S+)?[ \t]*\n|-1[ \t]+-1[ \t]+-1)"
)
_END = re.compile(r"^[ \t]*(-1[ \t]+-1[ \t]+-1|0?\.\d+|0|1|1\.0+)[ \t]*$", re.MULTILINE)


def claims(file: smbench.InputFile) -> bool:
    """Without the closing line or the chances, the same lines are an edge list under its counts."""
    return bool(_START.match(file.head()) and _END.search(file.text))


def read_arcs(file: smbench.InputFile, *, altruists: Path | None = None) -> smbench.Graph:
    """A directed pool: `PAIRS ARCS`, then `FROM TO SCORE` with pairs from 0, then `-1 -1 -1` or chances of failing.

    The altruists follow in the same form, or are in the file `altruists`, by default the `.ndds` of the same name.
    Arcs of five columns also have 1 for a dummy arc into an altruist, and their chance of failing.
    """
    if file.suffix == ".ndds":
        raise file.error(
            "this lists altruists and their arcs; name the pool's .input file, which takes it in"
        )
    lines = _lines(file)
    if [len(fields) for _, fields in islice(_lines(file), 2)] == [2, 5]:
        refuse_unused("the dummy arcs tell the altruists", altruists=altruists)
        return _read_five_columns(file, lines)
    records = _read_block(file, lines, "pairs")
    line, fields = next(lines, (0, []))
    if not fields:
        raise file.error(
            "the closing '-1 -1 -1' is missing; is the file cut short, or in another :format= ?"
        )
    chances = {} if _closes(fields) else _read_chances(records, chain([(line, fields)], lines))
    pairs = records.n
    if appended := next(lines, None):
        refuse_unused("the file has its own altruists", altruists=altruists)
        _add_altruists(records, file, chain([appended], lines))
    elif altruists or (not chances and Path(file.name).with_suffix(".ndds").is_file()):
        _add_altruists_file(records, file, altruists)
    if chances and records.n > pairs:
        raise file.error("the pairs have chances of failing, but the altruists have none")
    labels = [
        *map(str, range(pairs)),
        *(f"altruist {number}" for number in range(records.n - pairs)),
    ]
    return records.graph(labels, directed=True, altruists=range(pairs, records.n), **chances)


def _lines(file: smbench.InputFile) -> Lines:
    return ((line, text.split()) for line, text in numbered_lines(file) if not text.startswith("#"))


def _closes(fields: list[str]) -> bool:
    return fields[:2] == ["-1", "-1"]


def _read_block(
    file: smbench.InputFile, lines: Lines, givers: str, pairs: int = 0
) -> NumberedEdges:
    """Two counts, and as many arcs as they declare. The altruists' arcs go to a second side: the ``pairs``."""
    line, fields = next(lines, (1, []))
    if len(fields) != 2:
        raise file.error(
            f"expected the numbers of {givers} and arcs, not {' '.join(fields)[:60]!r}", line
        )
    n, m = (whole_number(file, field, "count", line) for field in fields)
    records = NumberedEdges(file, n + pairs, m, line, lowest=0)
    for line, fields in islice(lines, m):
        if _closes(fields) or len(fields) == 1:
            break
        records.add(fields, line, shift=n if pairs else 0)
    records.check_count("arcs")
    return records


def _read_five_columns(file: smbench.InputFile, lines: Lines) -> smbench.Graph:
    line, fields = next(lines)
    n, m = (whole_number(file, field, "count", line) for field in fields)
    records, failing, is_dummy = NumberedEdges(file, n, m, line, lowest=0), [], []
    for line, fields in takewhile(lambda row: not _closes(row[1]), lines):
        if len(fields) != 5 or fields[3] not in ("0", "1"):
            raise file.error(
                "expected a donor, a patient, a weight, 0 or 1 for a dummy, and a chance of failing",
                line,
            )
        records.add(fields[:3], line)
        is_dummy.append(fields[3] == "1")
        failing.append(chance_of_failing(file, fields[4], line))
    records.check_count("arcs")
    if more := next(lines, None):
        raise file.error("there is more after the closing '-1 -1 -1'", more[0])
    if not _closes(file.text.split()[-3:]) and not file.text.endswith("\n"):
        raise file.error("the closing '-1 -1 -1' is missing; is the file cut short?")
    heads, dummies = np.asarray(records.v), np.array(is_dummy, bool)
    if len(real := np.flatnonzero(~dummies & np.isin(heads, heads[dummies]))):
        raise file.error(
            f"this arc is no dummy, but vertex {heads[real[0]]} is an altruist",
            records.lines[real[0]],
        )
    smbench.note("the chances of failing give each arc its probability")
    return records.graph(
        directed=True, altruists=np.unique(heads[dummies]), p_edge=1 - np.array(failing)
    )


def _read_chances(records: NumberedEdges, lines: Lines) -> dict[str, np.ndarray]:
    """For each vertex, its chance of failing, then those of its arcs in the file's order."""
    file, values = records.file, list[float]()
    for line, fields in lines:
        if not values and len(fields) != 1:
            raise file.error(
                f"{records.declared:,} arcs are declared, so expected '-1 -1 -1' or a chance", line
            )
        values += [chance_of_failing(file, field, line) for field in fields]
    if len(values) != records.n + records.declared:
        expected = f"{records.n:,} vertices and {records.declared:,} arcs"
        raise file.error(
            f"there are {len(values):,} chances of failing for {expected}; is the file cut short?"
        )
    degrees = np.bincount(np.asarray(records.u, np.int64), minlength=records.n)
    own, passing, p_edge = (
        np.cumsum(degrees + 1) - degrees - 1,
        1 - np.array(values),
        np.empty(records.declared),
    )
    p_edge[np.argsort(records.u, kind="stable")] = np.delete(passing, own)
    smbench.note("the chances of failing give each vertex and arc its probability")
    return {"p_vertex": passing[own], "p_edge": p_edge}


def _add_altruists(records: NumberedEdges, file: smbench.InputFile, lines: Lines) -> None:
    gifts = _read_block(file, lines, "altruists", records.n)
    if not _closes(next(lines, (0, []))[1]):
        raise file.error("the altruists' closing '-1 -1 -1' is missing; is the file cut short?")
    if more := next(lines, None):
        raise file.error("there is more after the altruists' closing '-1 -1 -1'", more[0])
    count = gifts.n - records.n
    records.fault = records.fault or gifts.fault
    for weight, line in zip(gifts.weight, gifts.lines, strict=True):
        if (
            not 0 <= weight < float("inf") and not records.fault
        ):  # here, as the line may be in another file
            records.fault = file.error(f"the weight {weight:g} is negative or not finite", line)
    records.u.extend(giver + records.n for giver in gifts.u)
    records.v.extend(pair - count for pair in gifts.v)
    records.weight += gifts.weight
    records.lines += gifts.lines
    records.n += count


def _add_altruists_file(
    records: NumberedEdges, pool: smbench.InputFile, named: Path | None
) -> None:
    path = named or Path(pool.name).with_suffix(".ndds")
    try:
        file = smbench.InputFile(path, max_vertices=pool.max_vertices, max_edges=pool.max_edges)
        _add_altruists(records, file, _lines(file))
        smbench.note(f"the altruists are those of {path.name}")
    except smbench.InputError as error:
        if named:
            raise
        smbench.warn(
            f"left out the altruists ({error}); mend or move that file, or name another with :altruists="
        )
