"""The text that smbench and a program exchange.

A *problem* is a header, a line for each vertex, and a line for each edge::

    n m degree queries budget cycles chains seed
    p_vertex cost altruist
    u v weight p_edge cost

An *answer* is one line ``k e1 ... ek``, which lists k edges by their ids. An adaptive program is
then sent a line of k ones and zeros, for the tests that passed and failed.

Programs in other people's hands depend on this text. Any change to it needs a new `VERSION`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smbench.base.errors import PluginError, plural, printable
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.model.terms import altruists_of, caps_of
from smbench.registry.parameters import spell

VERSION = "1"
VERSION_VARIABLE = "SMBENCH_PROTOCOL"
"""The environment variable in which a program finds the `VERSION`."""
SEED_LIMIT = 2**63
"""Every seed is below this, so that it fits a signed integer of 64 bits."""

_MOST_DIGITS = 18  # of a number in an answer, which then fits 64 bits
_MOST_QUOTED = 60  # bytes of a faulty line in a message
_FORM = "an answer is one line, k e1 ... ek"


class Tables(NamedTuple):
    """The columns of the lines that follow a problem's header, in their order."""

    p_vertex: Floats
    vertex_cost: Floats
    altruist: Ints
    u: Ints
    v: Ints
    weight: Floats
    p_edge: Floats
    edge_cost: Floats

    @classmethod
    def of(cls, graph: Graph, limits: Limits) -> "Tables":
        """Return the columns of a graph, with the costs that ``limits`` give it."""
        edge_cost, vertex_cost = limits.costs(graph)
        altruist = altruists_of(graph).astype(np.int64)
        of_edges = graph.u, graph.v, graph.weight, graph.p_edge, edge_cost
        return cls(graph.p_vertex, vertex_cost, altruist, *of_edges)

    def equals(self, other: "Tables") -> bool:
        """Return whether the other tables have the same numbers."""
        return all(map(np.array_equal, self, other))

    def text(self) -> bytes:
        """Return the lines of the vertices, and then those of the edges."""
        vertex_lines = _lines(self.p_vertex, self.vertex_cost, self.altruist)
        edge_lines = _lines(self.u, self.v, self.weight, self.p_edge, self.edge_cost)
        return vertex_lines + edge_lines


def _lines(*columns: NDArray[Any]) -> bytes:
    """Return a line for each row. A number has the fewest digits that read back as itself."""
    spelt_columns = []
    for column in columns:
        # A column often has few different values, and spelling them is what takes time.
        values, value_of_row = np.unique(column, return_inverse=True)
        spellings = np.array([spell(value) for value in values.tolist()], object)
        spelt_columns.append(spellings[value_of_row])
    rows = zip(*spelt_columns, strict=True)
    return "".join(" ".join(row) + "\n" for row in rows).encode()


def seed_from(rng: np.random.Generator) -> int:
    """Return the seed of a problem, from the generator of its call."""
    return int(rng.integers(SEED_LIMIT))


def header_text(graph: Graph, limits: Limits, seed: int) -> bytes:
    """Return the first line of a problem. It has 0 for a limit or a cap that there is not."""
    caps = caps_of(graph)
    given_limits = limits.degree or 0, limits.queries or 0, limits.budget or 0
    numbers = graph.n, graph.m, *given_limits, caps.get("cycles", 0), caps.get("chains", 0), seed
    return (" ".join(map(spell, numbers)) + "\n").encode()


def problem_text(graph: Graph, limits: Limits, seed: int) -> bytes:
    """Return a whole problem."""
    return header_text(graph, limits, seed) + Tables.of(graph, limits).text()


def outcomes_text(has_passed: Bools) -> bytes:
    """Return the line that tells an adaptive program which tests of its batch passed."""
    digits = [b"1" if passed else b"0" for passed in has_passed.tolist()]
    return b" ".join(digits) + b"\n"


def edges_in(answer: bytes) -> list[int]:
    """Return the edge ids in a program's answer. Raise `PluginError` if it is malformed."""
    words = answer.split()
    if not words:
        raise PluginError(f"it wrote an empty line; {_FORM}, and 0 lists no edge", "invalid")
    if not all(word.isdigit() and len(word) <= _MOST_DIGITS for word in words):
        raise PluginError(
            f"it wrote {quoted(answer)}; {_FORM}, of whole numbers from 0, "
            "and anything else belongs on standard error",
            "invalid",
        )

    count, *edges = map(int, words)
    if count != len(edges):
        raise PluginError(
            f"its line {quoted(answer)} announces {plural(count, 'edge')}, "
            f"but lists {len(edges):,}; {_FORM}",
            "invalid",
        )
    return edges


def quoted(output: bytes) -> str:
    """Return the start of some output of a program, in quotation marks and safe to print."""
    stripped = output.strip()
    start = printable(stripped[:_MOST_QUOTED].decode(errors="replace"))
    return f'"{start} ..."' if len(stripped) > _MOST_QUOTED else f'"{start}"'
