"""The default study as one would write it on networkx: plain_networkx.py POOL.graphml TRIALS
REPEATS.
"""

import random
import sys
from collections import Counter
from statistics import mean

import networkx

Edge = tuple[str, str]
P_VERTEX, P_EDGE = 0.9, 0.5


def realize(graph: networkx.Graph) -> set[Edge]:
    present = {vertex for vertex in graph if random.random() < P_VERTEX}
    return {
        (u, v) for u, v in graph.edges if u in present and v in present and random.random() < P_EDGE
    }


def matching(edges: set[Edge]) -> set[Edge]:
    found = networkx.max_weight_matching(networkx.Graph(edges))
    return {(u, v) if (u, v) in edges else (v, u) for u, v in found}


def algorithm1(graph: networkx.Graph, limit: int) -> set[Edge]:
    return set().union(*(matching(realize(graph)) for _ in range(limit)))


def greedy(graph: networkx.Graph, limit: int) -> set[Edge]:
    chosen, degree = set(), Counter[str]()
    for u, v in random.sample(list(graph.edges), len(graph.edges)):
        if degree[u] < limit and degree[v] < limit:
            chosen.add((u, v))
            degree.update((u, v))
    return chosen


def edcs(graph: networkx.Graph, limit: int) -> set[Edge]:
    chosen, degree, beta, changed = set(), Counter[str](), limit + 1, True
    while changed:
        changed = False
        for edge in graph.edges:
            load = degree[edge[0]] + degree[edge[1]]
            if load > beta if edge in chosen else load < beta - 1:
                (degree.subtract if edge in chosen else degree.update)(edge)
                chosen ^= {edge}
                changed = True
    return chosen


if __name__ == "__main__":
    pool, trials, repeats = networkx.read_graphml(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
    realizations = [realize(pool) for _ in range(trials)]
    optimum = mean(len(matching(edges)) for edges in realizations)
    for limit in 2, 3, 5, 10:
        for sparsifier in algorithm1, edcs, greedy:
            plans = [sparsifier(pool, limit) for _ in range(repeats)]
            value = mean(len(matching(plan & edges)) for plan in plans for edges in realizations)
            print(sparsifier.__name__, limit, value / optimum)
