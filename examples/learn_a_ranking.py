"""Learn a ranking of edges with scikit-learn, and race it on graphs that nobody knew.

The model predicts from an edge's surroundings how often the best matching holds that edge. The
sparsifier then tests the edges with the highest predictions.

pip install scikit-learn
python examples/learn_a_ranking.py
"""

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits

import smbench

KINDS = [
    "kidney:pairs=128",
    "kidney:pairs=128:weights=lognormal",
    "dating:people=80",
    "erdos-renyi:n=100:m=600:weights=uniform",
]


def features(graph):
    """Return a row for each edge: its own numbers, and how it compares at each of its ends."""
    worth = graph.weight * graph.p_realized
    ends = np.array([graph.u, graph.v])
    worth_at = np.bincount(ends.ravel(), np.tile(worth, 2), graph.n)
    share = worth / worth_at[ends]
    # A vertex is in demand if its edges are a large share of what its neighbours have.
    demand = np.bincount(ends.ravel(), share[::-1].ravel(), graph.n)

    own = [graph.weight / graph.weight.mean(), graph.p_realized]
    # An edge has no direction, so the smaller of two ends' numbers always comes first.
    of_ends = [np.sort(pair, axis=0) for pair in (graph.degrees()[ends], share, demand[ends])]
    return np.vstack([*own, *of_ends]).T


training = smbench.load_graphs([f"{kind}:seed=101..130" for kind in KINDS], probabilities=200)
model = HistGradientBoostingRegressor(random_state=0)
model.fit(
    np.vstack([features(graph) for graph in training]),
    np.concatenate([graph.edge_data["q_edge"] for graph in training]),
)


def learned(graph, limits, rng):
    # In a study each process has one core, and further threads would only wait for each other.
    with threadpool_limits(smbench.usable_threads()):
        predictions = model.predict(features(graph))
    return limits.take(graph, (-predictions).argsort())


graphs = [f"{kind}:seed=1..10" for kind in KINDS]
algorithms = [learned, "marginal", "greedy"]
results = smbench.run(graphs, algorithms, degree=3, repeats=2, baseline="marginal", fresh=True)
print(results)
