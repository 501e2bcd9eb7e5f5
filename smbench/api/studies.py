"""Running a study.

`with_option_docs` documents the arguments that are flags too, from `base/command_options.py`.
"""

from __future__ import annotations  # so that `help` shows the names of the aliases

from collections.abc import Mapping
from pathlib import Path

from smbench.api.argument_types import (
    AlgorithmLike,
    GraphLike,
    MetricLike,
    Numbers,
    PathLike,
    RulesLike,
    SchedulerLike,
    Several,
    TruthLike,
)
from smbench.api.signatures import naming_unknown_settings
from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
from smbench.registry.discovery import Registry
from smbench.reports.results import Results
from smbench.study.runner import Progress, run_study
from smbench.study.study import make_study


@with_option_docs(command_options.RUN)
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
    runs: Numbers = None,
    expiry: Numbers = None,
    groups: Several[str] | None = None,
    skip_refused: bool | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    ceiling: bool | None = None,
    ceiling_effort: float | None = None,
    separately: bool | None = None,
    target: Numbers = None,
    target_by: str | None = None,
    trials: int | None = None,
    repeats: int | None = None,
    precision: float | None = None,
    exact: bool | None = None,
    engine: str | None = None,
    seed: int | None = None,
    fresh: bool | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    memory: float | None = None,
    scheduler: SchedulerLike | None = None,
    debug: bool | None = None,
    json: bool | None = None,
    rows: bool | None = None,
    full: bool | None = None,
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
    """Compare algorithms on graphs: how many tests they make, and how much those tests keep.

    The arguments are the flags of ``smbench run`` and the keys of a study file. Lists of values
    make a grid, and each combination gives one row. ``None`` leaves a setting as the file ``study``
    has it, or else at its default. If no limit is given, the degrees are 2, 3, 5 and 10.

    ``graphs`` may also hold paths, `Graph` objects, graphs of networkx or igraph, and data frames
    of edges. A dictionary names them, and a list in it is a family. ``sparsifiers`` may also hold
    functions of ``(graph, limits, rng)``, `Sparsifier` and `Adaptive` objects, and `variants`. A
    dictionary gives them names for reports. A truth, rules or a metric may be a function too.
    ``json`` has an effect only on the command line.

    ``fresh`` also replaces the seeds in SPECs, and cannot go with ``seed``. The drawn seed is in
    the result's ``settings["seed"]``, and repeating the run's folder uses it again.

    Args:
        study: The path of a study file, the name of a bundled study such as ``standard``, or a run
            folder to repeat.
        progress: A function that is called now and then as ``progress(done, total)``, in rows.

    Returns:
        The rows, their means and the ranking. An algorithm that fails raises no error: its rows
        say why in their ``status`` and ``message``, and the result's ``ok`` is false.

    Raises:
        InputError: If a setting or a file is wrong, or an algorithm does not apply to a problem.

    Example:
        >>> import smbench
        >>> results = smbench.run("kidney-64", ["iterated", "random"], degree=[2, 5], trials=200)
        >>> for row in results.rows:
        ...     print(row.sparsifier, row.degree_limit, round(row.ratio, 1))
        iterated 2 0.8
        random 2 0.7
        iterated 5 1.0
        random 5 0.9
    """
    settings = dict(locals())  # just the arguments, so this must stay the first statement
    del settings["study"], settings["progress"]
    study_file = None if study is None else Path(study)
    checked_study = make_study(study_file, settings)
    registry = Registry(checked_study.plugins)
    return Results.of(run_study(checked_study, registry, progress))
