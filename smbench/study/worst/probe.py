"""One quick measurement of some algorithms on one block graph, all within a worker."""

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import digest_of, stream_of
from smbench.model.arrays import Floats
from smbench.model.blocks import Blocks
from smbench.problem.problem import Problem
from smbench.registry.kinds import Algorithm
from smbench.study.worst.moves import TINY_EDGES
from smbench.workers.configured import ConfiguredAlgorithm
from smbench.workers.store import Setting, Store
from smbench.workers.tasks import Build, Call, Optimum, Play, Score

_VERTEX_TRIALS = 4000  # vertices times trials, which keeps the noise of a ratio below 0.01
_VERTEX_REPEATS = 30  # on a small graph, one plan's luck counts for much
_ADAPTIVE_SHARE = 0.2  # of the trials, as each calls the algorithm
_EXACT_EDGES_OTHERWISE = 6  # for an adaptive algorithm or other rules, where each outcome costs a call


class Probed(NamedTuple):
    ratios: list[float]
    """Empty if the graph was refused."""
    refusal: str = ""


@dataclass(frozen=True)
class Probe:
    blocks: Blocks
    calls: tuple[Call, ...]
    """Their settings name no graph yet."""
    round: int
    """Each has trials and generators of its own."""
    effort: int = 1
    """The number of measurements, of which it takes the mean."""

    def run(self, store: Store) -> Probed:
        graph, parts = self.blocks.graph(), []
        for part in range(self.effort):
            # Whatever a truth draws once for a graph and seed is drawn anew too, or the search would fit it.
            own = store.for_seed(stream_of(store.method.seed, self.round, part))
            parts.append(self._measure(own, self.calls[0].setting._replace(graph=own.add_graph(graph))))
            if parts[-1].refusal:
                return parts[-1]
        return Probed(np.mean([part.ratios for part in parts], axis=0).tolist())

    def _measure(self, store: Store, setting: Setting) -> Probed:
        algorithms = [cast(Algorithm, store.plugins[call.algorithm].component()) for call in self.calls]
        try:
            (problem := store.problem(setting)).check(exact=False)
        except InputError as error:
            return Probed([], str(error))
        for call, algorithm in zip(self.calls, algorithms, strict=True):
            if reason := ConfiguredAlgorithm(algorithm, call.params, "").refusal(problem, call.limits, exact=False):
                return Probed([], reason)
        adaptive = any(algorithm.adaptive for algorithm in algorithms)
        stream = None if _is_exact(problem, adaptive=adaptive) else stream_of(store.method.seed)
        count = np.clip(_VERTEX_TRIALS / problem.graph.n, 16, 400) * (_ADAPTIVE_SHARE if adaptive else 1)
        trials, repeats = range(max(4, int(count))), range(min(4, 1 + _VERTEX_REPEATS // problem.graph.n))
        optimum = Optimum(setting, stream, trials).run(store).values.mean()
        if not optimum > 0:
            return Probed([], "nothing can be matched at these chances")
        ratios = []
        for call, algorithm in zip(self.calls, algorithms, strict=True):
            own = replace(call, setting=setting, generators=digest_of(call.generators, store.method.seed))
            try:
                ratios.append(float(_values(store, own, stream, trials, repeats, algorithm).mean() / optimum))
            except PluginError as error:
                raise PluginError(f"{call.algorithm}: {error}", error.status) from error
        return Probed(ratios)


def _is_exact(problem: Problem, *, adaptive: bool) -> bool:
    most = TINY_EDGES if problem.enumerates_quickly and not adaptive else _EXACT_EDGES_OTHERWISE
    if problem.graph.m > most:
        return False
    try:
        problem.check(exact=True)
    except InputError:
        return False
    return True


def _values(
    store: Store, call: Call, stream: int | None, trials: range, repeats: range, algorithm: Algorithm
) -> Floats:
    if algorithm.adaptive:
        plays = Play(call, stream, repeats if stream is None else trials).run(store)
        return np.concatenate([played.scores.values for played in plays])
    built = Build(call, repeats[:1]).run(store)
    built += Build(call, repeats[1:]).run(store) if built[0].used_generator else []
    if stream is None:
        plans = {one.edges.tobytes(): one.edges for one in built}
        value = {key: Score(call.setting, [plan], None, trials).run(store)[0].values for key, plan in plans.items()}
        return np.concatenate([value[one.edges.tobytes()] for one in built])
    cuts = itertools.pairwise(np.linspace(0, len(trials), len(built) + 1, dtype=int))  # each plan takes its share
    tasks = (
        Score(call.setting, [one.edges], stream, trials[slice(*cut)]) for one, cut in zip(built, cuts, strict=True)
    )
    return np.concatenate([task.run(store)[0].values for task in tasks])


@dataclass(frozen=True)
class Spending:
    """How many tests an algorithm makes in each join, in one call."""

    blocks: Blocks
    call: Call

    def run(self, store: Store) -> list[int]:
        call = replace(self.call, setting=self.call.setting._replace(graph=store.add_graph(self.blocks.graph())))
        if cast(Algorithm, store.plugins[call.algorithm].component()).adaptive:
            tests = Play(call, 0, range(1)).tests(store)
        else:
            tests = Build(call, range(1)).run(store)[0].edges
        return list(np.bincount(self.blocks.edges()[2, tests], minlength=len(self.blocks.joins)).tolist())
