"""Rules that a plugin's functions spell out. They hear the outcomes of tests, and nothing else of a realization."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import edge_ids
from smbench.model.terms import require_two_way
from smbench.problem.rules.rules import FoulCheck, Parts, Ruleset


@dataclass
class Custom(Ruleset):
    name: str
    final: Callable[..., Any]
    """Like ``foul``, it passes only a copy of the graph on to the plugin."""
    foul: Callable[..., Any] | None
    pools: bool
    digest: str
    """Of the plugin's code and parameters."""

    def _contents_(self) -> object:
        return self.name, self.pools, self.digest

    def __post_init__(self) -> None:
        self.has_fouls = self.foul is not None

    def check(self, problem: Parts) -> None:
        if not self.pools:
            fault = (
                "cannot take a pool of cycles and chains, as they are not declared with pools=True"
            )
            require_two_way(problem.graph, f"the rules {self.name} {fault}")
        super().check(problem)

    def arrange(self, tests: Ints) -> Ints:
        return tests

    def propose(
        self, problem: Parts, tests: Ints, outcomes: Bools, rng: np.random.Generator | None
    ) -> Ints:
        result = self.final(problem.graph, tests.astype(np.int64), outcomes.copy())
        try:
            return problem.solver.exchanges_of(edge_ids(problem.graph, result))
        except InputError as error:
            raise PluginError(
                f"the rules {self.name} gave no matching: {error}", "invalid"
            ) from None

    def foul_check(self, problem: Parts, world: Bools) -> FoulCheck:
        if (foul := self.foul) is None:
            return super().foul_check(problem, world)
        graph, earlier = problem.graph, list[int]()

        def check(batch: list[int]) -> str | None:
            tests = np.array(earlier, np.int64)
            earlier.extend(batch)
            reason = foul(graph, tests, world[tests], np.array(batch, np.int64))
            return f"a foul under the rules {self.name}: {reason}" if reason else None

        return check
