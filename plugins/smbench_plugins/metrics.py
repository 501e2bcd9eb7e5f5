"""The built-in metrics. A metric is a further number that a study reports for each plan."""

import numpy as np
from numpy.typing import ArrayLike

import smbench


def coverage(graph: smbench.Graph, edges: ArrayLike) -> float:
    """The share of the vertices with an edge that get a test."""
    with_a_test = int(np.count_nonzero(graph.degrees(edges)))
    with_an_edge = int(np.count_nonzero(graph.degrees()))
    return with_a_test / max(1, with_an_edge)  # a graph without edges gets 0


@smbench.hookimpl
def smbench_metrics() -> list[smbench.Metric]:
    """Return the built-in metrics."""
    return [smbench.Metric("coverage", coverage)]
