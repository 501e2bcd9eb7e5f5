"""Whether a saved run has the rows that its settings call for, each of them once.

A row's *place* is its graph, chances, caps, match runs, expiry, truth, rules, target and limits. A
row can be right in itself, and yet change a ranking by its place: it may be at a target that nobody
set, be listed a second time, or be on a graph that is falsely marked as hard. In a real run `Grid`
derives all places from the settings, so they are derived from the saved settings here.

The *main* graphs are the study's own, and the *hard* ones are those that ``--hard`` adds. The
*tuning* graphs only serve ``--tune`` to choose among an algorithm's *variants*, which are its
choices of parameters.

`graph_list.py` checks the graphs, `suites.py` a run that names a suite, and `freshness.py` one that
calls itself fresh. `verification.py` asks a `Layout` for the faults.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from smbench.base.errors import InputError, plural, some_of
from smbench.base.seeds import trial_stream
from smbench.model.limits import Limits
from smbench.study.grid import limits_of
from smbench.study.publishing.findings import LONGEST_NAME
from smbench.study.publishing.freshness import fault_of_freshness
from smbench.study.publishing.graph_list import faults_of_graphs
from smbench.study.publishing.suites import fault_of_suite
from smbench.study.runs.rows import Row, Run, grouped, is_played
from smbench.study.study import DEFAULT_DEGREES, Study, hard_part
from smbench.study.target import confirmation

_AXES_OF_YEARS = "runs", "expiry"
_AXES = "pv", "pe", "cycles", "chains", *_AXES_OF_YEARS
"""The settings that list values, of which each row has one in its field of the same name."""
_MOST_LIMITS = 10**5  # combinations of limits, all of which are listed in memory
# The attempts to confirm the limit found for a target, each on trials of its own. Each raises the
# limit by twice as much as the last, so no search needs more attempts than this.
_MOST_CONFIRMATIONS = 64


class _Places:
    """The places at which a ``study`` runs its algorithms on each of its graphs.

    A run has two of these, as the graphs of ``--hard`` have chances and limits of their own.
    """

    def __init__(self, study: Study) -> None:
        counts = [len(values) for values in study.given_limits.values()]
        # Under `--separately` each kind of limit is tried alone, and else they are combined.
        combinations = sum(counts) if study.separately else math.prod(counts)
        if combinations > _MOST_LIMITS:
            raise InputError(f"its settings have over {_MOST_LIMITS:,} combinations of limits")

        self.study = study
        self.axes = {key: set(getattr(study, key)) for key in _AXES}
        """The values of each axis. There are none if the settings leave it to the graph."""
        for key in _AXES_OF_YEARS:  # which no graph decides
            self.axes[key] = self.axes[key] or {None}
        self.targets = set(study.target or [None])
        self._limits = set(limits_of(study))

    def limits_for(self, rows: list[Row]) -> set[Limits]:
        """Return the limits under which the algorithm with these ``rows`` must have run.

        A study without limits or a target uses the default degrees, unless the algorithm's
        parameters say how much it tests. We tell that case by its rows having no limit.
        """
        if self.study.given_limits or self.study.target:
            return self._limits
        if any(row.limits.is_limited for row in rows):
            return {self.study.limits(degree=degree) for degree in DEFAULT_DEGREES}
        return self._limits

    def given_limits(self, row: Row) -> Limits:
        """Return a row's limits, without the one that the search for a target chose."""
        unset: dict[str, Any] = {self.study.target_by: None} if row.target else {}
        return replace(row.limits, **unset)


def _part_of_graph(row: Row) -> tuple[str, bool]:
    """Return a row's graph, and whether it has only the part that attends the first match run.

    That part may have one chance for all its vertices, or edges, where the whole has several.
    """
    return row.graph, row.runs == 1


