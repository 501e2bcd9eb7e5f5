"""The built-in algorithms, and the two hooks through which smbench finds them.

A *sparsifier* returns all its tests at once. An *adaptive* algorithm also gets an oracle, asks it
for one batch of tests after another, and returns nothing. To add either, write a function in a
module of its own and list it below; `random.py` is the shortest example. The function's docstring
is the help that `smbench plugins` prints, and its keyword-only arguments are its parameters.

Like anyone's plugins, these use only the public API. They share `common.py` (types and small
helpers), `ordering.py` (which edges come first), `spending.py` (budgets), `exchange_selection.py`
(whole cycles and chains) and `trial_cache.py`. The modules `marginal_*.py` and `pool_*.py` are
parts of `marginal`, and `staged` and `sampled-lp` use some of them too. `linear_program.py` and
`limit_rows.py` serve the two algorithms that solve a linear program.

An algorithm may be listed with a ``check``, which smbench calls before any work, so that it can
refuse a graph or its parameters.
"""

import smbench
from smbench_plugins.sparsifiers import (
    adaptive,
    algorithm1,
    baselines,
    best,
    blum,
    bmatching,
    commit_best,
    commit_fewest,
    commit_lp,
    commit_orders,
    commit_prices,
    edcs,
    frequent,
    greedy,
    iterated,
    lookahead,
    marginal,
    random,
    recourse,
    sampled_lp,
    staged,
    stepwise,
    vetting,
)

COMPILED_AS = "the built-in algorithms"
"""What this folder's numba code is called in the notice that says it is being compiled."""
COMMIT = ("commit",)
"""The rules of the `commit-*` algorithms, under which an edge that passes is matched at once."""


@smbench.hookimpl
def smbench_sparsifiers() -> list[smbench.Sparsifier]:
    """Return the algorithms that choose all their tests at once."""
    return [
        smbench.Sparsifier(
            "algorithm1",
            algorithm1.algorithm1,
            size_parameters=("rounds", "epsilon"),
            check=algorithm1.check,
            pools=True,
        ),
        smbench.Sparsifier("frequent", frequent.frequent, pools=True, continues=True),
        smbench.Sparsifier(
            "edcs", edcs.edcs, size_parameters=("beta", "epsilon"), check=edcs.check
        ),
        smbench.Sparsifier("greedy", greedy.greedy, pools=True),
        smbench.Sparsifier("random", random.random, pools=True),
        smbench.Sparsifier("iterated", iterated.iterated, size_parameters=("rounds",), pools=True),
        smbench.Sparsifier("bmatching", bmatching.bmatching, size_parameters=("rounds",)),
        smbench.Sparsifier(
            "marginal", marginal.marginal, pools=True, continues=True, quick={"effort": 0.05}
        ),
        smbench.Sparsifier("best", best.best, check=best.check, pools=True),
        smbench.Sparsifier("blum", blum.blum, size_parameters=("rounds",), pools=True),
        smbench.Sparsifier("stepwise", stepwise.stepwise, pools=True, continues=True),
        smbench.Sparsifier("recourse", recourse.recourse, pools=True, own_size=True),
        smbench.Sparsifier("offer", baselines.offer, pools=True, continues=True, own_size=True),
        smbench.Sparsifier(
            "everything", baselines.everything, pools=True, continues=True, own_size=True
        ),
        smbench.Sparsifier(
            "lookahead", lookahead.lookahead, pools=True, continues=True, quick={"effort": 0.05}
        ),
        smbench.Sparsifier(
            "sampled-lp", sampled_lp.sampled_lp, check=sampled_lp.check, pools=True, continues=True
        ),
    ]


@smbench.hookimpl
def smbench_adaptive() -> list[smbench.Adaptive]:
    """Return the algorithms that test in rounds."""
    return [
        smbench.Adaptive("adaptive", adaptive.adaptive, size_parameters=("rounds",), pools=True),
        smbench.Adaptive("staged", staged.staged, pools=True),
        smbench.Adaptive("vetting", vetting.vetting, pools=True),
        smbench.Adaptive("commit-greedy", commit_orders.commit_greedy, rules=COMMIT),
        smbench.Adaptive("commit-fewest", commit_fewest.commit_fewest, rules=COMMIT),
        smbench.Adaptive(
            "commit-ranking",
            commit_orders.commit_ranking,
            rules=COMMIT,
            check=commit_orders.check_bipartite,
        ),
        smbench.Adaptive("commit-prices", commit_prices.commit_prices, rules=COMMIT),
        smbench.Adaptive(
            "commit-best", commit_best.commit_best, rules=COMMIT, check=commit_best.check
        ),
        smbench.Adaptive("commit-lp", commit_lp.commit_lp, rules=COMMIT, check=commit_lp.check),
    ]
