"""Choosing the final matching by rules, for `match`.

An edge is *confirmed* if the results allow it: it passed, and has lost no end since. In a study,
rules may propose other edges too, which then count if they happen to exist. A real programme cannot
leave that to chance, so here such rules are refused. `final_matching.py` calls `MatchRules.choose`.

The *ledger* holds the results of all files. A *criterion* is a number by which rules judge a
matching, such as its transplants.
"""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.kernels.matching.solve import Matching
from smbench.kernels.packing.clock import limiting
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph
from smbench.model.loans import Lender
from smbench.model.terms import terms_of
from smbench.model.used_columns import with_vertex_column_read
from smbench.problem.problem import Problem
from smbench.problem.rules.commit import Commit
from smbench.problem.rules.confirmed import Confirmed
from smbench.problem.rules.rules import Ruleset
from smbench.problem.rules.untested import Untested
from smbench.programme.results.ledger import Ledger, Outcomes
from smbench.registry.algorithms import parts_of
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Rules, canonical_spec
from smbench.workers.parts import PartCaller, rules_of


class Choice(NamedTuple):
    """The matching that some rules chose, and what is known of it."""

    matching: Matching
    bound: float
    """A weight that no matching of the confirmed edges exceeds."""
    proved: bool
    """Whether it is proved best: by weight under the default rules, and else by the criteria."""
    criteria: dict[str, float]
    """Its value by each criterion that the rules name."""
    warnings: list[str]
    """That time ran out, if it did."""


@dataclass(frozen=True)
class MatchRules:
    """The rules of one call of `match`. Make them with `MatchRules.of`."""

    spec: str
    plugin: Rules
    caller: PartCaller
    ruleset: Ruleset

    @staticmethod
    def of(rules: object, registry: Registry) -> "MatchRules":
        """Return the rules that a SPEC, a `Rules` or a function stands for, or refuse them."""
        (plugin, params), *others = parts_of(Rules, [rules], registry)
        if others:
            raise InputError(f"these are {1 + len(others):,} rules, but only `run` takes a grid")
        assert isinstance(plugin, Rules)

        spec = canonical_spec(plugin, params)
        # With a function to call on a change, the plugin gets a copy of the graph.
        lender = Lender(on_change=lambda: None)
        caller = PartCaller(f"the rules {spec}", params=params, lender=lender)
        if origin := registry.origins.get(plugin):
            caller = replace(caller, scope=origin.scope)

        ruleset = rules_of(plugin, caller)
        if isinstance(ruleset, Untested):
            raise InputError(
                f"the rules {spec} propose transplants that have passed no test, which `match` "
                "never does; leave out --rules, or plan their tests with `sparsify --after`"
            )
        return MatchRules(spec, plugin, caller, ruleset)

    @property
    def are_default(self) -> bool:
        """Whether they take the heaviest matching of the confirmed edges."""
        return isinstance(self.ruleset, Confirmed)

    def with_columns_read(self, graph: Graph) -> Graph:
        """Return the same graph, in which the columns that the rules read count as used."""
        if self.plugin.columns is None:
            return graph
        names = self.caller.call(list, self.caller.bound(self.plugin.columns)())
        for name in names:
            self.caller.call(graph.column, name)  # which refuses a column that is missing
            graph = with_vertex_column_read(graph, name)
        return graph

    def choose(self, ledger: Ledger, outcomes: Outcomes, time_limit: float | None) -> Choice:
        """Return the rules' matching of the confirmed edges, within some seconds for each solve."""
        problem = Problem(outcomes.graph, rules=self.ruleset).after(outcomes.known)
        if self.are_default:
            return _heaviest(problem, time_limit)

        problem.check(exact=False)
        tests, is_confirmed = _tests_in_order(ledger, outcomes)
        if isinstance(self.ruleset, Commit):
            _check_nobody_passed_twice(outcomes, tests[is_confirmed])
        with limiting(time_limit) as limit:
            proposal = self.ruleset.propose(problem, tests, is_confirmed, None)
        matching = problem.solver.matching_of(proposal)
        self._check_all_confirmed(outcomes, matching.edges, tests[is_confirmed])

        warnings = []
        if limit.missing:
            warnings.append(f"time ran out, so the rules {self.spec} may have a better matching")
        return Choice(
            matching=matching,
            bound=max(_heaviest(problem, time_limit).bound, matching.value),
            proved=self.plugin.exact and not limit.missing,
            criteria=self._criteria(problem.graph, tests, is_confirmed, matching.edges),
            warnings=warnings,
        )

    def _check_all_confirmed(self, outcomes: Outcomes, matched: Ints, confirmed: Ints) -> None:
        unconfirmed = np.setdiff1d(matched, confirmed).tolist()
        if not unconfirmed:
            return
        edge = unconfirmed[0]
        graph = outcomes.graph
        first, second = graph.labels[graph.u[edge]], graph.labels[graph.v[edge]]
        link = terms_of(graph).link
        raise InputError(
            f"the rules {self.spec} chose {first!r} {link} {second!r}, but "
            f"{_why_unconfirmed(outcomes, edge)}; `match` proposes only what the results confirm"
        )

    def _criteria(
        self, graph: Graph, tests: Ints, passed: Bools, matched: Ints
    ) -> dict[str, float]:
        if self.plugin.criteria is None:
            return {}
        criteria = self.caller.bound(self.plugin.criteria)
        values = criteria(graph, tests.copy(), passed.copy(), matched.copy())
        if not isinstance(values, Mapping) or not all(map(_is_finite, values.values())):
            raise PluginError(
                f"the criteria of the rules {self.spec} must be a dict of finite numbers", "invalid"
            )
        return {str(name): _plain_number(value) for name, value in values.items()}


