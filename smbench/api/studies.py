"""Running a study."""

from __future__ import (
    annotations,
)  # so that `help` shows the names of the aliases, and not all that they stand for

from collections.abc import Mapping
from pathlib import Path

from smbench.api.arguments import (
    AlgorithmLike,
    GraphLike,
    MetricLike,
    Numbers,
    PathLike,
    RulesLike,
    SchedulerLike,
    Several,
    TruthLike,
    naming_unknown_settings,
)
from smbench.registry.discovery import Registry
from smbench.reports.results import Results
from smbench.study.runner import Progress, run_study
from smbench.study.study import make_study


@naming_unknown_settings
def run(
    graphs: Several[GraphLike] | Mapping[str, Several[GraphLike]] | None = None,
    sparsifiers: Several[AlgorithmLike] | Mapping[str, AlgorithmLike] | None = None,
    *,
    study: PathLike | None = None,
    pv: Numbers = None,
    pe: Numbers = None,
    degree: Numbers = None,
    queries: Numbers = None,
    budget: Numbers = None,
    edge_cost: float | str | None = None,
    vertex_cost: float | str | None = None,
    cycles: Numbers = None,
    chains: Numbers = None,
    truth: Several[TruthLike] | None = None,
    rules: Several[RulesLike] | None = None,
    untested: bool | None = None,
    skip_refused: bool | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    ceiling: bool | None = None,
    separately: bool | None = None,
    target: Numbers = None,
    target_by: str | None = None,
    trials: int | None = None,
    repeats: int | None = None,
    precision: float | None = None,
    exact: bool | None = None,
    engine: str | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    memory: float | None = None,
    scheduler: SchedulerLike | None = None,
    debug: bool | None = None,
    json: bool | None = None,
    rows: bool | None = None,
    also: Several[AlgorithmLike] | None = None,
    baseline: str | None = None,
    tune: bool | None = None,
    hard: bool | None = None,
    metrics: Several[MetricLike] | None = None,
    plugins: Several[PathLike] | None = None,
    output: PathLike | None = None,
    force: bool | None = None,
    progress: Progress | None = None,
) -> Results:
    """Compare sparsifiers on graphs, over a grid of probabilities and limits.

    The arguments are the flags of ``smbench run`` and the keys of a study file. Those given override the file
    ``study``, and ``None`` leaves the default. ``progress(done, total)`` counts cells. ``study`` may
    also be a run folder, to repeat it. A dictionary names its graphs, and a list in it is a family.
    A dictionary of sparsifiers gives them display names.

    >>> results = run("kidney-64", ["algorithm1", "greedy"], degree=[2, 5], trials=200)
    >>> [(row.sparsifier, row.degree_limit) for row in results.rows]
    [('algorithm1', 2), ('greedy', 2), ('algorithm1', 5), ('greedy', 5)]
    """
    settings = {key: value for key, value in locals().items() if key not in ("study", "progress")}
    plan = make_study(None if study is None else Path(study), settings)
    return Results.of(run_study(plan, Registry(plan.plugins), progress))
