"""Making a study of a plan, for `evaluate`.

A plan is a given set of tests. It is scored as a study whose one sparsifier returns those tests, so
that its numbers come from the same code as an algorithm's.
"""

import logging
from dataclasses import replace

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Ints
from smbench.model.graph import Graph
from smbench.model.limits import KINDS
from smbench.model.terms import terms_of
from smbench.problem.problem import Problem
from smbench.programme.plans import Plan
from smbench.programme.results.ledger import Outcomes
from smbench.registry.built_in import FixedPlan
from smbench.study.grid_size import grid_size
from smbench.study.study import Study

log = logging.getLogger("smbench")

PLAN_NAME = "plan"
REFUSED_SETTINGS = {
    "fresh": "a plan holds tests of its own graph, which cannot be drawn anew",
    "hard": "a plan holds tests of its own graph, and of no other",
    **dict.fromkeys(("runs", "expiry", "groups"), "a plan holds the tests of one match run"),
    "target": "a plan's tests are fixed, so there is no limit to search for",
    "tune": "a plan has no parameters to choose among",
}
"""The settings of a study that a fixed plan cannot honour, each with the reason."""


def check_settings(study: Study, *, is_later_round: bool) -> None:
    """Raise `InputError` for a setting under which the scores would be wrong or misleading."""
    for name, reason in REFUSED_SETTINGS.items():
        if getattr(study, name):
            raise InputError(f"evaluate cannot take {name}: {reason}; use `run` for an algorithm")
    rivals = _setting_with_rivals(study)
    if is_later_round and rivals:
        # A study would call the rivals as in a first round, and most would spend their tests on
        # edges whose outcomes are known.
        raise InputError(
            f"evaluate cannot take {rivals} together with after; "
            "make the other plan with `sparsify` and the same after, and evaluate that"
        )


def warn_of_an_unlimited_ceiling(study: Study, plan: Ints) -> None:
    """Say how to get a useful ceiling, if one is asked for without any limit."""
    has_limit = any(any(getattr(study, kind)) for kind in KINDS)
    if study.effort_on_ceilings is not None and not has_limit:
        log.warning(
            "without a limit, the ceiling is that of testing everything; "
            "to compare with plans of this size, add --queries %d",
            max(1, len(plan)),
        )


def _setting_with_rivals(study: Study) -> str | None:
    """Return the name of a setting that puts algorithms beside the plan, if any does."""
    if study.also:
        return "also"
    return "baseline" if study.baseline not in (None, PLAN_NAME) else None


def check_same_edges(plan: Plan, graph: Graph) -> None:
    """Raise `InputError` unless the edge ids in ``plan`` stand for the same tests in ``graph``.

    The weights may differ from those of the graph that the plan was made for.
    """
    # The word is "edge" in a two-way graph, and "arc" in a pool.
    word_in_plan = terms_of(plan.graph).edge
    word_in_graph = terms_of(graph).edge
    if word_in_plan != word_in_graph:
        raise InputError(
            "the plan was made for another graph, "
            f"with {word_in_plan}s in place of {word_in_graph}s; "
            "give the same cycles and chains as to `sparsify`"
        )
    if not _have_same_ends(plan.edges, plan.graph, graph):
        raise InputError(
            f"the plan was made for another graph: its edge ids mean other pairs in {graph.name}. "
            "A plan that is saved as a file goes by the labels"
        )


def _have_same_ends(edges: Ints, first: Graph, second: Graph) -> bool:
    """Return whether edges of ``first`` join the same vertices in ``second``, by number or name."""
    if edges.max(initial=-1) >= second.m:  # some id is no edge of the second graph
        return False
    first_ends = [*first.u[edges].tolist(), *first.v[edges].tolist()]
    second_ends = [*second.u[edges].tolist(), *second.v[edges].tolist()]
    if first_ends == second_ends:
        return True
    first_labels = [str(first.labels[vertex]) for vertex in first_ends]
    second_labels = [str(second.labels[vertex]) for vertex in second_ends]
    return first_labels == second_labels


def study_of_plan(study: Study, plan: Ints, outcomes: Outcomes) -> Study:
    """Return the study whose graph has the earlier ``outcomes``, and whose sparsifier is the plan.

    An edge that was tested in an earlier round is taken out of the plan, so it is not paid for
    again. Its outcome still counts, as a part of the problem.
    """
    # The keys of `places` are the edges that passed, failed or are being tested.
    was_tested = np.isin(plan, list(outcomes.places))
    new_tests = plan[~was_tested]
    sparsifier = FixedPlan(PLAN_NAME, lambda graph, limits, rng: new_tests, pools=True)
    problem = Problem(outcomes.graph).after(outcomes.known)
    return replace(
        study,
        graphs=(problem,),
        sparsifiers=(sparsifier,),
        degree=study.degree or (None,),  # no limit, in place of the default degrees
        # The plan is the same in every repeat, so only other algorithms need more than one.
        repeats=study.repeats if _setting_with_rivals(study) else 1,
    )


def check_no_grid(study: Study) -> None:
    """Raise `InputError` if the settings make more than one problem."""
    value_counts = [len(study.pv), len(study.pe), len(study.cycles), len(study.chains)]
    value_counts += [grid_size(study.truth), grid_size(study.rules)]
    if max(value_counts) > 1:
        raise InputError(
            "--after, --chances and --group take one value of each probability and cap, "
            "and one truth and rules, not a grid"
        )
