"""The public functions. Each command of the command line is a thin call of one of them.

Wherever a graph is wanted, a SPEC, a path, a `Graph`, or a graph of networkx or igraph will do.
"""

import itertools
import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from smbench.analysis.analysis import EDGE_COLUMNS, Analysis, analyze_graph
from smbench.analysis.guarantees import measured_sizes
from smbench.analysis.probabilities import Sampler
from smbench.analysis.theory import Theory
from smbench.authoring import conformance
from smbench.errors import InputError
from smbench.experiment.runner import Progress, build_once, run_study
from smbench.experiment.study import check_setting, make_study
from smbench.files.writing import staging, write_table
from smbench.model.convert import as_graph
from smbench.model.graph import Graph, Ints, edge_ids
from smbench.notes import collecting_notes
from smbench.planning import plans
from smbench.planning.inspection import Inspection, inspect_graph
from smbench.registry.catalogue import Plugin, catalogue
from smbench.registry.discovery import Registry
from smbench.registry.graphs import find_writer, graph_maker
from smbench.registry.kinds import Sparsifier
from smbench.registry.specs import single
from smbench.reports.results import Results
from smbench.runs.folder import RunFolder
from smbench.runs.regressions import Comparison, Thresholds, compare_runs

PathLike = str | os.PathLike[str]
Numbers = float | str | Sequence[float | str | None] | None


