"""Small random histories, and a simulation of them that shares no code with smbench."""

import itertools

import numpy as np

import smbench


def random_history(seed, *, n=11, runs=4, cycles=3, chains=2, with_list=True):
    """A pool, or a two-way graph if `cycles` is None. No two packings weigh the same."""
    rng = np.random.default_rng(seed)
    altruists = [0, 1] if cycles else []
    ends = itertools.permutations(range(n), 2) if cycles else itertools.combinations(range(n), 2)
    u, v = np.array([(a, b) for a, b in ends if b not in altruists and rng.random() < 0.45]).T
    arrival = rng.integers(0, runs, n)
    columns = {
        "arrival": [str(run) for run in arrival],
        "departure": [str(run) for run in arrival + rng.integers(1, runs + 1, n)],
        "away": [str(run + 1) if rng.random() < 0.3 else "" for run in arrival],
        "side": [str(rng.choice(["left", "right"])) for _ in range(n)],
    }
    arguments = {"vertex_data": columns, "p_vertex": 1, "name": f"history {seed}"}
    if with_list:
        arguments["edge_data"] = {"will fail": rng.random(len(u)) < 0.35}
    weight = rng.uniform(1, 9, len(u))
    if not cycles:
        return smbench.Graph(n, u, v, weight, **arguments)
    caps = {"cycles": cycles, "chains": chains, "altruists": altruists}
    return smbench.Pool(n, u, v, weight, **caps, **arguments)


def attending(graph, run):
    columns = graph.vertex_data
    return {
        vertex
        for vertex in range(graph.n)
        if int(columns["arrival"][vertex]) <= run < int(columns["departure"][vertex])
        and columns["away"][vertex] != str(run)
    }


def edges_among(graph, vertices):
    return {edge for edge in range(graph.m) if {graph.u[edge], graph.v[edge]} <= vertices}


def exchanges_among(graph, edges, *, capped=True):
    """Each as a frozen set of edges."""
    if not graph.directed:
        return {frozenset([edge]) for edge in edges}
    found = set()
    paths = [[edge] for edge in edges]
    while paths:
        path = paths.pop()
        first, last = graph.u[path[0]], graph.v[path[-1]]
        is_chain = graph.altruists[first]
        if capped and len(path) > (graph.chains if is_chain else graph.cycles):
            continue
        if is_chain or first == last:
            found.add(frozenset(path))
        if first != last:
            for edge in edges:
                if graph.u[edge] == last and graph.v[edge] not in graph.v[path]:
                    paths.append([*path, edge])
    return found


def members(graph, edges):
    return {int(end) for edge in edges for end in (graph.u[edge], graph.v[edge])}


def best_of(graph, exchanges):
    """The edges of the heaviest packing, by trying every one."""
    by_members = {frozenset(): frozenset()}
    for exchange in exchanges:
        new_members = members(graph, exchange)
        for used, edges in list(by_members.items()):
            if used.isdisjoint(new_members):
                rivals = [edges | exchange, by_members.get(used | new_members, frozenset())]
                by_members[used | new_members] = max(rivals, key=lambda one: weight(graph, one))
    return max(by_members.values(), key=lambda edges: weight(graph, edges))


def weight(graph, edges):
    return float(graph.weight[list(edges)].sum())


def simulate(graph, runs, algorithm, expiry=None):
    """For each run, the number of tests and the matched edges."""
    fails = set(np.flatnonzero(graph.edge_data["will fail"]))
    matched, tested, course = set(), set(), []
    for run in range(runs):
        if expiry and run % expiry == 0:
            tested = set()
        edges = edges_among(graph, attending(graph, run) - matched)
        wanted = edges
        if algorithm == "offer":
            wanted = best_of(graph, exchanges_among(graph, edges - (tested & fails)))
        new_tests = wanted - tested
        tested |= new_tests
        chosen = best_of(graph, exchanges_among(graph, (edges & tested) - fails))
        matched |= members(graph, chosen)
        course.append((len(new_tests), chosen))
    return course


def hindsight(graph, runs):
    fails = set(np.flatnonzero(graph.edge_data["will fail"]))
    exchanges = set()
    for run in range(runs):
        exchanges |= exchanges_among(graph, edges_among(graph, attending(graph, run)) - fails)
    return best_of(graph, exchanges)


def loosest_hindsight(graph, runs):
    """The same if an exchange may have any length, and take its arcs from any runs."""
    fails = set(np.flatnonzero(graph.edge_data["will fail"]))
    edges = set().union(*(edges_among(graph, attending(graph, run)) for run in range(runs)))
    return best_of(graph, exchanges_among(graph, edges - fails, capped=False))
