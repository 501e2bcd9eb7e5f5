"""A truth that smbench does not have.

In a storm, every third vertex is away and every edge is half as likely.
"""

import numpy as np

import smbench

CHANCE = 0.4


def states(graph, rng):
    stormy = graph.replace(
        p_vertex=graph.p_vertex * (np.arange(graph.n) % 3 > 0), p_edge=graph.p_edge / 2
    )
    return [(1 - CHANCE, graph), (CHANCE, stormy)]


def storms(graph, rng):
    (_, calm), (_, stormy) = states(graph, rng)
    return lambda trial: stormy if trial.random() < CHANCE else calm


@smbench.hookimpl
def smbench_truths():
    return [smbench.Truth("storms", storms, states=states)]
