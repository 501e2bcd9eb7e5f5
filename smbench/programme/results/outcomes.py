"""Reading the user's files of results, and lists of tests, against one graph.

*Results* have outcomes, and may come from earlier rounds and older pools. They give a `Ledger`. A
*list of tests*, such as a plan to evaluate or the file of ``--must``, only names edges of today's
graph. `sparsify`, `evaluate` and `match` read both kinds through a `TableReader`.

An *offer* is one donor's kidney for one patient. An *option* is here one choice of donors for an
edge, with an offer for each direction. A *check* asks whether one vertex is still in the programme.
A `plain` name is one in the form in which names are compared.
"""

import logging
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from smbench.base.errors import plural
from smbench.files.result_words import companion_file
from smbench.files.results import holds_results
from smbench.model.graph import Graph, headers_of
from smbench.model.id_lists import edge_ids
from smbench.model.offers import Offers, Option
from smbench.programme.results.ledger import Ledger
from smbench.programme.results.lookup import ReadingContext
from smbench.programme.results.outcome_words import NOTHING_MATCHED
from smbench.programme.results.people import Dropouts, People, plain
from smbench.programme.results.readings import Reading, Test
from smbench.programme.results.results_table import ResultsTable, read_results_table
from smbench.programme.results.row_reader import reading_of
from smbench.programme.results.verdicts import Verdict

log = logging.getLogger("smbench")


class TestList(NamedTuple):
    """The edges that some lists of tests name."""

    options: dict[int, list[Option]]
    """By edge, the choices of donors that its rows could mean."""
    places: dict[int, str]
    """By edge, the first row about it."""