class Layout:
    """Compares the rows of a ``run`` with the places that its settings, in ``study``, call for.

    The run must have all its rows, also those that only served ``--tune``.
    """

    def __init__(self, run: Run, study: Study, *, is_bundle: bool) -> None:
        self._run = run
        self._study = study
        self._is_bundle = is_bundle
        self._main_places = _Places(study)
        self._hard_places = _Places(hard_part(study))
        self._rows_by_label = grouped(run.rows, lambda row: row.label)
        self._rows_by_graph = grouped(run.rows, lambda row: row.graph)
        self._rows_by_part = grouped(run.rows, _part_of_graph)

    def study_of(self, graph: str) -> Study:
        """Return the settings that hold on one of the run's graphs."""
        return self._places_on(graph).study

    def _places_on(self, graph: str) -> _Places:
        return self._hard_places if self._run.graphs[graph].get("hard") else self._main_places

    def _has_edges(self, graph: str) -> bool:
        return bool(self._run.graphs[graph].get("edges"))

    @cached_property
    def _graph_faults(self) -> dict[str, str]:
        return faults_of_graphs(self._run, self._study, is_bundle=self._is_bundle)

    @cached_property
    def _expected_limits(self) -> dict[str, dict[_Places, set[Limits]]]:
        """By an algorithm's label, its limits on the main graphs and on the hard ones."""
        limits = {}
        for label, rows in self._rows_by_label.items():
            main_rows = [row for row in rows if not self._run.is_hard(row)]
            limits[label] = {
                places: places.limits_for(main_rows)
                for places in (self._main_places, self._hard_places)
            }
        return limits

    # The faults of single rows.

    def has_right_trials(self, row: Row) -> bool:
        """Return whether a row names the trials that the run's seed gives to a row in its place."""
        if row.trials is None:
            return row.realizations == "exact"

        # Each phase of a study has trials of its own: confirming a target, tuning, and the rest.
        # A row's `realizations` is the random stream of its trials, in hexadecimal.
        if row.target:
            phases = list(map(confirmation, range(_MOST_CONFIRMATIONS)))
        elif self._run.graphs[row.graph].get("tuning"):
            phases = ["tune"]
        else:
            phases = [""]
        streams = (trial_stream(self._study.seed, phase) for phase in phases)
        return any(row.realizations == f"{stream:016x}" for stream in streams)

    def faults_by_row(self) -> list[str | None]:
        """Return for each row the first fault of its graph, its names or its place, if any."""
        first_row_by_key: dict[str, Row] = {}
        taken_places: set[Any] = set()
        faults = []
        for row in self._run.rows:
            fault = self._graph_faults.get(row.graph)
            if not fault:
                first_with_key = first_row_by_key.setdefault(row.key, row)
                fault = self._fault_of_names(row, first_with_key)

            # A graph without edges has no ratio, and one saved row may stand in several places.
            if self._has_edges(row.graph):
                place = row.label, self._place_of(row)
                if not fault:
                    fault = self._fault_of_place(row)
                if not fault and place in taken_places:
                    fault = "the run has a second row in its place"
                taken_places.add(place)
            faults.append(fault)
        return faults

    def _place_of(self, row: Row) -> tuple[Any, ...]:
        on_axes = (getattr(row, key) for key in _AXES)
        limits = self._places_on(row.graph).given_limits(row)
        return row.graph, *on_axes, row.truth, row.rules, row.target, limits

    def _fault_of_names(self, row: Row, first_with_key: Row) -> str | None:
        """Say if one saved row stands for two algorithms, or one label for two."""
        if first_with_key.label != row.label:
            label = first_with_key.label[:LONGEST_NAME]
            return f"it is the row of {label}, listed again under another name"

        first_with_label = self._rows_by_label[row.label][0]
        for key in "sparsifier", "params", "defaults", "adaptive":
            if getattr(row, key) != getattr(first_with_label, key):
                return f"it differs in {key} from another row of its algorithm"
        return None

    def _fault_of_place(self, row: Row) -> str | None:
        """Say if the settings call for no row in this place, or for one measured otherwise."""
        places = self._places_on(row.graph)
        expected_limits = self._expected_limits[row.label][places]
        first_on_graph = self._rows_by_part[_part_of_graph(row)][0]
        for key, values in places.axes.items():
            # Where the settings say nothing the graph decides, so all its rows must agree.
            allowed = values or [getattr(first_on_graph, key)]
            if getattr(row, key) not in allowed:
                return f"its {key} is not among the run's settings"

        if row.target not in places.targets:
            return "its target is not among the run's settings"
        if places.given_limits(row) not in expected_limits:
            return "its limits or costs are not among the run's settings"
        if row.status != "ok":
            return None
        return self._fault_of_measurement(row)

    def _fault_of_measurement(self, row: Row) -> str | None:
        """Say if a row lacks the limit found for its target, or has other trials or repeats."""
        study = self._study
        if row.target and getattr(row.limits, study.target_by) is None:
            return f"it has no limit on {study.target_by}, which the search for its target chooses"

        # An algorithm that is called in each sampled trial gets a new generator each time, and so
        # needs no repeats.
        has_one_repeat = is_played(row) and not study.exact
        expected_counts = {
            "trials": None if study.exact else study.trials,
            "repeats": 1 if has_one_repeat else study.repeats,
        }
        for key, expected in expected_counts.items():
            said = getattr(row, key)
            # `--precision` adds trials and repeats until the interval is narrow enough.
            has_grown_for_precision = study.precision and expected and (said or 0) > expected
            if said != expected and not has_grown_for_precision:
                return f"its {key} are not as many as the run's settings say"
        return None

    # The faults of the whole.

    def faults_of_run(self) -> Iterator[str]:
        """Yield what is wrong with the run as a whole, and with no row in particular."""
        for graph, fault in self._graph_faults.items():
            if graph not in self._rows_by_graph:  # otherwise `faults_by_row` reports it
                yield f"{graph[:LONGEST_NAME]}: {fault}"
        if fault_as_suite := fault_of_suite(self._run, self._study):
            yield fault_as_suite
        if fault_as_fresh := fault_of_freshness(self._run, self._study):
            yield fault_as_fresh

        if self._run.missing:
            if self._is_bundle:
                rows = plural(self._run.missing, "row")
                yield f"{rows} cannot be read, though only a finished run is ever bundled"
            return
        if absence := self._fault_of_absent_rows():
            yield absence
        if self._is_bundle:
            yield from self._faults_of_listed_names()

    def _fault_of_absent_rows(self) -> str | None:
        """Say which algorithm is the first to lack some rows on the main graphs, if any does."""
        # Where algorithms may be skipped, only their code could tell which rows there should be.
        if self._study.skip_refused:
            return None

        facts = self._run.graphs
        graphs = [name for name in facts if not facts[name].get("hard") and self._has_edges(name)]
        reported_graphs = [name for name in graphs if not facts[name].get("tuning")]
        variants = Counter(rows[0].sparsifier for rows in self._rows_by_label.values())
        places_per_limits = self._places_per_limits()

        for label, rows in self._rows_by_label.items():
            # Only an algorithm with several variants is run on the tuning graphs.
            has_variants = variants[rows[0].sparsifier] > 1
            its_graphs = graphs if has_variants else reported_graphs
            expected = places_per_limits * len(self._expected_limits[label][self._main_places])
            counts = Counter(row.graph for row in rows)
            incomplete = [name[:LONGEST_NAME] for name in its_graphs if counts[name] < expected]
            if incomplete:
                return (
                    f"the settings call for more rows of {label[:LONGEST_NAME]} "
                    f"than the run lists, on {some_of(incomplete, 3)}"
                )
        return None

    def _places_per_limits(self) -> int:
        """Return how many rows an algorithm must have on one main graph under one set of limits."""
        places = self._main_places
        # An axis without values still has one point, which is the graph's own value.
        points_on_axes = math.prod(len(values) or 1 for values in places.axes.values())
        truths = {row.truth for row in self._run.rows}
        rules = {row.rules for row in self._run.rows}
        return len(places.targets) * points_on_axes * len(truths) * len(rules)

    def _faults_of_listed_names(self) -> Iterator[str]:
        """Yield a fault if a bundle's settings and rows name other algorithms, truths or rules."""
        for setting, field in ("sparsifiers", "label"), ("truth", "truth"), ("rules", "rules"):
            in_settings = set(map(str, self._run.settings.get(setting, ())))
            in_rows = {getattr(row, field) for row in self._run.rows}
            unmatched = sorted(name[:LONGEST_NAME] for name in in_settings ^ in_rows)
            if unmatched:
                yield f"its rows and its setting {setting} differ in {some_of(unmatched, 3)}"
