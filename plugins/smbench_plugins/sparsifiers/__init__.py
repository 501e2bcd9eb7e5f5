"""The built-in sparsifiers and adaptive algorithms."""

import smbench
from smbench_plugins.sparsifiers import (
    adaptive,
    algorithm1,
    best,
    blum,
    bmatching,
    edcs,
    greedy,
    iterated,
    marginal,
    random,
    staged,
)


@smbench.hookimpl
def smbench_sparsifiers() -> list[smbench.Sparsifier]:
    return [
        smbench.Sparsifier(
            "algorithm1",
            algorithm1.algorithm1,
            size_parameters=("rounds", "epsilon"),
            check=algorithm1.check,
            pools=True,
        ),
        smbench.Sparsifier("edcs", edcs.edcs, size_parameters=("beta", "epsilon"), check=edcs.check),
        smbench.Sparsifier("greedy", greedy.greedy, pools=True),
        smbench.Sparsifier("random", random.random, pools=True),
        smbench.Sparsifier("iterated", iterated.iterated, size_parameters=("rounds",), pools=True),
        smbench.Sparsifier("bmatching", bmatching.bmatching, size_parameters=("rounds",)),
        smbench.Sparsifier("marginal", marginal.marginal, pools=True, continues=True, quick={"effort": 0.05}),
        smbench.Sparsifier("best", best.best, check=best.check),
        smbench.Sparsifier("blum", blum.blum, size_parameters=("rounds",), pools=True),
    ]


@smbench.hookimpl
def smbench_adaptive() -> list[smbench.Adaptive]:
    return [
        smbench.Adaptive("adaptive", adaptive.adaptive, size_parameters=("rounds",), pools=True),
        smbench.Adaptive("staged", staged.staged, pools=True),
    ]
