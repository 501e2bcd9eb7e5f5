"""Reading results, and lists of tests, against one graph."""

import logging
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from smbench.base.errors import plural
from smbench.files.results import holds_results, other_half
from smbench.model.graph import Graph, edge_ids, headers_of
from smbench.model.offers import Offers, Option
from smbench.programme.results.ledger import Ledger
from smbench.programme.results.outcome_words import NOTHING_MATCHED, Verdict
from smbench.programme.results.people import Dropouts, People, plain
from smbench.programme.results.readings import Background, Findings, reading_of
from smbench.programme.results.results_table import Returned, read_returned

log = logging.getLogger("smbench")


class TestList(NamedTuple):
    options: dict[int, list[Option]]
    """By edge, the donors whom its rows could mean."""
    places: dict[int, str]


class TableReader:
    """A ``quiet`` one logs no warning, for a caller who shows those of the ledger itself."""

    def __init__(
        self, graph: Graph, *, encoding: str | None, trust_labels: bool, quiet: bool = False
    ) -> None:
        self.offers, self._encoding, self._trust_labels = Offers(graph), encoding, trust_labels
        self._quiet = quiet

    def _announce(self, warnings: Iterable[str]) -> None:
        for warning in () if self._quiet else warnings:
            log.warning("%s", warning)

    @cached_property
    def people(self) -> People:
        return People(self.offers)

    def results(self, specs: Sequence[str], dropped: Iterable[Hashable] = ()) -> Ledger:
        """The outcomes of several rounds together. ``dropped`` are names, or lists of them with commas."""
        tables, dropouts, warnings = self._tables_of_results(specs), Dropouts(), list[str]()
        gone, mentioned = set[str](), set[str]()
        for line in (line for table in tables for line in table.lines):
            names = [plain(name) for name in line.names if name]
            if line.verdict is Verdict.DROPPED:
                name = "".join(names[-1:])  # a donor, rather than the vertex beside them
                gone |= {name, name.removeprefix("altruist "), f"altruist {name}"}
            else:
                mentioned.update(names)
        for text in (str(item).strip() for item in dropped):
            for name in (
                [text]
                if self.people.knows(text) or text in mentioned
                else map(str.strip, text.split(","))
            ):
                bare = name.removeprefix("donor ").removeprefix("patient ")
                gone |= {plain(name), plain(bare)}
                if (
                    self.people.knows(bare)
                    or self.people.knows(name)
                    or not {name, bare} & mentioned
                ):
                    warnings += filter(None, [self.people.drop(name, dropouts)])
        warnings += _halves_left_out(tables)
        self._announce(warnings)
        readings = [
            self._read(table, Background(self.people, self._trust_labels, gone, mentioned))
            for table in tables
        ]
        for reading in readings:
            dropouts.vertices |= reading.dropouts.vertices
            dropouts.donors |= reading.dropouts.donors
        if set_aside := [place for reading in readings for place in reading.set_aside]:
            rows, first = plural(len(set_aside), "row"), f"{set_aside[0].file}, {set_aside[0]}"
            log.info(
                "set aside %s about people or arcs that are not in the pool, first at %s",
                rows,
                first,
            )
        tests = [test for reading in readings for test in reading.tests]
        warnings += [warning for reading in readings for warning in reading.warnings]
        ledger = Ledger(self.offers, tests, dropouts, set_aside, warnings, readings)
        contradictions = ledger.checks.contradictions()
        self._announce(contradictions)
        ledger.warnings += contradictions
        return ledger

    def tests(self, specs: Sequence[str], *, quiet: bool = False) -> TestList:
        """Every row counts, whatever its outcome, and must be an edge. ``quiet`` does not say so of outcomes."""
        found = TestList({}, {})
        for table in (self._table(spec, outcomes=False) for spec in specs):
            if quiet:
                table.warnings.clear()
            for test in self._read(table, Background(self.people, self._trust_labels, None)).tests:
                for edge in {self.offers.edge_between(*offer[:2]) or 0 for offer in test.offers}:
                    options = self.offers.options(edge)
                    fitting = [
                        one
                        for one in options
                        if test.offers.issubset(one) or test.offers.issuperset(one)
                    ]
                    found.options.setdefault(edge, []).extend(fitting)
                    found.places.setdefault(edge, test.place)
        return found

    def of_plan(
        self, plan: Iterable[int], named: Sequence[tuple[str, ...]] = ()
    ) -> dict[int, list[Option]]:
        """Some edges, each with the options that fit the donors who are ``named`` for it."""
        edges = edge_ids(self.offers.graph, plan).tolist()
        found: dict[int, list[Option]] = {edge: [] for edge in edges}
        for edge, donors in zip(edges, named, strict=False):
            found[edge] = [
                one
                for one in self.offers.options(edge)
                if tuple(offer.donor for offer in one) == donors
            ]
        return found

    def _tables_of_results(self, specs: Sequence[str]) -> list[Returned]:
        tables = [self._table(spec, outcomes=True) for spec in specs]
        if any(
            table.of_people for table in tables
        ):  # then one kind of table may confirm edges without the other
            for table in tables:
                table.warnings[:] = [text.removesuffix(NOTHING_MATCHED) for text in table.warnings]
        return tables

    def _table(self, spec: str, *, outcomes: bool) -> Returned:
        return read_returned(
            spec, headers_of(self.offers.graph), outcomes=outcomes, encoding=self._encoding
        )

    def _read(self, table: Returned, context: Background) -> Findings:
        reading = reading_of(table, context)
        reading.warnings = [f"{table.name}: {text}" for text in reading.warnings + table.warnings]
        self._announce(reading.warnings)
        return reading


def _halves_left_out(tables: Sequence[Returned]) -> list[str]:
    """A plan's tests and its people come back in two files, of which one is easily forgotten."""
    named, warnings = {Path(table.name).resolve() for table in tables}, []
    for table in tables:
        with suppress(OSError):  # such as a name that is too long
            half = other_half(Path(table.name))
            if half.is_file() and half.resolve() not in named and holds_results(half):
                warnings.append(
                    f"{half} belongs with {table.name} and holds outcomes, but was not read; name it too"
                )
    return warnings
