"""What `sparsify`, `evaluate` and `match` print of a plan, its chances and the matching."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from rich.console import Group, RenderableType

from smbench.base.errors import plural, some_of
from smbench.model.arrays import uniform_value
from smbench.model.limits import Limits
from smbench.model.terms import terms_of
from smbench.problem.chances import Chances
from smbench.programme.final_matching import Match
from smbench.programme.forecast import Forecast
from smbench.programme.plans import Plan, PlanFiles
from smbench.programme.review.unused_cells import UnusedCell, text_with_places
from smbench.programme.review_sheet import TITLE
from smbench.reports.summaries import BLANK, table, text
from smbench.reports.words import amount, probabilities

_MOST_NAMES = 30


@dataclass(frozen=True)
class PlanReport:
    plan: Plan
    forecasts: Sequence[Forecast]
    sparsifier: str
    file: Path

    @property
    def notes(self) -> list[str]:
        return [*self.plan.graph.notes, *(f"{self.sparsifier}: {note}" for note in self.plan.notes)]

    @property
    def _max_degree(self) -> int:
        return int(self.plan.graph.degrees(self.plan.edges).max(initial=0))

    @property
    def _people_file(self) -> Path | None:
        return PlanFiles.of(self.file, self.plan.limits).people

    @property
    def next_step(self) -> str:
        if not len(self.plan.edges):
            return "There is nothing to fill in."
        then = "Then run `smbench match`, or plan another round with --after."
        if not self._people_file:
            return f"Fill in its outcomes with pass or fail. {then}"
        checks = f"Fill in {self._people_file} with pass for who is still there, and fail for who is not."
        if self.plan.needs_tests:
            return f"{checks} Fill in {self.file} with pass or fail. {then} Name both files."
        return f"{checks} {then} As p_e is 1, that file is enough if no test can fail: tell `match` so with --pe 1."

    def to_dict(self) -> dict[str, Any]:
        plan = self.plan
        spending = {
            "cost": plan.cost,
            "people": list(map(str, plan.people)),
            "people_file": self._people_file,
        }
        left_out = () if plan.limits.has_costs else spending
        return {
            "plan": self.file,
            "queries": len(self.plan.edges),
            "max_degree": self._max_degree,
            "warnings": self.plan.warnings,
            "forecast": [
                {key: x for key, x in vars(one).items() if key not in left_out}
                for one in self.forecasts
            ],
            "ceiling": self.plan.ceiling,
        } | (spending if plan.limits.has_costs else {})

    def __rich__(self) -> RenderableType:
        graph = self.plan.graph
        defaults = {"default_pv": not graph.has_p_vertex, "default_pe": not graph.has_p_edge}
        chances = probabilities(
            uniform_value(graph.p_vertex), uniform_value(graph.p_edge), defaults
        )
        tests = f"{plural(len(self.plan.edges), 'test')} of {plural(graph.m, terms_of(graph).edge)}"
        chosen = f"{self.file}: {tests}, at most {self._max_degree} a vertex, chosen by {self.sparsifier} for {chances}."  # noqa: E501
        lines = [chosen, *self._spending()]
        return Group(
            *map(text, lines), _forecasts(self.forecasts, self.plan.ceiling, self.plan.limits)
        )

    def _spending(self) -> Iterator[str]:
        plan, limits = self.plan, self.plan.limits
        parts = ""
        if limits.vertex_cost:
            names = f": {some_of(list(map(str, plan.people)), _MOST_NAMES)}" if plan.people else ""
            place = f"{self._people_file}: " if self._people_file else ""
            yield f"{place}{plural(len(plan.people), 'person', 'people')} to check{names}."
            fees = float(limits.costs(plan.graph)[0][plan.edges].sum())
            parts = (
                f": {_money(fees)} for tests and {_money(plan.cost - fees)} for people"
                if fees
                else ""
            )
        if limits.has_costs:
            within = f" of the budget of {_money(limits.budget)}" if limits.budget else ""
            yield f"It costs {_money(plan.cost)}{within}{parts}."


def _money(value: float) -> str:
    return f"{value:,.12g}"


def _change(plan: Forecast, other: Forecast, limits: Limits) -> str:
    """In the terms of the limit: tests, money, or people if only they cost anything."""
    tests, people, cost = (
        other.queries - plan.queries,
        other.people - plan.people,
        other.cost - plan.cost,
    )
    more = "more" if tests > 0 else "fewer"
    if not (limits.budget and cost):
        return f"With {plural(abs(tests), f'{more} test')}"
    money = f"{_money(abs(cost))} {'more' if cost > 0 else 'less'}"
    if limits.edge_cost:
        return f"For {money}"
    count = plural(abs(people), f"{more} person", f"{more} people")
    return f"With {count}" if limits.vertex_cost == 1 else f"With {count}, for {money}"


def _forecasts(found: Sequence[Forecast], ceiling: float | None, limits: Limits) -> RenderableType:
    if not found or found[0].ratio is None:
        return text(
            "Nothing can be matched."
            if found
            else "For what it is expected to keep, run `smbench evaluate`."
        )
    plan, *others = found
    lines = [
        f"It is expected to match a weight of {amount(plan.value)}: {plan.ratio:.1%} ± {plan.margin:.1%} of the best."
    ]
    lines += [
        f"{_change(plan, other, limits)}: {amount(other.value)}, or {other.ratio:.1%}."
        for other in others
    ]
    if ceiling is not None:
        top, gain = (
            math.ceil(1000 * max(0, x) - 1e-6) / 10 for x in (ceiling, ceiling - plan.least_ratio)
        )
        lines.append(
            f"No plan under these limits keeps over {top:.1f}%: another could gain {gain:.1f} points at most."
        )
    return Group(*map(text, lines))


def chances_view(found: Chances) -> RenderableType:
    rows = [
        (
            *(group["group"] or "(blank)", f"{group['vertices']:,}", f"{group['tests']:.1f}"),
            *(
                f"{group[key]:.3f} ±{2 * group[f'{key}_se']:.3f}"
                for key in ("chance", "chance_if_all_tested")
            ),
            f"{len(group['untested']):,}",
        )
        for group in found.groups
    ]
    titles = ["group", "vertices", "tests each", "chance", "if all were tested", "no test"]
    lists = [(f" ({group['group']})", group["untested"]) for group in found.groups] or [
        ("", found.untested)
    ]
    named = [
        text(f"Could be matched, but have no test{name}: {some_of(labels, 30)}", "yellow")
        for name, labels in lists
        if labels
    ]
    groups = [table(titles, rows)] if rows else []
    sampled = text(
        f"The vertices' chances are estimated from {plural(found.trials, 'random trial')}, not enumerated."
    )
    return Group(
        BLANK, sampled, *groups, *(named or [text("All who could be matched have a test.")])
    )


def match_record(result: Match) -> dict[str, Any]:
    """With every label as text."""
    groups = {
        key: [list(map(str, group)) for group in getattr(result, key)]
        for key in ("pairs", "cycles", "chains")
    }
    labels = {key: list(map(str, getattr(result, key))) for key in ("dropped", "unmatched")}
    fields = {key: value for key, value in vars(result).items() if key not in ("terms", "checked")}
    if result.checked:
        labels["checked"] = list(map(str, result.checked))
    unused = [
        [row._asdict() | {"cells": [cell._asdict() for cell in row.cells]} for row in rows]
        for rows in result.unused
    ]
    return (
        fields
        | groups
        | labels
        | {"transplants": [one._asdict() for one in result.transplants], "unused": unused}
    )


def match_view(result: Match) -> RenderableType:
    tests = (
        f"Tests: {result.passed:,} passed, {result.failed:,} failed, {result.untested:,} untested."
    )
    if result.checked:
        tests += f" Checked and still there: {plural(len(result.checked), 'person', 'people')}."
    gone = [*map(str, result.dropped), *(f"donor {name}" for name in result.dropped_donors)]
    dropped = f" Dropped out: {', '.join(gone)}." if gone else ""
    return Group(
        Group(_transplants(result), BLANK) if result.pairs else Group(),
        _cells_that_stand_out(result),
        text(
            f"{plural(len(result.pairs), result.terms.match)} matched, of total weight {result.value:,.12g}",
            "bold",
        ),
        text(tests + dropped),
    )


def _cells_that_stand_out(result: Match) -> RenderableType:
    """Each once and whole, even in an ignored column, as a remark may have come since that was declared harmless."""
    places_by_cell: dict[UnusedCell, set[str]] = {}
    for row in chain.from_iterable(result.unused):
        for cell in (cell for cell in row.cells if cell.stands_out):
            places_by_cell.setdefault(cell, set()).add(row.place)
    if not places_by_cell:
        return Group()

    texts_by_column: dict[str, list[str]] = {}
    for cell, places in sorted(places_by_cell.items(), key=lambda item: len(item[1])):
        texts_by_column.setdefault(cell.column, []).append(
            text_with_places(cell.text, sorted(places))
        )
    lines = [f"{column}: {', '.join(texts)}" for column, texts in texts_by_column.items()]
    return Group(
        text("Unused cells that are unlike most of their column", "bold"), *map(text, lines), BLANK
    )


def where_unused_cells_are(result: Match, output: Path | None) -> str | None:
    """Return a line that says where to read a matching's unused cells. ``output`` is where it was saved, if at all."""
    if not any(row.cells for rows in result.unused for row in rows):
        return None
    start = "The rows of these transplants have cells that were not used."
    if output is None:
        return f"{start} Add -o matching.xlsx to get them all on a sheet to check and sign."
    place = f"on the sheet '{TITLE}'" if output.suffix.lower() == ".xlsx" else "in the last column"
    return f"{start} Read them {place}."


def _transplants(result: Match) -> RenderableType:
    """A line for each donor or row of results. An exchange's name, and an edge's weight, stand in its first."""
    rows, previous = [], ""
    for weight, made in zip(result.weights, result.transplants_by_pair(), strict=True):
        says_more = [one for one in made[1:] if one.donor or one.evidence != made[0].evidence]
        for one in made[0], *says_more:
            people = (
                [one.donor, one.donor_pair, one.patient]
                if result.donors
                else [one.donor_pair, one.patient]
            )
            shown_weight = f"{weight:,.12g}" if one is made[0] else ""
            rows.append(
                [
                    "" if one.exchange == previous else one.exchange,
                    *people,
                    shown_weight,
                    one.evidence,
                ]
            )
            previous = one.exchange
    titles = [
        "",
        *(("donor", "donor of", "patient") if result.donors else result.terms.ends),
        "weight",
        "confirmed by",
    ]
    return table(
        titles, rows, left=[index for index, title in enumerate(titles) if title != "weight"]
    )
