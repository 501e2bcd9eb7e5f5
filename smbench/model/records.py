"""Turning edges as people record them into the arguments of a simple graph.

A *record* is one row of a file, or one edge of another library's graph. Records may be loops, and
may be *arcs* from a donor to a patient. A *repeat* is here a record of the same edge as an earlier
one, which is its *original*. `Records.simplified` goes through these steps, and leaves a note
wherever it drops something:

1. It refuses impossible weights and probabilities.
2. It drops loops, and merges repeats. Repeats whose numbers conflict are refused.
3. Where several donors of one patient could give on the same arc, it keeps the best.
4. It leaves out the altruists, and joins each two opposite arcs into a two-way exchange.

The steps pass on arrays of record numbers, and copy no column until the end. `assemble` and the
conversions in `convert.py` make the records, and `graph_of_records` in `graph.py` makes the graph.
"""

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError, plural
from smbench.model.arrays import MAX_WEIGHT, Bools, Floats, Ints, altruist_mask, pair_keys
from smbench.model.file_details import CostFault, FileDetails
from smbench.model.history_columns import UNDER_RUNS, WILL_FAIL, columns_called
from smbench.model.known_failures import checked_failures
from smbench.model.spares import Roster, Spares, best_of_each_arc

_ARC_LIKE_SHARE = 0.01
"""If this share of the rows are edges listed both ways, the rows may be arcs, and we warn.

Fewer are taken for slips in a list of edges, and get only a note.
"""
_FILTER_SIZE = 2**20 - 3
"""The length of the table in `_find_repeats`. With a longer one, fewer unique keys are suspects."""


class TwoWayNote(str):
    """A note on how two-way exchanges were made of arcs. It does not hold for the pool."""

    __slots__ = ()


class PoolArguments(NamedTuple):
    """All that is needed to make the `Pool` of some arcs."""

    arguments: dict[str, Any]
    """The arguments of the constructor."""
    file_details: FileDetails
    spares: Spares | None = None
    roster: Roster = frozenset()


class SimplifiedRecords(NamedTuple):
    """All that is needed to make the `Graph` of some records."""

    arguments: dict[str, Any]
    """The arguments of the constructor."""
    file_details: FileDetails
    pool_arguments: Callable[[], PoolArguments] | None
    """If the records are arcs, a call that does the rest of the work for their pool."""


