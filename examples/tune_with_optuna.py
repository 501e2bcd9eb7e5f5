"""Tune two parameters of a sparsifier with Optuna, and then measure it on graphs that nobody knew.

pip install optuna
python examples/tune_with_optuna.py
"""

import optuna

import smbench

KIND = "kidney:pairs=100:individual=true"


def ranked(graph, limits, rng, *, caution: float = 1.0, crowding: float = 0.0):
    """Take heavy and likely edges first, and avoid those whose ends have many others."""
    degree = graph.degrees()
    rivals = degree[graph.u] * degree[graph.v]
    score = graph.weight * graph.p_realized**caution / rivals**crowding
    return limits.take(graph, (-score).argsort())


score = smbench.objective(f"{KIND}:seed=101..105", degree=3, trials=200)


def ratio_of(trial):
    caution = trial.suggest_float("caution", 0, 2)
    crowding = trial.suggest_float("crowding", 0, 2)
    return score(smbench.variants(ranked, caution=caution, crowding=crowding))


optuna.logging.set_verbosity(optuna.logging.WARNING)
search = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=0))
search.optimize(ratio_of, n_trials=60)

# The best of many scores is too high, so the figure to report comes from a fresh run.
algorithms = {"tuned": smbench.variants(ranked, **search.best_params), "untuned": ranked}
results = smbench.run(f"{KIND}:seed=1..10", algorithms, degree=3, fresh=True)
print(search.best_params)
print(results)