def run(
    graphs: Any = None,
    sparsifiers: Any = None,
    *,
    study: PathLike | None = None,
    pv: Numbers = None,
    pe: Numbers = None,
    degree: Numbers = None,
    queries: Numbers = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Results:
    """Compare sparsifiers on graphs, over a grid of probabilities and limits.

    A sparsifier is a SPEC, a `Sparsifier`, an `Adaptive` or a plain function. The other ``settings`` are
    the keys of a study file, such as ``trials``, ``repeats``, ``seed``, ``jobs``, ``plugins`` and ``output``;
    all arguments override those of the file ``study``. ``progress(done, total)`` counts cells.

    >>> results = run("kidney-64", ["algorithm1", "greedy"], degree=[2, 5], trials=200)
    >>> [(row.sparsifier, row.degree_limit) for row in results.rows]
    [('algorithm1', 2), ('greedy', 2), ('algorithm1', 5), ('greedy', 5)]
    """
    settings |= {"graphs": graphs, "sparsifiers": sparsifiers, "pv": pv, "pe": pe, "degree": degree, "queries": queries}
    plan = make_study(None if study is None else Path(study), settings)
    return Results.of(run_study(plan, Registry(plan.plugins), progress))


def load_run(folder: PathLike) -> Results:
    """The results saved by ``run(..., output=folder)``, also if that run was cut short."""
    return Results.of(RunFolder(Path(folder)).load())


def load_graph(
    graph: Any, *, pv: float | None = None, pe: float | None = None, seed: int = 0, plugins: Iterable[PathLike] = ()
) -> Graph:
    """Read or generate one graph. ``pv`` and ``pe`` replace its own probabilities.

    >>> load_graph("regular:n=10:degree=3")
    <Graph 'regular:n=10:degree=3': 10 vertices, 15 edges, unweighted>
    """
    return _load(graph, _registry(plugins), pv, pe, seed)


def _registry(plugins: Iterable[PathLike]) -> Registry:
    return Registry(check_setting("plugins", plugins if isinstance(plugins, str | os.PathLike) else list(plugins)))


def _load(graph: Any, registry: Registry, pv: float | None, pe: float | None, seed: int) -> Graph:
    p_vertex, p_edge = (None if p is None else _one(key, p) for key, p in (("pv", pv), ("pe", pe)))
    if isinstance(graph, str | os.PathLike):
        graph = graph_maker(single(os.fspath(graph)), registry, check_setting("seed", seed))[1]()
    return as_graph(graph).replace(p_vertex=p_vertex, p_edge=p_edge)


def _one(key: str, value: Any) -> Any:
    first, *others = check_setting(key, value)
    if others:
        raise InputError(f"{key} takes one value here; only `run` takes a grid")
    return first


def inspect(
    graph: Any, *, pv: float | None = None, pe: float | None = None, seed: int = 0, plugins: Iterable[PathLike] = ()
) -> Inspection:
    """What a graph is like, and what its reader understood and left out."""
    return inspect_graph(load_graph(graph, pv=pv, pe=pe, seed=seed, plugins=plugins))


def export(
    graph: Any,
    output: PathLike,
    *,
    format: str | None = None,
    pv: float | None = None,
    pe: float | None = None,
    seed: int = 0,
    plugins: Iterable[PathLike] = (),
) -> list[str]:
    """Write a graph in the format that the ending names, and return any notes on reading it back."""
    registry, path = _registry(plugins), Path(output)
    write = find_writer(path, registry, format)
    _protect(path, graph)
    loaded = _load(graph, registry, pv, pe, seed)
    with collecting_notes() as notes, staging(path) as draft:
        write(loaded, draft)
    return [note.replace(str(draft.parent) + os.sep, str(path).removesuffix(path.name)) for note in notes]


def _protect(output: Path, graph: Any) -> None:
    """Refuse to write over the user's graph, or over test results."""
    if isinstance(graph, str | os.PathLike) and output.is_file():
        source = Path(single(os.fspath(graph)).name)
        if source.is_file() and source.samefile(output):
            raise InputError(f"{output} is the graph itself; choose another name")
    plans.refuse_if_outcomes(output)


def sparsify(
    graph: Any,
    sparsifier: Any = "marginal",
    *,
    degree: int | None = None,
    queries: int | None = None,
    output: PathLike | None = None,
    pv: float | None = None,
    pe: float | None = None,
    seed: int = 0,
    plugins: Iterable[PathLike] = (),
) -> plans.Plan:
    """Choose the tests for one graph, as the first repeat of `run` would. ``output`` takes the plan.

    >>> len(sparsify("kidney-64", "iterated", queries=30).edges)
    30
    """
    registry = _registry(plugins)
    if output is not None:
        _protect(Path(output), graph)
    loaded = _load(graph, registry, pv, pe, seed)
    limits = {"degree": [_one("degree", [degree])], "queries": [_one("queries", [queries])]}
    built = build_once(
        make_study(None, {"graphs": loaded, "sparsifiers": sparsifier, "seed": seed, **limits}), registry
    )
    if output is not None:
        plans.write_plan(loaded, built.edges, Path(output))
    return plans.Plan(loaded, built.edges, built.notes)


def evaluate(
    graph: Any, plan: Any, *, encoding: str | None = None, progress: Progress | None = None, **settings: Any
) -> Results:
    """Score a fixed set of tests: a plan file, the result of `sparsify`, or edge ids.

    The ``settings`` are those of `run`. Every row of a plan file counts, whatever its outcome.
    """
    study = make_study(None, settings)
    registry = Registry(study.plugins)
    loaded = _load(graph, registry, None, None, study.seed)
    if isinstance(plan, str | os.PathLike):
        plan = plans.read_plan(loaded, os.fspath(plan), outcomes=False, encoding=encoding).planned
    edges: Ints = np.unique(edge_ids(loaded, plan.edges if isinstance(plan, plans.Plan) else plan))
    fixed = Sparsifier("plan", lambda graph, limits, rng: edges)
    study = replace(study, graphs=(loaded,), sparsifiers=(fixed,), degree=study.degree or (None,), repeats=1)
    return Results.of(run_study(study, registry, progress))


def match(
    graph: Any,
    outcomes: PathLike,
    *,
    dropped: Iterable[Hashable] = (),
    encoding: str | None = None,
    seed: int = 0,
    plugins: Iterable[PathLike] = (),
) -> plans.Match:
    """The best matching among the edges that a filled-in plan confirms, without the ``dropped`` vertices."""
    loaded = load_graph(graph, seed=seed, plugins=plugins)
    plan = plans.read_plan(loaded, os.fspath(outcomes), outcomes=True, encoding=encoding)
    return plans.best_confirmed(loaded, plan, [dropped] if isinstance(dropped, str) else dropped)


def analyze(
    graph: Any,
    *,
    epsilon: float = 0.1,
    tau: float | None = None,
    rounds: int = 20,
    constant: float = 1.0,
    ties: str = "random",
    trials: int = 1000,
    output: PathLike | None = None,
    pv: float | None = None,
    pe: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    plugins: Iterable[PathLike] = (),
    progress: Progress | None = None,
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
    registry, done = _registry(plugins), itertools.count(1)
    if output is not None:
        _protect(Path(output), graph)
    loaded = _load(graph, registry, pv, pe, seed)

    def tick() -> None:
        if progress:
            progress(next(done), 2 * study.trials + rounds)

    sampler = Sampler(loaded, study.seed, ties == "random", study.workers, tick)
    analysis = analyze_graph(sampler, Theory.of(loaded, epsilon, constant), tau=tau, rounds=rounds, trials=study.trials)
    analysis.summary["measured"] = measured_sizes(loaded, registry, study.seed, study.trials)
    if output is not None:
        write_table(Path(output), EDGE_COLUMNS, analysis.edge_rows())
    return analysis


def report(results: Results | PathLike, output: PathLike) -> list[Path]:
    """Write an HTML page, figures and tables into the folder ``output``, and return their paths."""
    from smbench.reports.bundle import write_bundle

    return write_bundle(_results(results), Path(output))


def compare(
    old: Results | PathLike,
    new: Results | PathLike,
    *,
    threshold: float = Thresholds.ratio,
    queries_threshold: float = Thresholds.queries,
    degree_threshold: int = Thresholds.degree,
) -> Comparison:
    """Find the cells that got worse, beyond both chance and a threshold. Runs with none in common are refused."""
    return compare_runs(_results(old), _results(new), Thresholds(threshold, queries_threshold, degree_threshold))


def _results(results: Results | PathLike) -> Results:
    return results if isinstance(results, Results) else load_run(results)


def plugins(files: Iterable[PathLike] = ()) -> list[Plugin]:
    """The sparsifiers, adaptive algorithms, sources and formats that are installed or in the given files."""
    return catalogue(_registry(files))


def check_plugin(spec: str, *, plugins: Iterable[PathLike] = (), timeout: float = 30) -> conformance.Conformance:
    """Try a plugin on awkward input, in isolation. ``.ok`` says whether it passed."""
    return conformance.check_plugin(single(spec), _registry(plugins), check_setting("timeout", timeout))
