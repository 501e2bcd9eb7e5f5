"""A quick estimate of what an algorithm's tests are worth, with no row and no interval.

`worst` needs thousands of these, and so does an `objective`. There are two steps, which may run in
different processes: `answers_to` calls the algorithm, and `values_of` checks and scores its tests.
Unlike a study, it scores each plan of a sparsifier only on its own share of the trials.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Floats, Ints
from smbench.problem.batches import Batches
from smbench.workers.calling import Answer, Call, HandIn, is_played
from smbench.workers.store import Store
from smbench.workers.tasks import CheckPlans, Replay, Score

AnswersByNumber = Mapping[int, list[Answer]]
"""An algorithm's answers, by the number of the repeat or the trial."""


class Question(NamedTuple):
    """Which algorithm is to be measured on which problem, and how thoroughly."""

    call: Call
    stream: int | None
    """The random stream of the trials, or ``None`` if all outcomes are enumerated."""
    trials: range
    repeats: range

    @property
    def plays(self) -> range:
        """The numbers for which an adaptive algorithm is called: trials, or if exact, repeats."""
        return self.repeats if self.stream is None else self.trials


def answers_to(store: Store, question: Question) -> AnswersByNumber:
    """Call the algorithm of a question in this process, and return its unchecked answers."""
    call = question.call
    if is_played(store, call):
        return HandIn(call, question.stream, question.plays).run(store).answers

    repeats = question.repeats
    first = HandIn(call, None, repeats[:1]).run(store)
    answers = first.answers
    is_randomized = answers[0][0].used_generator or first.used_global_generators
    # A sparsifier that used no random numbers would only give the same plan again.
    if is_randomized and len(repeats) > 1:
        return {**answers, **HandIn(call, None, repeats[1:]).run(store).answers}
    return answers


def values_of(store: Store, question: Question, answers: AnswersByNumber) -> Floats:
    """Return what the answers' tests are worth in each trial; or if exact, in each repeat.

    Tests that break a limit or a rule raise `PluginError`.
    """
    if isinstance(answers[0][0].tests, Batches):
        plays = Replay(question.call, question.stream, answers).run(store)
        return np.array(plays.column("value"))

    plans = CheckPlans(question.call, answers).run(store).column("edges")
    if question.stream is None:
        return _exact_values(store, question, plans)
    return _sampled_values(store, question, plans)


def _exact_values(store: Store, question: Question, plans: list[Ints]) -> Floats:
    """Return the expected value of each plan. Equal plans are scored once."""
    value_by_edges = {}
    values = []
    for plan in plans:
        edges = plan.tobytes()
        if edges not in value_by_edges:
            (scores,) = Score(question.call.setting, [plan], None, question.trials).run(store)
            value_by_edges[edges] = scores.values
        values.append(value_by_edges[edges])
    return np.concatenate(values)


def _sampled_values(store: Store, question: Question, plans: list[Ints]) -> Floats:
    """Return a value for each trial. Each plan is scored only on its own share of the trials."""
    trials = question.trials
    bounds = np.linspace(0, len(trials), len(plans) + 1, dtype=int)
    values = []
    for plan, start, stop in zip(plans, bounds[:-1], bounds[1:], strict=True):
        task = Score(question.call.setting, [plan], question.stream, trials[start:stop])
        (scores,) = task.run(store)
        values.append(scores.values)
    return np.concatenate(values)