@dataclass
class Records:
    """The arguments of `assemble`, which says more of each. An array of edges goes by record."""

    labels: Sequence[Hashable]
    u: Ints
    v: Ints
    weight: Floats
    p_edge: Floats | None
    p_vertex: ArrayLike | None
    directed: bool
    altruists: ArrayLike
    vertex_data: Mapping[str, Sequence[str]]
    place: Callable[[int], str]
    """Says where a record is, such as its line, for a note or an error."""
    donors: Sequence[str] | None = None
    """The name of each record's donor, if the file names donors apart from their patients."""
    donor_vertices: Mapping[str, int] = field(default_factory=dict)
    """The vertex of each donor who has no record."""
    headers: tuple[str, str] | None = None
    """The file's names for the columns of the two ends."""
    unread_columns: Mapping[str, str] = field(default_factory=dict)
    """The columns of `vertex_data` that the reader did not understand, each with its file."""
    edge_data: Mapping[str, Floats] = field(default_factory=dict)
    vertex_places: Sequence[str] = ()
    """Where each vertex is listed, for errors."""
    vertex_marks: tuple[str | None, str] | None = None
    """The decimal marks by which to read costs from `vertex_data`."""
    notes: list[str] = field(default_factory=list)
    """Filled by `simplified`, as are the warnings."""
    warnings: list[str] = field(default_factory=list)

    def simplified(self) -> SimplifiedRecords:
        """Return what makes the simple graph. This changes the records, so call it only once."""
        # The faults of costs name the file's own rows, so they are found before any is merged.
        self._check_numbers()
        cost_faults = self._cost_faults()
        donors = self.donors if self.directed else None
        failures, failure_faults = self._checked_failures(donors)
        self.edge_data = {**self._highest_of_repeats(), **failures}

        # Both are numbers of records: one for each donor on each edge, and one for each edge.
        distinct = self._merge_repeats(self._drop_loops(), donors)
        best = distinct if donors is None else self._choose_donors(distinct, donors)

        # The pool is made only if it is asked for. It gets its copy of the records now, before the
        # steps below add notes that hold only for the two-way graph.
        is_altruist = altruist_mask(self.altruists, len(self.labels))
        pool_arguments = None
        if self.directed:
            pool_arguments = partial(self._detached()._pool_arguments, best, distinct, is_altruist)

        # An altruist takes part in no two-way exchange.
        kept = best
        of_pairs = self  # the records without the altruists' vertices
        if is_altruist.any():
            altruists = plural(int(is_altruist.sum()), "altruist")
            self.notes.append(TwoWayNote(f"left out {altruists}, with their arcs"))
            has_altruist = is_altruist[self.u[best]] | is_altruist[self.v[best]]
            kept = best[~has_altruist]
            of_pairs = self._without_vertices(is_altruist)

        if self.directed:
            arguments = of_pairs._two_way_arguments(kept)
        else:
            arguments = of_pairs._arguments(kept)
        arguments |= {"notes": self.notes, "warnings": self.warnings}
        details = replace(
            of_pairs._vertex_details(),
            headers=self.headers,
            unread_columns=self.unread_columns,
            cost_faults=cost_faults,
            failure_faults=failure_faults,
        )
        return SimplifiedRecords(arguments, details, pool_arguments)

    def _check_numbers(self) -> None:
        """Raise `InputError` at the first impossible weight, or else probability."""
        impossible = np.flatnonzero(~((self.weight >= 0) & (self.weight <= MAX_WEIGHT)))
        if len(impossible):
            record = int(impossible[0])
            weight = self.weight[record]
            if weight < 0:
                fault = "negative"
            elif weight > 0:
                fault = "too large"
            else:
                fault = "not a number"
            raise InputError(f"{self.place(record)}: the weight {weight:g} is {fault}")

        if self.p_edge is None:
            return
        impossible = np.flatnonzero(~((self.p_edge >= 0) & (self.p_edge <= 1)))
        if len(impossible):
            record = int(impossible[0])
            chance = self.p_edge[record]
            raise InputError(
                f"{self.place(record)}: the probability {chance:g} is not between 0 and 1"
            )

    def _cost_faults(self) -> dict[str, CostFault]:
        """Return for each column of `edge_data` its first record that is negative or NaN, if any.

        This must be found now, as merging and summing would hide it. Loops do not count.
        """
        faults = {}
        for name, values in self.edge_data.items():
            impossible = np.flatnonzero(~(values >= 0) & (self.u != self.v))
            if len(impossible):
                record = int(impossible[0])
                faults[name] = CostFault(self.place(record), values[record])
        return faults

    def _checked_failures(
        self, donors: Sequence[str] | None
    ) -> tuple[dict[str, Floats], dict[str, str]]:
        """Return by its name any column ``will fail``, and its first fault if it has one."""
        columns = {}
        faults = {}
        for name in columns_called(self.edge_data, WILL_FAIL):
            keys = self._keys_by_donor(donors)
            is_loop = self.u == self.v
            checked = checked_failures(name, self.edge_data[name], keys, is_loop, self._described)
            columns[name] = checked.values
            if checked.fault is not None:
                faults[name] = checked.fault
        return columns, faults

    def _described(self, record: int) -> str:
        """Return a record's place, with the labels of its ends."""
        ends = f"{self.labels[self.u[record]]!r} and {self.labels[self.v[record]]!r}"
        return f"{self.place(record)}, between {ends}"

    def _keys_by_donor(self, donors: Sequence[str] | None) -> Ints:
        """Return a number for each record, which is equal for those of the same edge and donor."""
        givers = self.u if donors is None else _number_donors(self.u, donors)
        return pair_keys(len(self.labels), givers, self.v, directed=self.directed)

    def _highest_of_repeats(self) -> Mapping[str, Floats]:
        """Return `edge_data` in which all records of one edge have the highest of their numbers.

        The records of an arc may differ, for example, because each is for another donor.
        """
        if not self.edge_data:
            return self.edge_data
        keys = pair_keys(len(self.labels), self.u, self.v, directed=self.directed)
        are_distinct = np.diff(np.sort(keys)).all()
        if are_distinct:
            return self.edge_data

        edge_of_record = np.unique(keys, return_inverse=True)[1]
        columns = {}
        for name, values in self.edge_data.items():
            highest = np.full(len(edge_of_record), np.nan)
            np.fmax.at(highest, edge_of_record, values)  # fmax prefers any number to NaN
            columns[name] = highest[edge_of_record]
        return columns

    def _drop_loops(self) -> Ints:
        """Return the records that join two different vertices."""
        loops = np.flatnonzero(self.u == self.v)
        if len(loops):
            count = plural(len(loops), "self-loop")
            self.notes.append(f"left out {count} ({self._place_of_first(loops)})")
        return np.flatnonzero(self.u != self.v)

    def _merge_repeats(self, kept: Ints, donors: Sequence[str] | None) -> Ints:
        """Return the ``kept`` records that repeat no earlier one.

        Two records of the same arc with different ``donors`` both stay.
        """
        keys = self._keys_by_donor(donors)
        if len(kept) < len(keys):  # otherwise all are kept, and need not be copied
            keys = keys[kept]

        positions = _find_repeats(keys)
        if positions is None:
            return kept
        repeats = kept[positions.repeats]
        originals = kept[positions.originals]
        self._refuse_conflicts(repeats, originals)

        count = plural(len(repeats), "duplicate arc" if self.directed else "duplicate edge")
        self.notes.append(f"merged {count} ({self._place_of_first(repeats)})")
        self._remark_on_reversed(repeats, originals, len(kept))
        return np.delete(kept, positions.repeats)

    def _refuse_conflicts(self, repeats: Ints, originals: Ints) -> None:
        """Raise `InputError` if a repeat has another weight or probability than its original."""
        for name, values in ("weight", self.weight), ("probability", self.p_edge):
            if values is None:
                continue
            conflicts = np.flatnonzero(values[repeats] != values[originals])
            if not len(conflicts):
                continue

            later = int(repeats[conflicts[0]])
            earlier = int(originals[conflicts[0]])
            ends = f"{self.labels[self.u[later]]!r} and {self.labels[self.v[later]]!r}"
            is_reversed = self.u[later] != self.u[earlier]
            hint = "; if these are two arcs, add :directed=true" if is_reversed else ""
            raise InputError(
                f"{self.place(later)}: conflicting duplicate: {ends} have {name} "
                f"{values[later]:.15g} here but {values[earlier]:.15g} "
                f"at {self.place(earlier)}{hint}"
            )

    def _remark_on_reversed(self, repeats: Ints, originals: Ints, record_count: int) -> None:
        """Say so if some edges are listed both ways and others not, as the rows may be arcs."""
        is_reversed = self.u[repeats] != self.u[originals]
        both_ways = len(np.unique(originals[is_reversed]))
        edge_count = record_count - len(repeats)
        if not 0 < both_ways < edge_count:
            return

        remark = (
            f"only {both_ways:,} of {edge_count:,} edges are listed both ways, and one way was "
            "taken to be enough; if the rows are arcs, add :directed=true, and if not, "
            ":directed=false"
        )
        rows_both_ways = 2 * both_ways
        if rows_both_ways >= _ARC_LIKE_SHARE * record_count:
            self.warnings.append(remark)
        else:
            self.notes.append(remark)

    def _choose_donors(self, kept: Ints, donors: Sequence[str]) -> Ints:
        """Return the best of the ``kept`` records for each arc. The others are its spares."""
        chances = None if self.p_edge is None else self.p_edge[kept]
        best = kept[best_of_each_arc(self._arc_keys(kept), self.weight[kept], chances)]

        spares = np.setdiff1d(kept, best)
        if len(spares):
            arc_count = len(np.unique(self._arc_keys(spares)))
            donor_count = len({(self.u[record], donors[record]) for record in spares})
            self.notes.append(
                f"on {plural(arc_count, 'arc')}, a study leaves aside "
                f"{plural(donor_count, 'donor')} for a better one of the same patient; "
                "later rounds of `sparsify` turn to them"
            )
            self._note_spares_that_would_pass(best, spares)
        return best

    def _note_spares_that_would_pass(self, best: Ints, spares: Ints) -> None:
        """Name the arcs that fail with their ``best`` donor, though a spare one passes."""
        for name in columns_called(self.edge_data, WILL_FAIL):
            will_fail = self.edge_data[name]
            failing = best[will_fail[best] == 1]
            passing = spares[will_fail[spares] == 0]
            lost = failing[np.isin(self._arc_keys(failing), self._arc_keys(passing))]
            if len(lost):
                arcs = plural(len(lost), "arc")
                self.notes.append(
                    f"{UNDER_RUNS}only an arc's best donor is tested, so {arcs} will fail though "
                    f"another donor of the same patient would pass ({self._place_of_first(lost)})"
                )

    def _detached(self) -> "Records":
        """Return a copy that can be pickled, and that the caller's later changes do not reach."""
        mutable = ("labels", "u", "v", "weight", "p_edge", "p_vertex", "notes")
        copies = {name: copy.copy(getattr(self, name)) for name in mutable}
        # A reader's `place` may be impossible to pickle. Making the pool never calls it.
        return replace(self, **copies, place=str)

    def _without_vertices(self, is_dropped: Bools) -> "Records":
        """Return the records with the remaining vertices numbered anew. They share the notes.

        Each record keeps its number, but those that touch a dropped vertex must not be used.
        """
        stays = ~is_dropped
        new_number = np.cumsum(stays) - 1
        p_vertex: Any = self.p_vertex
        if np.ndim(p_vertex):
            p_vertex = np.asarray(p_vertex)[stays]
        columns = {name: tuple(compress(cells, stays)) for name, cells in self.vertex_data.items()}
        return replace(
            self,
            labels=list(compress(self.labels, stays)),
            u=new_number[self.u],
            v=new_number[self.v],
            p_vertex=p_vertex,
            vertex_data=columns,
            vertex_places=list(compress(self.vertex_places, stays)),
        )

    def _arguments(self, records: Ints) -> dict[str, Any]:
        """Return the arguments of a graph that has one edge for each of these records."""
        # Undirected records keep their order. So if all stay, a slice saves copying a large file.
        are_all_in_order = not self.directed and len(records) >= len(self.u)
        kept = slice(None) if are_all_in_order else records
        return {
            "n": len(self.labels),
            "labels": None if self.labels == range(len(self.labels)) else self.labels,
            "u": self.u[kept],
            "v": self.v[kept],
            "weight": self.weight[kept],
            "p_edge": None if self.p_edge is None else self.p_edge[kept],
            "p_vertex": self.p_vertex,
            "vertex_data": self.vertex_data,
            "edge_data": {name: values[kept] for name, values in self.edge_data.items()},
        }

    def _vertex_details(self) -> FileDetails:
        places = tuple(self.vertex_places)
        return FileDetails(vertex_places=places, vertex_marks=self.vertex_marks or None)

    def _two_way_arguments(self, arcs: Ints) -> dict[str, Any]:
        """Return the arguments of a graph that has an edge for each two opposite ``arcs``.

        The edges come in the order of their earlier arcs.
        """
        # Opposite arcs have the same undirected key, so sorting puts them side by side.
        keys = pair_keys(len(self.labels), self.u[arcs], self.v[arcs])
        order = np.argsort(keys, kind="stable")
        pair_starts = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])

        # For each two opposite arcs, their places in `arcs`. The stable sort put the earlier first.
        earlier = order[pair_starts]
        later = order[pair_starts + 1]
        in_file_order = np.argsort(earlier)
        forth = arcs[earlier[in_file_order]]
        back = arcs[later[in_file_order]]

        exchanges = plural(len(forth), "two-way exchange")
        one_way = plural(len(arcs) - 2 * len(forth), "one-way arc")
        note = f"{plural(len(arcs), 'arc')} gave {exchanges}; left out {one_way}"
        self.notes.append(TwoWayNote(note))

        chances = None if self.p_edge is None else self.p_edge[forth] * self.p_edge[back]
        sums = {name: values[forth] + values[back] for name, values in self.edge_data.items()}
        for name in columns_called(sums, WILL_FAIL):
            sums[name] = np.minimum(sums[name], 1)  # it fails once, even if both its arcs do
        weight = self.weight[forth] + self.weight[back]
        return self._arguments(forth) | {"weight": weight, "p_edge": chances, "edge_data": sums}

    def _pool_arguments(self, best: Ints, distinct: Ints, is_altruist: Bools) -> PoolArguments:
        """Return what makes the pool.

        ``best`` has one record for each arc, and ``distinct`` one for each donor on each arc.
        """
        # Files mark the end of a chain by arcs into altruists, which are no transplants.
        arcs = best[~is_altruist[self.v[best]]]
        notes = list(self.notes)
        if len(arcs) < len(best):
            notes.append(f"left out {plural(len(best) - len(arcs), 'arc')} into altruists")

        arguments = self._arguments(arcs) | {"altruists": is_altruist, "notes": notes}
        donors = self.donors
        if donors is None:
            return PoolArguments(arguments, self._vertex_details())

        arguments["donors"] = [donors[record] for record in arcs]
        others = np.setdiff1d(distinct, arcs)
        others = others[~is_altruist[self.v[others]]]
        spares = self._spares(others, arcs, donors)
        with_records = zip(donors, self.u.tolist(), strict=True)
        roster = frozenset([*with_records, *self.donor_vertices.items()])
        return PoolArguments(arguments, self._vertex_details(), spares, roster)

    def _spares(self, records: Ints, arcs: Ints, donors: Sequence[str]) -> Spares:
        """Return ``records`` as the spare donors of a pool that has the records ``arcs``."""
        arc_keys = self._arc_keys(arcs)
        order = np.argsort(arc_keys)
        arc_ids = order[arc_keys[order].searchsorted(self._arc_keys(records))]
        names = tuple(donors[record] for record in records)
        chances = None if self.p_edge is None else self.p_edge[records]
        return Spares(arc_ids, names, self.weight[records], chances)

    def _arc_keys(self, records: Ints) -> Ints:
        """Return a number for each record, which is equal for those of the same arc."""
        return pair_keys(len(self.labels), self.u[records], self.v[records], directed=True)

    def _place_of_first(self, records: Ints) -> str:
        place = self.place(int(records[0]))
        return "first at " + place if len(records) > 1 else place


