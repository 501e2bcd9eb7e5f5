"""The arc lists of Trimble's kidney_solver, and of generators that add chances of failing to them.

A file is made of *blocks*: a line with two counts, and then as many arcs as it declares. There are
three layouts.

- kidney_solver's has a block of pairs, closed by ``-1 -1 -1``. A second block lists the altruists'
  arcs, in the same file or in a ``.ndds`` file beside it.
- In another, chances of failing take the place of the closing line.
- In the third, each arc has five columns. Altruists are among the vertices, and are known by the
  *dummy* arcs that lead into them.
"""

import re
from collections.abc import Iterator
from itertools import chain, islice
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

_Lines = Iterator[tuple[int, list[str]]]  # each line's number and its fields

_COUNTS_AND_FIRST_ARC = re.compile(
    r"(\s*#.*\n)*\s*\d+[ \t]+\d+[ \t]*\n"  # "3 2", after any comments
    r"(\d+[ \t]+\d+[ \t]+\S+([ \t]+[01][ \t]+\S+)?[ \t]*\n"  # then "0 1 2.5" or "0 1 2.5 0 0.3"
    r"|-1[ \t]+-1[ \t]+-1)"  # or at once the closing line
)
# a whole line such as "-1 -1 -1" or "0.25"
_CLOSING_LINE_OR_CHANCE = re.compile(
    r"^[ \t]*(-1[ \t]+-1[ \t]+-1|0?\.\d+|0|1|1\.0+)[ \t]*$", re.MULTILINE
)


def claims(file: smbench.InputFile) -> bool:
    """Return whether a file starts like a block, and has a closing line or a chance somewhere.

    Without either, the same lines are an edge list under its counts.
    """
    if not _COUNTS_AND_FIRST_ARC.match(file.head()):
        return False
    return bool(_CLOSING_LINE_OR_CHANCE.search(file.text))


def read_arcs(file: smbench.InputFile, *, altruists: Path | None = None) -> smbench.Graph:
    """A directed pool: `PAIRS ARCS`, then `FROM TO SCORE` with pairs from 0, then `-1 -1 -1` or chances of failing.

    The altruists follow in the same form, or are in the file `altruists`, by default the `.ndds` of the same name.
    Arcs of five columns also have 1 for a dummy arc into an altruist, and their chance of failing.
    """  # noqa: E501
    if file.suffix == ".ndds":
        raise file.error(
            "this lists altruists and their arcs; name the pool's .input file, which takes it in"
        )
    first_widths = [len(fields) for _, fields in islice(_lines(file), 2)]
    if first_widths == [2, 5]:
        refuse_unused("the dummy arcs tell the altruists", altruists=altruists)
        return _read_five_columns(file)

    lines = _lines(file)
    arcs = _read_block(file, lines, "pairs")
    pair_count = arcs.n
    chances = _read_end_of_block(arcs, lines)

    next_line = next(lines, None)
    if next_line:
        refuse_unused("the file has its own altruists", altruists=altruists)
        _add_altruists(arcs, file, chain([next_line], lines))
    elif altruists or (not chances and _ndds_beside(file).is_file()):
        _add_altruists_file(arcs, file, altruists)
    if chances and arcs.n > pair_count:
        raise file.error("the pairs have chances of failing, but the altruists have none")

    labels = [str(pair) for pair in range(pair_count)]
    labels += [f"altruist {number}" for number in range(arcs.n - pair_count)]
    return arcs.graph(labels, directed=True, altruists=range(pair_count, arcs.n), **chances)


def _lines(file: smbench.InputFile) -> _Lines:
    return ((line, text.split()) for line, text in numbered_lines(file) if not text.startswith("#"))


def _is_closing(fields: list[str]) -> bool:
    return fields[:2] == ["-1", "-1"]


def _ndds_beside(pool: smbench.InputFile) -> Path:
    return Path(pool.name).with_suffix(".ndds")


def _read_block(
    file: smbench.InputFile, lines: _Lines, givers: str, pair_count: int = 0
) -> NumberedEdges:
    """Read two counts and the arcs that they declare. ``givers`` is "pairs" or "altruists".

    For a block of altruists, ``pair_count`` is the number of pairs to whom they can give. In the
    result, the altruists are then numbered first, and the pairs after them.
    """
    line, fields = next(lines, (1, []))
    if len(fields) != 2:
        text = " ".join(fields)[:60]
        raise file.error(f"expected the numbers of {givers} and arcs, not {text!r}", line)
    giver_count, arc_count = (whole_number(file, field, "count", line) for field in fields)

    arcs = NumberedEdges(file, giver_count + pair_count, arc_count, line, lowest=0)
    shift = giver_count if pair_count else 0
    for line, fields in islice(lines, arc_count):
        if _is_closing(fields) or len(fields) == 1:  # the block has ended too soon
            break
        arcs.add(fields, line, shift=shift)
    arcs.check_count("arcs")
    return arcs


def _read_end_of_block(arcs: NumberedEdges, lines: _Lines) -> dict[str, np.ndarray]:
    """Read the closing line, or the chances in its place. Return any chances, for `assemble`."""
    line, fields = next(lines, (0, []))
    if not fields:
        raise arcs.file.error(
            "the closing '-1 -1 -1' is missing; is the file cut short, or in another :format= ?"
        )
    if _is_closing(fields):
        return {}
    return _read_chances(arcs, chain([(line, fields)], lines))


