"""Scoring a given set of tests, as a study whose sparsifier returns them."""

from dataclasses import replace

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Ints
from smbench.model.graph import Graph
from smbench.model.terms import terms_of
from smbench.problem.problem import Problem
from smbench.programme.plans import Plan
from smbench.programme.results.ledger import Outcomes
from smbench.registry.built_in import FixedPlan
from smbench.study.grid import grid_size
from smbench.study.study import Study

PLAN_NAME = "plan"
REFUSED_SETTINGS = {
    "hard": "a plan holds tests of its own graph, and of no other",
    "target": "a plan's tests are fixed, so there is no limit to search for",
    "tune": "a plan has no parameters to choose among",
}
"""The settings of a study that a fixed plan cannot honour, each with the reason."""


def check_settings(study: Study, *, is_later_round: bool) -> None:
    """Raise `InputError` for a setting under which the scores would be wrong or misleading."""
    for name, reason in REFUSED_SETTINGS.items():
        if getattr(study, name):
            raise InputError(f"evaluate cannot take {name}: {reason}; use `run` for an algorithm")
    if is_later_round and (rivals := _setting_with_rivals(study)):
        # A study would call the rivals as in a first round, and most would spend their tests on known outcomes.
        raise InputError(
            f"evaluate cannot take {rivals} together with after; "
            "make the other plan with `sparsify` and the same after, and evaluate that"
        )


def _setting_with_rivals(study: Study) -> str | None:
    """The name of a setting that puts algorithms beside the plan, if any does."""
    if study.also:
        return "also"
    return "baseline" if study.baseline not in (None, PLAN_NAME) else None


def check_same_edges(plan: Plan, graph: Graph) -> None:
    """Raise `InputError` unless the ids in ``plan`` stand for the same tests in ``graph``. Weights may differ."""
    own, edges = plan.graph, plan.edges

    def numbers(of: Graph) -> list[int]:
        return [*of.u[edges].tolist(), *of.v[edges].tolist()]

    def labels(of: Graph) -> list[str]:
        return [str(of.labels[vertex]) for vertex in numbers(of)]

    tested, offered = terms_of(own).edge, terms_of(graph).edge
    if tested != offered:
        raise InputError(
            f"the plan was made for another graph, with {tested}s in place of {offered}s; "
            "give the same cycles and chains as to `sparsify`"
        )
    has_the_ids = edges.max(initial=-1) < graph.m
    if not has_the_ids or (numbers(own) != numbers(graph) and labels(own) != labels(graph)):
        raise InputError(
            f"the plan was made for another graph: its edge ids mean other pairs in {graph.name}. "
            "A plan that is saved as a file goes by the labels"
        )


def study_of_plan(study: Study, plan: Ints, outcomes: Outcomes) -> Study:
    """The tests of earlier rounds are no part of the plan, but count with it."""
    edges = plan[~np.isin(plan, list(outcomes.places))]
    fixed = FixedPlan(PLAN_NAME, lambda graph, limits, rng: edges, pools=True)
    return replace(
        study,
        graphs=(Problem(outcomes.graph).after(outcomes.known),),
        sparsifiers=(fixed,),
        degree=study.degree or (None,),
        repeats=study.repeats if _setting_with_rivals(study) else 1,
    )


def check_single(study: Study) -> None:
    axes = study.pv, study.pe, study.cycles, study.chains
    if max(*map(len, axes), grid_size(study.truth), grid_size(study.rules)) > 1:
        raise InputError(
            "--after, --chances and --group take one value of each probability and cap, and one truth and rules, "
            "not a grid"
        )