def _number_donors(vertices: Ints, donors: Sequence[str]) -> Ints:
    """Return a number for each record's donor. Namesakes at two vertices are two donors."""
    numbers: dict[tuple[int, str], int] = {}
    givers = zip(vertices.tolist(), donors, strict=True)
    return np.array([numbers.setdefault(giver, len(numbers)) for giver in givers], np.int64)


class _RepeatPositions(NamedTuple):
    repeats: Ints
    """The position of each key that has occurred before."""
    originals: Ints
    """For each of those, the position at which it occurred first."""


def _find_repeats(keys: Ints) -> _RepeatPositions | None:
    """Return where keys are repeated, or ``None`` if all differ."""
    ordered = np.sort(keys)
    repeated_keys = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated_keys):
        return None

    # `np.unique` must sort indices, which is several times slower than sorting values. So it gets
    # only the suspects: the keys with the same remainder by `_FILTER_SIZE` as a repeated key.
    may_repeat = np.zeros(_FILTER_SIZE, bool)
    may_repeat[repeated_keys % _FILTER_SIZE] = True
    suspects = np.flatnonzero(may_repeat[keys % _FILTER_SIZE])

    _, first_of_group, group = np.unique(keys[suspects], return_index=True, return_inverse=True)
    is_repeat = first_of_group[group] != np.arange(len(suspects))
    originals = suspects[first_of_group[group[is_repeat]]]
    return _RepeatPositions(suspects[is_repeat], originals)