def _heaviest(problem: Problem, time_limit: float | None) -> Choice:
    with limiting(time_limit):
        best = problem.confirmed()
    warnings = []
    if not best.proved:
        warnings.append(
            "time ran out, so this matching is not proved best; one may weigh up to "
            f"{best.bound:,.12g}"
        )
    bound = best.bound or best.value  # only a pool's matching comes with a bound
    return Choice(best, bound, best.proved, {}, warnings)


def _tests_in_order(ledger: Ledger, outcomes: Outcomes) -> tuple[Ints, Bools]:
    """Return the edges that passed or failed, as the results list them, and which are confirmed.

    Edges that passed by checks alone come last.
    """
    graph = outcomes.graph
    known = outcomes.known
    answered = {*known.passed, *known.failed}
    in_order = dict.fromkeys([*ledger.tested_edges, *known.passed])
    tests = np.array([edge for edge in in_order if edge in answered], np.int64)

    has_lost_an_end = np.isin([graph.u[tests], graph.v[tests]], known.dropped).any(axis=0)
    return tests, np.isin(tests, known.passed) & ~has_lost_an_end


def _check_nobody_passed_twice(outcomes: Outcomes, confirmed: Ints) -> None:
    """Refuse results that ``commit`` cannot have given, as rows do not prove which came first."""
    graph = outcomes.graph
    edge_at: dict[int, int] = {}
    for edge in confirmed.tolist():
        for vertex in int(graph.u[edge]), int(graph.v[edge]):
            earlier = edge_at.setdefault(vertex, edge)
            if earlier != edge:
                raise InputError(
                    "under the rules commit a pair is matched as soon as it passes, but "
                    f"{graph.labels[vertex]!r} passed twice, at {outcomes.places[earlier]} and "
                    f"{outcomes.places[edge]}; leave out --rules to choose among all that passed"
                )


def _why_unconfirmed(outcomes: Outcomes, edge: int) -> str:
    known = outcomes.known
    if edge in known.failed:
        return f"that test failed, at {outcomes.places[edge]}"
    if edge in known.passed or edge in known.withdrawn:
        return "one of them, or the donor, has dropped out"
    return "that has passed no test"


def _is_finite(value: Any) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value)


def _plain_number(value: Any) -> float:
    """Return a number, even one of numpy's, as Python's. A count stays an integer."""
    return int(value) if isinstance(value, numbers.Integral) else float(value)
