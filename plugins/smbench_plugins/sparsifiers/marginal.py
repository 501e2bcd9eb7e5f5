def marginal(graph, limits, rng): pass
