"""Deciding which result counts if an offer has both passed and failed.

An *offer* is one donor's kidney for one patient. Its later result counts, but only dates can say
which that is: the order of rows and files proves nothing. Without dates that make it certain, the
two rows are refused.

A failed exchange says only that one of its two offers failed. So it contradicts passes only if both
offers have passed, and is overruled only if both have passed later. `ledger.py` is the caller.
"""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace

from smbench.base.errors import InputError, plural
from smbench.model.offers import Offer
from smbench.programme.results.readings import Test
from smbench.programme.results.verdicts import Verdict

log = logging.getLogger("smbench")


def passes_by_offer(tests: Iterable[Test]) -> dict[Offer, list[Test]]:
    """Return for each offer that passed the tests that say so, in their order."""
    passes: dict[Offer, list[Test]] = {}
    for test in tests:
        if test.verdict is Verdict.PASSED:
            for offer in test.offers:
                passes.setdefault(offer, []).append(test)
    return passes


def has_later_pass(passes: Iterable[Test], test: Test) -> bool:
    """Return whether any of some passes is certainly later than a test."""
    return any(passed.when.is_after(test.when) for passed in passes)


def contradicted_failures_by_offer(tests: list[Test]) -> dict[Offer, list[Test]]:
    """Return by offer the failures of which every offer has also passed, earlier or later."""
    failures: dict[Offer, list[Test]] = {}
    for failure in _contradicted_failures(tests, passes_by_offer(tests)):
        for offer in failure.offers:
            failures.setdefault(offer, []).append(failure)
    return failures


def without_overruled(tests: list[Test]) -> list[Test]:
    """Return the tests without what later results overrule.

    A passed exchange may lose one of its offers and keep the other.

    Raises:
        InputError: If a pass and a failure disagree, and their dates do not say which counts.
    """
    overruled = _overruled_offers(tests)
    if overruled:
        count = plural(len(overruled), "result")
        log.info("later dates overruled %s, first at %s", count, next(iter(overruled)).place)

    standing = []
    for test in tests:
        if test in overruled:
            test = replace(test, offers=test.offers - overruled[test])
        if test.offers:
            standing.append(test)
    return standing


def _contradicted_failures(tests: list[Test], passes: Mapping[Offer, list[Test]]) -> list[Test]:
    failures = [test for test in tests if test.verdict is Verdict.FAILED]
    return [failure for failure in failures if failure.offers <= passes.keys()]


def _overruled_offers(tests: list[Test]) -> dict[Test, set[Offer]]:
    """Return each test that a later one overrules, with the offers for which it does."""
    passes = passes_by_offer(tests)
    overruled: dict[Test, set[Offer]] = {}
    for failure in _contradicted_failures(tests, passes):
        retested = {offer for offer in failure.offers if has_later_pass(passes[offer], failure)}
        if retested == failure.offers:
            overruled[failure] = retested

        # The failure overrules each pass that is not later. The pass must then be certainly the
        # earlier, unless another pass of the offer came after the failure anyway.
        for offer in sorted(failure.offers):
            for passed in passes[offer]:
                if passed.when.is_after(failure.when):
                    continue
                if offer not in retested and not failure.when.is_after(passed.when):
                    first, second = sorted([passed, failure], key=tests.index)
                    raise _conflict(first, second)
                overruled.setdefault(passed, set()).add(offer)
    return overruled


def _conflict(first: Test, second: Test) -> InputError:
    if first.when.column or second.when.column:  # a table has a column of dates
        advice = (
            "their dates do not say for certain which is later, so give both as in 2026-03-02 14:30"
        )
    else:
        advice = "if one is a retest, add :date=COLUMN after each file's name"
    if len(first.offers) == len(second.offers) == 2:
        advice += "; for the outcomes of single directions, name the columns donor and patient"
    return InputError(f"{second.place}: the outcome conflicts with that at {first.place}; {advice}")
