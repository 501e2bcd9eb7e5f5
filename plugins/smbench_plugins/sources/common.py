"""Parameter types and steps that several sources share."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import NDArray

import smbench

MAX_EDGES = 100_000_000

Size = Annotated[int, Ge(1), Le(10_000_000)]
PoolSize = Annotated[int, Ge(1), Le(50_000)]  # every pair of members is looked at
Share = Annotated[float, Ge(0), Le(1)]
Weights = Literal["none", "uniform", "lognormal", "integer"]
Indices = NDArray[np.integer[Any]]


def check_edges(expected: float) -> None:
    if expected > MAX_EDGES:
        raise smbench.InputError(f"about {expected:,.0f} edges are over the limit of {MAX_EDGES:,}")


def draw_weights(kind: Weights, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    if kind == "uniform":
        return rng.random(count)
    if kind == "lognormal":
        return rng.lognormal(size=count)
    return rng.integers(1, 101, count).astype(np.float64) if kind == "integer" else np.ones(count)


def pairs_where(
    rows: int, columns: int, test: Callable[[Indices], NDArray[np.bool_]]
) -> tuple[Indices, Indices]:
    """The true cells of a matrix that ``test`` gives a block of rows at a time, to bound the memory."""
    found, counts = [], np.empty(0, int)
    for block in np.array_split(np.arange(rows), 1 + rows * columns // 2**22):
        row, column = np.nonzero(cells := test(block))
        found.append((block[row], column))
        counts = np.append(counts, cells.sum(axis=1))
        # The rows are drawn alike, so the first show how many edges are to come. It refuses once that is beyond doubt.
        left, doubt = (
            rows - len(counts),
            6 * counts.std() / math.sqrt(len(counts) or 1) if len(counts) > 50 else np.inf,
        )
        if counts.sum() + left * max(0, counts.sum() / (len(counts) or 1) - doubt) > MAX_EDGES:
            check_edges(counts.mean() * rows)
    return np.concatenate([row for row, _ in found]), np.concatenate(
        [column for _, column in found]
    )


def individual_chances(graph: smbench.Graph, rng: np.random.Generator) -> smbench.Graph:
    return graph.replace(
        p_vertex=rng.uniform(0.5, 1, graph.n), p_edge=rng.uniform(0.05, 0.95, graph.m)
    )
