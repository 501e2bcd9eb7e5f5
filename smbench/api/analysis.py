"""`analyze`: computing, for one graph, the quantities with which a paper's proofs argue.

The paper is that of Farhadi, Gilbert and Hajiaghayi (2022), whose model smbench starts from. Other
modules call it the *source paper*. A *round* here is one of its Algorithm 1, which draws a random
outcome and adds the best matching in it to the plan. It is not a programme's round of tests.

`with_option_docs` documents the arguments that are flags too, from `base/command_options.py`.
"""

import itertools
from pathlib import Path

from smbench.api.argument_types import Chance, GraphLike, PathLike, Plugins
from smbench.api.arguments import load, registry_of
from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
from smbench.base.errors import InputError
from smbench.files.outputs import guarding
from smbench.files.results import is_only_table
from smbench.files.writing import write_table
from smbench.model.terms import require_two_way
from smbench.problem.analysis.analysis import EDGE_COLUMNS, Analysis, analyze_graph
from smbench.problem.analysis.probabilities import Sampler
from smbench.problem.analysis.theory import Theory
from smbench.study.guarantees import measured_sizes
from smbench.study.runner import Progress
from smbench.study.study import make_study

# `constant` must be below this, which is far above any useful value, and keeps out infinity.
_LEAST_REFUSED_CONSTANT = 1e100


@with_option_docs(command_options.ANALYZE)
def analyze(
    graph: GraphLike,
    *,
    epsilon: float = 0.1,
    tau: float | None = None,
    rounds: int = 20,
    constant: float = 1.0,
    ties: str = "random",
    trials: int = 1000,
    output: PathLike | None = None,
    pv: Chance = None,
    pe: Chance = None,
    seed: int = 0,
    jobs: int | None = None,
    plugins: Plugins = (),
    progress: Progress | None = None,
    force: bool = False,
) -> Analysis:
    """Compute for a graph the quantities in the proofs of Farhadi, Gilbert and Hajiaghayi (2022).

    It estimates how often each edge is in the best matching, and follows the paper's steps with
    those numbers. :doc:`/analysis` explains the paper's terms.

    Returns:
        The quantities of each step, for the whole graph and for each edge.

    Raises:
        InputError: If an argument is out of range, or the graph is a pool or cannot be read.

    Example:
        >>> import smbench
        >>> analysis = smbench.analyze("karate", trials=50, rounds=5)
        >>> len(list(analysis.edge_rows()))
        78
    """
    # No study is run. One is made only to check these settings, and to turn `jobs` into a number.
    study = make_study(file=None, overrides={"trials": trials, "seed": seed, "jobs": jobs})
    _check_parameters(tau, rounds, constant, ties)
    # The block records which files are read. `outputs` keeps that record after the block, and
    # refuses to write over an input or over a file that is not this command's own.
    with guarding("analyze", force) as outputs:
        registry = registry_of(plugins)
        loaded = load(graph, registry, seed=seed, pv=pv, pe=pe)
    require_two_way(loaded, "the paper's analysis is of two-way exchanges, not of a pool")
    if output is not None:
        outputs.check(Path(output), _is_earlier_analysis)

    steps_done = itertools.count(1)
    # One set of trials estimates how often each edge is matched, and a fresh set of the same size
    # tries the paper's procedures with those estimates. Each trial and each round is one step.
    steps_in_all = 2 * study.trials + rounds

    def report_step() -> None:
        if progress:
            progress(next(steps_done), steps_in_all)

    sampler = Sampler(
        loaded, study.seed, random_ties=ties == "random", jobs=study.workers, tick=report_step
    )
    # The values of the paper's parameters at which its guarantees are proved, for this graph.
    theory = Theory.of(loaded, epsilon, constant)
    analysis = analyze_graph(sampler, theory, tau=tau, rounds=rounds, trials=study.trials)
    # For comparison, the smallest values tried of the parameters R (Algorithm 1's rounds) and beta
    # (of the sparsifier `edcs`) that already reach the guaranteed ratios on this graph.
    analysis.summary["measured"] = measured_sizes(loaded, registry, study.seed, study.trials)
    analysis.summary["warnings"] = list(loaded.warnings)

    if output is not None:
        outputs.check(Path(output), _is_earlier_analysis)  # again, as the work may have been long
        write_table(Path(output), EDGE_COLUMNS, analysis.edge_rows())
    return analysis


def _check_parameters(tau: float | None, rounds: int, constant: float, ties: str) -> None:
    # Each condition negates what is valid, so that NaN is refused too. `Theory` checks epsilon.
    if tau is not None and not 0 < tau <= 1:
        raise InputError("tau must be above 0 and at most 1")
    if not rounds >= 1:
        raise InputError("rounds must be at least 1")
    if not 0 < constant < _LEAST_REFUSED_CONSTANT:
        raise InputError("constant must be above 0")
    if ties not in ("random", "fixed"):
        raise InputError("ties must be random or fixed")


def _is_earlier_analysis(path: Path) -> bool:
    """Return whether a file holds only what `analyze` writes, and so may be replaced."""
    return is_only_table(path, EDGE_COLUMNS)