class TableReader:
    """Reads results and lists of tests that are about one graph.

    Args:
        graph: Today's graph or pool.
        encoding: That of the files, unless a file's SPEC has its own. None is to guess it.
        trust_labels: Whether to skip the checks for labels that a spreadsheet has rewritten.
        quiet: Whether to log no warning, for a caller who shows those of the ledger itself.
    """

    def __init__(
        self, graph: Graph, *, encoding: str | None, trust_labels: bool, quiet: bool = False
    ) -> None:
        self.offers = Offers(graph)
        self._encoding = encoding
        self._trust_labels = trust_labels
        self._quiet = quiet

    @cached_property
    def people(self) -> People:
        """The graph's names. Made on first use, as this refuses labels that no table could name."""
        return People(self.offers)

    def results(self, specs: Sequence[str], dropped: Iterable[Hashable] = ()) -> Ledger:
        """Return the results of several files together.

        Args:
            specs: The files' paths, perhaps with options.
            dropped: The values of ``--dropped``. Each is a name, or several with commas between.
        """
        tables = self._tables_of_results(specs)

        # Who has left must be known before any row is read, as it decides which rows may name
        # someone unknown.
        dropped_names, mentioned_names = _dropped_and_mentioned_names(tables)
        dropouts = Dropouts()
        warnings = []
        for name in self._single_names(dropped, mentioned_names):
            bare_name = name.removeprefix("donor ").removeprefix("patient ")
            dropped_names |= {plain(name), plain(bare_name)}
            is_in_pool = self.people.knows(bare_name) or self.people.knows(name)
            if not is_in_pool and {name, bare_name} & mentioned_names:
                continue  # someone from an earlier round, who has been taken off the pool
            if warning := self.people.drop(name, dropouts):
                warnings.append(warning)
        warnings += _warnings_of_forgotten_files(tables)
        self._log_warnings(warnings)

        readings = []
        for table in tables:
            context = ReadingContext(
                self.people, self._trust_labels, dropped_names, mentioned_names
            )
            readings.append(self._read(table, context))
        ledger = self._ledger_of(readings, dropouts, warnings)

        contradictions = ledger.checks.contradictions()
        self._log_warnings(contradictions)
        ledger.warnings += contradictions
        return ledger

    def tests(self, specs: Sequence[str], *, quiet: bool = False) -> TestList:
        """Return the edges that some files list. Every row counts, whatever its outcome.

        ``quiet`` drops the warnings about the tables themselves, such as that of ignored outcomes.

        Raises:
            InputError: If a row is no edge of the graph.
        """
        listed = TestList(options={}, places={})
        for spec in specs:
            table = self._table(spec, outcomes=False)
            if quiet:
                table.warnings.clear()
            context = ReadingContext(self.people, self._trust_labels, dropped_names=None)
            for test in self._read(table, context).tests:
                self._add_to_list(listed, test)
        return listed

    def of_plan(
        self, plan: Iterable[int], named: Sequence[tuple[str, ...]] = ()
    ) -> dict[int, list[Option]]:
        """Return the edges of a plan, each with the options that have the donors named for it.

        ``named`` has the names of each edge's donors, as `Plan.donors` does. It may be empty, and
        then each edge's list of options is empty too.
        """
        edges = edge_ids(self.offers.graph, plan).tolist()
        options_by_edge: dict[int, list[Option]] = {edge: [] for edge in edges}
        for edge, donors in zip(edges, named, strict=False):
            options = self.offers.options(edge)
            options_by_edge[edge] = [option for option in options if _donors(option) == donors]
        return options_by_edge

    def _table(self, spec: str, *, outcomes: bool) -> ResultsTable:
        pool_headers = headers_of(self.offers.graph)
        return read_results_table(spec, pool_headers, outcomes=outcomes, encoding=self._encoding)

    def _tables_of_results(self, specs: Sequence[str]) -> list[ResultsTable]:
        tables = [self._table(spec, outcomes=True) for spec in specs]
        # Tests and checks can each confirm edges without the other, so an empty table of one kind
        # does not mean that nothing is matched.
        if any(table.of_people for table in tables):  # a table of checks
            for table in tables:
                table.warnings[:] = [text.removesuffix(NOTHING_MATCHED) for text in table.warnings]
        return tables

    def _single_names(self, values: Iterable[Hashable], mentioned_names: set[str]) -> Iterator[str]:
        """Yield the names in the values of ``--dropped``. A known name may have a comma in it."""
        for value in values:
            text = str(value).strip()
            if self.people.knows(text) or text in mentioned_names:
                yield text
            else:
                yield from map(str.strip, text.split(","))

    def _read(self, table: ResultsTable, context: ReadingContext) -> Reading:
        """Return a table's reading, with all the warnings about its file, which are also logged."""
        reading = reading_of(table, context)
        reading.warnings = [f"{table.name}: {text}" for text in reading.warnings + table.warnings]
        self._log_warnings(reading.warnings)
        return reading

    def _ledger_of(
        self, readings: list[Reading], dropouts: Dropouts, warnings: list[str]
    ) -> Ledger:
        """Return the ledger of some readings, which add to these dropouts and warnings."""
        tests = []
        set_aside = []
        for reading in readings:
            tests += reading.tests
            set_aside += reading.set_aside
            warnings += reading.warnings
            dropouts.vertices |= reading.dropouts.vertices
            dropouts.donors |= reading.dropouts.donors
        if set_aside:
            log.info(
                "set aside %s about people or arcs that are not in the pool, first at %s",
                plural(len(set_aside), "row"),
                f"{set_aside[0].file}, {set_aside[0]}",
            )
        return Ledger(self.offers, tests, dropouts, set_aside, warnings, readings)

    def _add_to_list(self, listed: TestList, test: Test) -> None:
        """Add a test's edge to a list, or its two edges if it is a whole exchange in a pool."""
        # The reading has refused any row that is no edge, so `or 0` is only for the type checker.
        edges = {self.offers.edge_between(offer.giver, offer.patient) or 0 for offer in test.offers}
        for edge in edges:
            # A test may have fewer offers than an option, if it is of one direction. In a pool it
            # may have more, if it is of a whole exchange.
            fitting = [
                option
                for option in self.offers.options(edge)
                if test.offers.issubset(option) or test.offers.issuperset(option)
            ]
            listed.options.setdefault(edge, []).extend(fitting)
            listed.places.setdefault(edge, test.place)

    def _log_warnings(self, warnings: Iterable[str]) -> None:
        if not self._quiet:
            for warning in warnings:
                log.warning("%s", warning)


def _donors(option: Option) -> tuple[str, ...]:
    return tuple(offer.donor for offer in option)


def _dropped_and_mentioned_names(tables: Sequence[ResultsTable]) -> tuple[set[str], set[str]]:
    """Return the `plain` names of those whom a row drops, and the names in all other rows."""
    dropped: set[str] = set()
    mentioned: set[str] = set()
    for table in tables:
        for line in table.lines:
            names = [plain(name) for name in line.names if name]
            if line.verdict is Verdict.DROPPED:
                name = names[-1] if names else ""  # a donor, rather than the vertex beside them
                # An altruist goes by two names: Nia as a donor, and "altruist Nia" as a vertex.
                dropped |= {name, name.removeprefix("altruist "), f"altruist {name}"}
            else:
                mentioned.update(names)
    return dropped, mentioned


def _warnings_of_forgotten_files(tables: Sequence[ResultsTable]) -> list[str]:
    """Return a warning for each plan of which only one file was named, if the other has results.

    A plan's tests and its people come back in two files, and one is easily forgotten.
    """
    named = {Path(table.name).resolve() for table in tables}
    warnings = []
    for table in tables:
        with suppress(OSError):  # such as a name that is too long
            other = companion_file(Path(table.name))
            if other.is_file() and other.resolve() not in named and holds_results(other):
                warnings.append(
                    f"{other} belongs with {table.name} and holds outcomes, but was not read; "
                    "name it too"
                )
    return warnings
