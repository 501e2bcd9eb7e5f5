from helpers import priority

import smbench


def pick(graph, limits, rng):
    return limits.take(graph, priority(graph).argsort(kind="stable"))


@smbench.hookimpl
def smbench_sparsifiers():
    return [smbench.Sparsifier("north", pick)]
