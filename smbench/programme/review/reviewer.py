"""Gathering every doubt about a matching, and either warning of them or refusing it."""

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
    warnings: list[str]
    rows: list[list[SourceRow]]
    """For each transplant."""


@dataclass(frozen=True)
class Reviewer:
    as_read: Graph
    """The pool with its own chances, before any flag replaced them."""
    pool_spec: str
    strict: bool
    tests_cannot_fail: bool
    """Whether the user gave ``--pe 1``."""

    def review(self, ledger: Ledger, people: People, proposed: Sequence[Option]) -> Review:
        """Look over the ``proposed`` donors of each matched edge. If strict, any doubt raises `StrictRefusal`."""
        transplants = [offer for option in proposed for offer in option]
        unused = UnusedCells(ledger, transplants)
        of_meaning = Doubts(ledger, people, proposed).all(
            self.as_read, strict=self.strict, tests_cannot_fail=self.tests_cannot_fail
        )
        doubts = in_order(
            [
                *self._of_the_pool(unused),
                *_of_the_results(ledger),
                *map(Doubt, of_meaning),
                *unused.doubts(),
            ]
        )
        if doubts and self.strict:
            raise refusal_of(
                doubts, self.pool_spec, [reading.table.spec for reading in ledger.readings]
            )

        serious = doubts_of(self.as_read)
        warnings = [
            self._within_pool(text) for text in self.as_read.warnings if text not in serious
        ]
        warnings += map(str, doubts)
        for warning in warnings:
            log.warning("%s", warning)
        if sum(doubt.waiver is not None for doubt in doubts) > 1:
            log.info(
                "with --strict, these doubts come with one command that declares the harmless ones"
            )
        return Review(warnings, list(map(unused.rows_of, transplants)))

    def _of_the_pool(self, unused: UnusedCells) -> list[Doubt]:
        replaced, waivers = unused.replaced_warnings(), unused.waivers_by_warning()
        standing = [text for text in doubts_of(self.as_read) if text not in replaced]
        return [Doubt(self._within_pool(text), waiver=waivers.get(text)) for text in standing]

    def _within_pool(self, warning: str) -> str:
        file, _ = options_of(self.pool_spec)
        return f"{file}: {warning}"


def _of_the_results(ledger: Ledger) -> list[Doubt]:
    waivers = {
        f"{table.name}: {warning}": Waiver(table.spec, "ignore", option)
        for table in (reading.table for reading in ledger.readings)
        for warning, option in table.column_by_warning.items()
    }
    return [Doubt(text, waiver=waivers.get(text)) for text in ledger.warnings]
