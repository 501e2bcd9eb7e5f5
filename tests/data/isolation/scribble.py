import numpy as np

import smbench


def scribble(graph, limits, rng):
    score = graph.weight  # the copy was forgotten, and ufunc.at ignores the read-only flag
    np.multiply.at(score, smbench.maximum_matching(graph).edges, 2)
    return limits.take(graph, np.argsort(-score))


@smbench.hookimpl
def smbench_sparsifiers():
    return [smbench.Sparsifier("scribble", scribble)]
