import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import smbench


def worth(weight):
    return np.sqrt(weight)


def fanout(graph, limits, rng, *, start: str = "fork"):
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        score = pool.submit(worth, np.array(graph.weight)).result()
    return limits.take(graph, np.argsort(-score, kind="stable"))


@smbench.hookimpl
def smbench_sparsifiers():
    return [smbench.Sparsifier("fanout", fanout)]
