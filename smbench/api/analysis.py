"""The paper's analysis."""

import itertools
from pathlib import Path

from smbench.api.arguments import Chance, GraphLike, PathLike, Plugins, load, registry_of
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
    """Carry out the paper's analysis, with ``rounds`` rounds of Algorithm 1. ``output`` takes a table of edges.

    ``tau`` is the theory's unless given, and ``constant`` is the C in its beta.
    """
    study = make_study(None, {"trials": trials, "seed": seed, "jobs": jobs})
    for name, valid, expected in (
        ("tau", tau is None or 0 < tau <= 1, "above 0 and at most 1"),
        ("rounds", rounds >= 1, "at least 1"),
        ("constant", 0 < constant < 1e100, "above 0"),
        ("ties", ties in ("random", "fixed"), "random or fixed"),
    ):
        if not valid:
            raise InputError(f"{name} must be {expected}")
    with guarding("analyze", force) as outputs:
        registry, done = registry_of(plugins), itertools.count(1)
        loaded = load(graph, registry, pv, pe, seed)
    require_two_way(loaded, "the paper's analysis is of two-way exchanges, not of a pool")
    if output is not None:
        outputs.check(Path(output), _is_analysis)

    def tick() -> None:
        if progress:
            progress(next(done), 2 * study.trials + rounds)

    sampler = Sampler(loaded, study.seed, ties == "random", study.workers, tick)
    analysis = analyze_graph(
        sampler, Theory.of(loaded, epsilon, constant), tau=tau, rounds=rounds, trials=study.trials
    )
    analysis.summary["measured"] = measured_sizes(loaded, registry, study.seed, study.trials)
    analysis.summary["warnings"] = list(loaded.warnings)
    if output is not None:
        outputs.check(Path(output), _is_analysis)  # again, as the work may have been long
        write_table(Path(output), EDGE_COLUMNS, analysis.edge_rows())
    return analysis


def _is_analysis(path: Path) -> bool:
    return is_only_table(path, EDGE_COLUMNS)