def _read_chances(arcs: NumberedEdges, lines: _Lines) -> dict[str, np.ndarray]:
    """Return ``p_vertex`` and ``p_edge``.

    The file has each vertex's chance of failing, followed by those of its arcs in the file's order.
    """
    file = arcs.file
    failing: list[float] = []
    for line, fields in lines:
        if not failing and len(fields) != 1:
            fault = f"{arcs.declared:,} arcs are declared, so expected '-1 -1 -1' or a chance"
            raise file.error(fault, line)
        failing += [chance_of_failing(file, field, line) for field in fields]
    if len(failing) != arcs.n + arcs.declared:
        expected = f"{arcs.n:,} vertices and {arcs.declared:,} arcs"
        raise file.error(
            f"there are {len(failing):,} chances of failing for {expected}; is the file cut short?"
        )

    passing = 1 - np.array(failing)
    values_per_vertex = np.bincount(np.asarray(arcs.u, np.int64), minlength=arcs.n) + 1
    vertex_positions = np.cumsum(values_per_vertex) - values_per_vertex
    p_edge = np.empty(arcs.declared)
    # Without the vertices' chances, those of the arcs are left, in the order of the arcs' donors.
    p_edge[np.argsort(arcs.u, kind="stable")] = np.delete(passing, vertex_positions)
    smbench.note("the chances of failing give each vertex and arc its probability")
    return {"p_vertex": passing[vertex_positions], "p_edge": p_edge}


def _add_altruists(arcs: NumberedEdges, file: smbench.InputFile, lines: _Lines) -> None:
    """Read the altruists' block from ``lines`` of ``file``, and add it to the pairs' ``arcs``."""
    pair_count = arcs.n
    altruist_arcs = _read_block(file, lines, "altruists", pair_count)
    _, fields = next(lines, (0, []))
    if not _is_closing(fields):
        raise file.error("the altruists' closing '-1 -1 -1' is missing; is the file cut short?")
    line, fields = next(lines, (0, []))
    if fields:
        raise file.error("there is more after the altruists' closing '-1 -1 -1'", line)

    # The weights are checked here, as a later error would name the pairs' file and not this one.
    # `fault` holds the first such error, which is raised only if the weights are used.
    arcs.fault = arcs.fault or altruist_arcs.fault
    for weight, line in zip(altruist_arcs.weight, altruist_arcs.lines, strict=True):
        if not 0 <= weight < float("inf") and not arcs.fault:
            arcs.fault = file.error(f"the weight {weight:g} is negative or not finite", line)

    # In their own block the altruists come first, but in the pool they come last.
    altruist_count = altruist_arcs.n - pair_count
    arcs.u.extend(altruist + pair_count for altruist in altruist_arcs.u)
    arcs.v.extend(pair - altruist_count for pair in altruist_arcs.v)
    arcs.weight += altruist_arcs.weight
    arcs.lines += altruist_arcs.lines
    arcs.n += altruist_count


def _add_altruists_file(arcs: NumberedEdges, pool: smbench.InputFile, named: Path | None) -> None:
    """Add the altruists of the file that the user ``named``, or else of the one beside the pool."""
    path = named or _ndds_beside(pool)
    try:
        file = smbench.InputFile(path, max_vertices=pool.max_vertices, max_edges=pool.max_edges)
        _add_altruists(arcs, file, _lines(file))
        smbench.note(f"the altruists are those of {path.name}")
    except smbench.InputError as error:
        if named:
            raise
        smbench.warn(
            f"left out the altruists ({error}); "
            "mend or move that file, or name another with :altruists="
        )


def _read_five_columns(file: smbench.InputFile) -> smbench.Graph:
    lines = _lines(file)
    line, fields = next(lines)
    n, m = (whole_number(file, field, "count", line) for field in fields)
    arcs = NumberedEdges(file, n, m, line, lowest=0)

    failing = []
    is_dummy = []
    for line, fields in lines:
        if _is_closing(fields):
            break
        if len(fields) != 5 or fields[3] not in ("0", "1"):
            expected = "a donor, a patient, a weight, 0 or 1 for a dummy, and a chance of failing"
            raise file.error(f"expected {expected}", line)
        arcs.add(fields[:3], line)
        is_dummy.append(fields[3] == "1")
        failing.append(chance_of_failing(file, fields[4], line))
    arcs.check_count("arcs")

    line, fields = next(lines, (0, []))
    if fields:
        raise file.error("there is more after the closing '-1 -1 -1'", line)
    # The closing line may be left out, if a line break shows that the last line is complete.
    if not _is_closing(file.text.split()[-3:]) and not file.text.endswith("\n"):
        raise file.error("the closing '-1 -1 -1' is missing; is the file cut short?")

    altruists = _altruists_by_dummies(arcs, np.array(is_dummy, bool))
    smbench.note("the chances of failing give each arc its probability")
    return arcs.graph(directed=True, altruists=altruists, p_edge=1 - np.array(failing))


def _altruists_by_dummies(arcs: NumberedEdges, is_dummy: np.ndarray) -> np.ndarray:
    """Return the vertices into which dummy arcs lead. No real arc may lead into one."""
    heads = np.asarray(arcs.v)
    real_arcs_to_altruists = np.flatnonzero(~is_dummy & np.isin(heads, heads[is_dummy]))
    if len(real_arcs_to_altruists):
        arc = real_arcs_to_altruists[0]
        fault = f"this arc is no dummy, but vertex {heads[arc]} is an altruist"
        raise arcs.file.error(fault, arcs.lines[arc])
    return np.unique(heads[is_dummy])
