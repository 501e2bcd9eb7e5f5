"""What `smbench sparsify` prints of a plan: its size, its cost, its forecast and the next step.

A *plan* is the list of tests to make. If vertices cost something, it also has *people* to check,
who are listed in a second file. Its *forecasts* estimate what it will match: the first is for the
plan itself, and the others are for a few tests fewer or more. Its *ceiling* is an upper bound on
the ratio of any plan under the same limits.
"""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rich.console import Group, RenderableType

from smbench.base.errors import plural, some_of
from smbench.model.arrays import uniform_value
from smbench.model.columns import as_one_word
from smbench.model.groups import default_group
from smbench.model.limits import Limits
from smbench.model.terms import terms_of
from smbench.problem.ceiling.effort import CONFIDENCE
from smbench.problem.chances import Chances
from smbench.programme.forecast import Forecast
from smbench.programme.plans import Plan, PlanFiles
from smbench.reports import words
from smbench.reports.chance_view import groups_view
from smbench.reports.formatting import amount
from smbench.reports.widgets import text

_MOST_NAMES = 30  # in the printed list of the people to check


@dataclass(frozen=True)
class PlanReport:
    """A plan that has been written to a file. rich prints it, and `to_dict` gives it as JSON."""

    plan: Plan
    forecasts: Sequence[Forecast]
    """Empty if the graph is too large for a forecast."""
    sparsifier: str
    """The SPEC of the algorithm that chose the plan."""
    file: Path
    """Where the tests were written."""
    chances: Chances | None = None
    """What each group of patients keeps, if that was estimated."""
    wants_groups: bool = True
    """False if the user declined the groups, and so needs no advice on how to get them."""

    @property
    def notes(self) -> list[str]:
        """The notes from reading the graph, and then the sparsifier's."""
        from_sparsifier = [f"{self.sparsifier}: {note}" for note in self.plan.notes]
        return [*self.plan.graph.notes, *from_sparsifier]

    @property
    def next_step(self) -> str:
        """The sentences that say which files to fill in, and what to run afterwards."""
        if not len(self.plan.edges):
            return "There is nothing to fill in."
        then = f"Then run `{self._match_command}`, or plan another round with --after."
        if not self._people_file:
            return f"Fill in its outcomes with pass or fail. {then}"

        checks = (
            f"Fill in {self._people_file} with pass for who is still there, "
            "and fail for who is not."
        )
        if self.plan.needs_tests:
            return f"{checks} Fill in {self.file} with pass or fail. {then} Name both files."
        return (
            f"{checks} {then} As p_e is 1, that file is enough if no test can fail: "
            "tell `match` so with --pe 1."
        )

    @property
    def _match_command(self) -> str:
        """The command that matches by the plan's rules, unless `match` refuses those."""
        rules = self.plan.rules
        name, _, _ = rules.partition(":")
        if name in ("confirmed", "untested"):
            return "smbench match"
        return f"smbench match --rules {shlex.quote(rules)}"

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints. It speaks of costs and people only if there are costs."""
        plan = self.plan
        record = {
            "plan": self.file,
            "queries": len(plan.edges),
            "max_degree": self._max_degree,
            "warnings": plan.warnings,
            "forecast": [_forecast_record(forecast, plan.limits) for forecast in self.forecasts],
            "ceiling": plan.ceiling,
        }
        if self.chances:
            record["group"] = self.chances.column
            record["groups"] = self.chances.groups
        if plan.limits.has_costs:
            record["cost"] = plan.cost
            record["people"] = list(map(str, plan.people))
            record["people_file"] = self._people_file
        return record

    def __rich__(self) -> RenderableType:
        limits = self.plan.limits
        lines = [self._tests_sentence()]
        if limits.vertex_cost:
            lines.append(self._people_sentence())
        if limits.has_costs:
            lines.append(self._cost_sentence())
        lines += _forecast_sentences(self.forecasts, self.plan.ceiling, limits)
        return Group(*map(text, lines), *self._groups())

    def _groups(self) -> Iterator[RenderableType]:
        """Yield the table of the groups, or else any advice on how to get it."""
        column = default_group(self.plan.graph)
        if self.chances:
            yield groups_view(self.chances)
        elif column and self.wants_groups:
            flag = f"--group {as_one_word(column)}"
            yield text(f"To see how much of their chance sensitized patients keep, add {flag}.")

    @property
    def _max_degree(self) -> int:
        degrees = self.plan.graph.degrees(self.plan.edges)
        return int(degrees.max(initial=0))

    @property
    def _people_file(self) -> Path | None:
        return PlanFiles.of(self.file, self.plan.limits).people

    def _tests_sentence(self) -> str:
        graph = self.plan.graph
        tests = plural(len(self.plan.edges), "test")
        edges = plural(graph.m, terms_of(graph).edge)

        pv = uniform_value(graph.p_vertex)
        pe = uniform_value(graph.p_edge)
        defaults = {"default_pv": not graph.has_p_vertex, "default_pe": not graph.has_p_edge}
        chances = words.probabilities(pv, pe, defaults)
        return (
            f"{self.file}: {tests} of {edges}, at most {self._max_degree} a vertex, "
            f"chosen by {self.sparsifier} for {chances}."
        )

    def _people_sentence(self) -> str:
        people = list(map(str, self.plan.people))
        place = f"{self._people_file}: " if self._people_file else ""
        names = f": {some_of(people, _MOST_NAMES)}" if people else ""
        return f"{place}{plural(len(people), 'person', 'people')} to check{names}."

    def _cost_sentence(self) -> str:
        plan = self.plan
        limits = plan.limits
        sentence = f"It costs {_money(plan.cost)}"
        if limits.budget:
            sentence += f" of the budget of {_money(limits.budget)}"
        if limits.vertex_cost:
            edge_costs, _ = limits.costs(plan.graph)
            for_tests = float(edge_costs[plan.edges].sum())
            if for_tests:
                for_people = plan.cost - for_tests
                sentence += f": {_money(for_tests)} for tests and {_money(for_people)} for people"
        return f"{sentence}."


def _money(value: float) -> str:
    return f"{value:,.12g}"


def _forecast_record(forecast: Forecast, limits: Limits) -> dict[str, Any]:
    left_out = () if limits.has_costs else ("cost", "people")
    return {key: value for key, value in vars(forecast).items() if key not in left_out}


def _forecast_sentences(
    forecasts: Sequence[Forecast], ceiling: float | None, limits: Limits
) -> Iterator[str]:
    """Yield what the plan is expected to match, what other sizes would, and what any plan could."""
    if not forecasts:
        yield "For what it is expected to keep, run `smbench evaluate`."
        return
    chosen, *alternatives = forecasts
    if chosen.ratio is None:
        yield "Nothing can be matched."
        return

    kept = f"{chosen.ratio:.1%} ± {chosen.margin:.1%}"
    yield f"It is expected to match a weight of {amount(chosen.value)}: {kept} of the best."
    for other in alternatives:
        change = _change_in_spending(chosen, other, limits)
        yield f"{change}: {amount(other.value)}, or {other.ratio:.1%}."

    if ceiling is None:
        return
    # The gain starts from the least that the ratio may be, to allow for the forecast's error.
    most_gain = _percent_rounded_up(ceiling - chosen.least_ratio)
    bound = f"No plan under these limits keeps over {_percent_rounded_up(ceiling):.1f}%"
    if ceiling == 1:
        bound = "No ceiling below 100% was proved for these limits"
    gain = f"another could gain {most_gain:.1f} points at most"
    yield f"{bound}: {gain}, with {CONFIDENCE:.0%} confidence."


def _percent_rounded_up(bound: float) -> float:
    """Return a share as a percentage, rounded up to one decimal: 0.8231 gives 82.4."""
    return words.thousandths_rounded_up(max(0, bound)) / 10


def _change_in_spending(chosen: Forecast, other: Forecast, limits: Limits) -> str:
    """Return how another plan differs from the chosen one, as in ``With 5 more tests``.

    Without a budget it counts tests. Under one it counts money, or people if tests are free.
    """
    extra_tests = other.queries - chosen.queries
    extra_cost = other.cost - chosen.cost
    more_or_fewer = "more" if extra_tests > 0 else "fewer"
    if not (limits.budget and extra_cost):
        tests = plural(abs(extra_tests), f"{more_or_fewer} test")
        return f"With {tests}"

    more_or_less = "more" if extra_cost > 0 else "less"
    money = f"{_money(abs(extra_cost))} {more_or_less}"
    if limits.edge_cost:
        return f"For {money}"

    extra_people = other.people - chosen.people
    people = plural(abs(extra_people), f"{more_or_fewer} person", f"{more_or_fewer} people")
    if limits.vertex_cost == 1:  # the money would only repeat the number of people
        return f"With {people}"
    return f"With {people}, for {money}"
