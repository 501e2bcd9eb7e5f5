"""Dropping from a graph whatever it does not need to keep its low score, or to show a failure.

Both work alike. A *form* is the graph with one thing made smaller or rounder: see `simpler_forms`,
in `moves.py`. The forms are tried, the simplest first. The first that is *as good*, by keeping the
score or the failure, replaces the graph, and so on until none is.

`scoring.py` defines score, effort and round. `search.py` calls `simplest_with_same_score` on its
winner, and `finding.py` calls `simplest_failure` on each kind of failure.
"""

from collections.abc import Callable, Sequence

from smbench.model.blocks import Blocks
from smbench.study.worst.moves import simpler_forms
from smbench.study.worst.scoring import GraphScorer, ProbeFailure

_MOST_SIMPLIFICATIONS = 16  # of one graph, one after another
_FORMS_AT_ONCE = 6  # that are probed together; more keep more cores busy, but may be wasted

_TOLERANCE = 0.001  # by which the simplest form may score higher than the graph did
# A form first gets a rough test. Of those probed together, the first few to pass get a precise one.
_ROUGH_EFFORT = 2
ROUGH_TOLERANCE = 0.005  # what the rough test allows for its noise
_MOST_PRECISE_TESTS = 2

_FirstAsGood = Callable[[Sequence[Blocks]], Blocks | None]
"""A function that returns the first of some forms that is as good as the graph, if any is."""


def simplest_with_same_score(scorer: GraphScorer, blocks: Blocks, effort: int) -> Blocks:
    """Return the simplest form found of a graph whose score is hardly higher than the graph's.

    ``effort`` is that of the precise test, which has the same trials for the graph and all forms.
    """
    precise_round = scorer.new_round()
    (score,) = scorer.scores([blocks], effort, precise_round)
    highest_score = score + _TOLERANCE

    def first_as_good(forms: Sequence[Blocks]) -> Blocks | None:
        promising = []
        for form, rough_score in zip(forms, scorer.scores(forms, _ROUGH_EFFORT), strict=True):
            if rough_score <= highest_score + ROUGH_TOLERANCE:
                promising.append(form)
        promising = promising[:_MOST_PRECISE_TESTS]

        precise_scores = scorer.scores(promising, effort, precise_round)
        for form, precise_score in zip(promising, precise_scores, strict=True):
            if precise_score <= highest_score:
                return form
        return None

    return _simplify(scorer, blocks, first_as_good)


def simplest_failure(scorer: GraphScorer, failure: ProbeFailure) -> ProbeFailure:
    """Return a failure of the same kind on the simplest graph found."""
    probe = failure.probe

    def first_as_good(forms: Sequence[Blocks]) -> Blocks | None:
        for outcome in scorer.outcomes(forms, probe.effort, probe.round):
            if isinstance(outcome, ProbeFailure) and outcome.kind == failure.kind:
                return outcome.probe.blocks
        return None

    # Each further timeout would take long, so that kind is left as it is.
    if failure.status != "timeout":
        _simplify(scorer, probe.blocks, first_as_good)
    # The result of `_simplify` is not needed, as the scorer keeps the simplest failure that it met.
    return scorer.failures[failure.kind]


def _simplify(scorer: GraphScorer, blocks: Blocks, first_as_good: _FirstAsGood) -> Blocks:
    """Return a graph after replacing it by a simpler form for as long as one is as good."""
    if scorer.has_timed_out:
        return blocks
    for _ in range(_MOST_SIMPLIFICATIONS):
        simpler = _simplify_once(blocks, first_as_good)
        if not simpler:
            break
        blocks = simpler
    return blocks


def _simplify_once(blocks: Blocks, first_as_good: _FirstAsGood) -> Blocks | None:
    forms = simpler_forms(blocks)
    for start in range(0, len(forms), _FORMS_AT_ONCE):
        if simpler := first_as_good(forms[start : start + _FORMS_AT_ONCE]):
            return simpler
    return None
