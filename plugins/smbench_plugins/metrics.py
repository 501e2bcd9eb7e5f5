"""The built-in metrics."""

import numpy as np
from numpy.typing import ArrayLike

import smbench


def coverage(graph: smbench.Graph, edges: ArrayLike) -> float:
    """The share of the vertices with an edge that get a test."""
    return int(np.count_nonzero(graph.degrees(edges))) / max(
        1, int(np.count_nonzero(graph.degrees()))
    )


@smbench.hookimpl
def smbench_metrics() -> list[smbench.Metric]:
    return [smbench.Metric("coverage", coverage)]
