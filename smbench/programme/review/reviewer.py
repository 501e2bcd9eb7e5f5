"""Gathering every doubt about a matching, and either warning of them or refusing it.

The doubts have four origins: the warnings of the pool's reader, those from reading the results,
those of `doubts.py` about what the results mean, and those of `unused_cells.py`. `match` makes a
`Reviewer`, and `programme/final_matching.py` calls it once the matching is found.

The *ledger* holds the results of all files. An *offer* is one donor's kidney for one patient. A
*waiver* is an option, such as ``:ignore=COLUMN``, by which the user declares a doubt harmless.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from smbench.model.derived import doubts_of
from smbench.model.graph import Graph
from smbench.model.offers import Option
from smbench.programme.results.ledger import Ledger
from smbench.programme.results.people import People
from smbench.programme.review.doubt_list import Doubt, Waiver, in_order, refusal_of
from smbench.programme.review.doubts import Doubts
from smbench.programme.review.unused_cells import SourceRow, UnusedCells
from smbench.registry.specs import options_of

log = logging.getLogger("smbench")


class Review(NamedTuple):
    """What a matching that was not refused is handed out with."""

    warnings: list[str]
    """The doubts, after the pool's other warnings. All have been logged."""
    rows: list[list[SourceRow]]
    """For each transplant, its rows in the user's files, with their unused cells."""


@dataclass(frozen=True)
class Reviewer:
    """Reviews a matching under the flags of one call of `match`."""

    as_read: Graph
    """The pool with its own chances, before any flag replaced them."""
    pool_spec: str
    """The pool's file with its options, as the user gave them."""
    strict: bool
    """Whether any doubt refuses the matching."""
    tests_cannot_fail: bool
    """Whether the user gave ``--pe 1``."""

    def review(self, ledger: Ledger, people: People, proposed: Sequence[Option]) -> Review:
        """Return the warnings and rows of a matching. ``proposed`` has each edge's offers.

        Raises:
            StrictRefusal: If it is strict, and there is any doubt.
        """
        transplants = [offer for option in proposed for offer in option]
        unused = UnusedCells(ledger, transplants)
        doubts_of_meaning = Doubts(ledger, people, proposed).all(
            self.as_read, strict=self.strict, tests_cannot_fail=self.tests_cannot_fail
        )
        doubts = self._doubts_from_reading_pool(unused)
        doubts += _doubts_from_reading_results(ledger)
        doubts += map(Doubt, doubts_of_meaning)
        doubts += unused.doubts()
        doubts = in_order(doubts)

        if doubts and self.strict:
            results_specs = [reading.table.spec for reading in ledger.readings]
            raise refusal_of(doubts, self.pool_spec, results_specs)

        warnings = [*self._other_warnings_of_pool(), *map(str, doubts)]
        for warning in warnings:
            log.warning("%s", warning)
        if sum(doubt.waiver is not None for doubt in doubts) > 1:
            log.info(
                "with --strict, these doubts come with one command that declares the harmless ones"
            )
        return Review(warnings, [unused.rows_of(transplant) for transplant in transplants])

    def _doubts_from_reading_pool(self, unused: UnusedCells) -> list[Doubt]:
        """Return the doubts of the pool's reader, except those that ``unused`` says better."""
        replaced = unused.replaced_warnings()
        waivers = unused.waivers_by_warning()
        return [
            Doubt(self._with_pool_file(text), waiver=waivers.get(text))
            for text in doubts_of(self.as_read)
            if text not in replaced
        ]

    def _other_warnings_of_pool(self) -> list[str]:
        """Return the warnings of the pool's reader that are no doubts, and so refuse nothing."""
        doubts = doubts_of(self.as_read)
        return [self._with_pool_file(text) for text in self.as_read.warnings if text not in doubts]

    def _with_pool_file(self, warning: str) -> str:
        file, _ = options_of(self.pool_spec)
        return f"{file}: {warning}"


def _doubts_from_reading_results(ledger: Ledger) -> list[Doubt]:
    """Return each of the ledger's warnings as a doubt, with a waiver if it is about one column."""
    waivers = {}
    for reading in ledger.readings:
        table = reading.table
        for warning, column in table.column_by_warning.items():
            waivers[f"{table.name}: {warning}"] = Waiver(table.spec, "ignore", column)
    return [Doubt(text, waiver=waivers.get(text)) for text in ledger.warnings]
