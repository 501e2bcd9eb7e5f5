"""Scoring a given set of tests, as a study whose sparsifier returns them."""

from dataclasses import replace

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Ints
from smbench.problem.problem import Problem
from smbench.programme.results.ledger import Outcomes
from smbench.registry.built_in import FixedPlan
from smbench.study.grid import grid_size
from smbench.study.study import Study


def study_of_plan(study: Study, plan: Ints, outcomes: Outcomes) -> Study:
    """The tests of earlier rounds are no part of the plan, but count with it."""
    edges = plan[~np.isin(plan, list(outcomes.places))]
    fixed = FixedPlan("plan", lambda graph, limits, rng: edges, pools=True)
    return replace(
        study,
        graphs=(Problem(outcomes.graph).after(outcomes.known),),
        sparsifiers=(fixed,),
        degree=study.degree or (None,),
        repeats=1,
    )


def check_single(study: Study) -> None:
    axes = study.pv, study.pe, study.cycles, study.chains
    if max(*map(len, axes), grid_size(study.truth), grid_size(study.rules)) > 1:
        raise InputError(
            "--after, --chances and --group take one value of each probability and cap, and one truth and rules, "
            "not a grid"
        )
