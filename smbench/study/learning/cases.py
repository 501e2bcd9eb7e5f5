"""The problems and limits of a study, without its algorithms and without its random numbers.

A *case* is one problem under one set of limits, on which `run` would give each algorithm a row. A
*candidate* is the algorithm that is being tuned, or that is asked to teach. `objective.py` and
`environment.py` bring one candidate at a time to the cases.

Whatever an algorithm must not know comes from a *hidden seed*. That covers the trials, and what a
truth draws. It is never the seed of a study, so no training can fit the luck of one.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from smbench.base.errors import InputError
from smbench.base.seeds import seed_of_trials, stream_of
from smbench.model.limits import Limits
from smbench.problem.problem import Problem
from smbench.registry.algorithms import variants_of
from smbench.registry.built_in import FixedPlan
from smbench.registry.discovery import Registry
from smbench.registry.scopes import PluginScope
from smbench.study.grid import Grid
from smbench.study.study import Study
from smbench.workers.calling import Call
from smbench.workers.configured import ConfiguredAlgorithm
from smbench.workers.handles import PluginHandle
from smbench.workers.store import ProblemSetting, ProcessState, Store


def _no_tests(graph: object, limits: object, rng: object) -> list[int]:
    return []


_ANY_ALGORITHM = FixedPlan("candidate", _no_tests, pools=True)
"""A grid needs an algorithm. This one applies to every problem, and is never called."""


class Case(NamedTuple):
    """One problem under one set of limits."""

    graph_name: str
    """What the rows of a study call its graph."""
    setting: ProblemSetting
    limits: Limits


class Candidate(NamedTuple):
    """An algorithm with its parameters, and a store that holds it beside the cases' graphs."""

    configured: ConfiguredAlgorithm
    store: Store

    def call(self, case: Case, problem: Problem, generators: str, *, exact: bool = False) -> Call:
        """Return its call on a case. Raise `InputError` if it does not apply to that problem."""
        configured = self.configured
        if reason := configured.refusal(problem, case.limits, exact=exact):
            raise InputError(reason)
        algorithm = configured.algorithm
        return Call(
            algorithm.name,
            configured.params,
            case.setting,
            case.limits,
            generators,
            algorithm.adaptive,
        )


class Cases:
    """The cases of a study. Making this loads the graphs, and raises `InputError` as `run` does."""

    def __init__(self, study: Study) -> None:
        if study.target:
            raise InputError("a study with a target has no fixed limits to train under")
        self._registry = Registry(study.plugins)
        only_problems = replace(
            study,
            sparsifiers=(_ANY_ALGORITHM,),
            also=(),
            baseline=None,
            bundled=study.bundled - {"sparsifiers"},
            tune=False,
            hard=False,  # those graphs are in no mean of a run either
        )
        grid = Grid(only_problems, self._registry)
        self.all = []
        for cell in grid.cells:
            _ = cell.problem  # this raises if the graph could not be made
            self.all.append(Case(cell.named.graph_name, cell.named.setting, cell.limits))
        # The plans of a candidate are only scored, so no metric of a plugin file is applied.
        self._store = replace(grid.store, metrics={}, threads=study.jobs or 1)

    def problem(self, case: Case, hidden_seed: int) -> Problem:
        """Return the problem of a case, with a truth that draws from the hidden seed."""
        return with_hidden_seed(self._store, hidden_seed).new_problem(case.setting, case.graph_name)

    def candidate(self, item: Any, hidden_seed: int) -> Candidate:
        """Return the one algorithm that ``item`` names, in any of the forms that `run` takes."""
        variant, *others = variants_of(item, self._registry)
        if others:
            count = 1 + len(others)
            raise InputError(f"these are {count:,} algorithms, but only `run` takes a grid")

        algorithm = variant.algorithm
        origin = self._registry.origin_of(algorithm)
        scope = origin.scope if origin else PluginScope()
        # Nothing is saved, so the code needs no digest. That would take longer than the scoring.
        handle = PluginHandle(algorithm.name, "", origin, algorithm, scope)
        configured = ConfiguredAlgorithm(algorithm, variant.params, "", origin=origin, scope=scope)

        # Each candidate gets a store of its own, so that several threads can score at once.
        plugins = self._store.plugins | {algorithm.name: handle}
        store = replace(self._store, plugins=plugins, process=ProcessState())
        return Candidate(configured, with_hidden_seed(store, hidden_seed))


def hidden_seed_of(seed: int, purpose: str) -> int:
    """Return a hidden seed, which follows from an ordinary ``seed`` and says nothing about it."""
    return stream_of(seed_of_trials(seed), "hidden", purpose)


def with_hidden_seed(store: Store, hidden_seed: int) -> Store:
    """Return a store with the same graphs and plugins, whose truths draw from another seed."""
    return replace(store.for_seed(hidden_seed), starts=store.starts)
