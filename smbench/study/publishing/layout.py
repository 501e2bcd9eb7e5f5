"""Whether a run has the rows that its settings call for, each once.

A row can be right in itself, and yet change a ranking by where it stands: at a target that nobody set, listed a second
time, or on a graph that is marked as hard. `Grid` decides all that from the settings, so it is derived from them here.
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
from smbench.study.publishing.graph_list import faults_of_graphs
from smbench.study.publishing.suites import fault_of_suite
from smbench.study.runs.rows import Row, Run, grouped
from smbench.study.study import DEFAULT_DEGREES, Study, hard_part
from smbench.study.target import confirmation

_AXES = "pv", "pe", "cycles", "chains"
_MOST_LIMITS = 10**5
_MOST_CONFIRMATIONS = 64  # each raises the budget by twice as much as the last


class _Part:
    """The places at which a study runs its algorithms on each graph. The hard graphs are a part of their own."""

    def __init__(self, study: Study) -> None:
        self.study = study
        counts = [len(values) for values in study.given_limits.values()]
        if (sum(counts) if study.separately else math.prod(counts)) > _MOST_LIMITS:
            raise InputError(f"its settings have over {_MOST_LIMITS:,} combinations of limits")
        self.axes = {key: set(getattr(study, key)) for key in _AXES}
        self.targets = set(study.target or [None])
        self._limits = set(limits_of(study))

    def limits_for(self, rows: list[Row]) -> set[Limits]:
        """Return those of the algorithm with these ``rows``. Without any given, it may have set its own size."""
        if (
            self.study.given_limits
            or self.study.target
            or not any(row.limits.is_limited for row in rows)
        ):
            return self._limits
        return {self.study.limits(degree=degree) for degree in DEFAULT_DEGREES}

    def given_limits(self, row: Row) -> Limits:
        """Return a row's limits, without the one that the search for a target chose."""
        unset: dict[str, Any] = {self.study.target_by: None} if row.target else {}
        return replace(row.limits, **unset)


class Layout:
    """``run`` has all its rows, also those that served `tune`. ``study`` has its settings."""

    def __init__(self, run: Run, study: Study, *, is_bundle: bool) -> None:
        self._run, self._study, self._is_bundle = run, study, is_bundle
        self._main, self._hard = _Part(study), _Part(hard_part(study))
        self._by_label = grouped(run.rows, lambda row: row.label)
        self._by_graph = grouped(run.rows, lambda row: row.graph)

    def study_of(self, graph: str) -> Study:
        """Return the settings that hold on one of the run's graphs."""
        return self._part_of(graph).study

    def _part_of(self, graph: str) -> _Part:
        return self._hard if self._run.graphs[graph].get("hard") else self._main

    def has_right_trials(self, row: Row) -> bool:
        """Return whether a row names the trials that the seed gives to a row in its place."""
        if row.trials is None:
            return row.realizations == "exact"
        phases = ["tune" if self._run.graphs[row.graph].get("tuning") else ""]
        if row.target:
            phases = list(map(confirmation, range(_MOST_CONFIRMATIONS)))
        return any(
            row.realizations == f"{trial_stream(self._study.seed, phase):016x}" for phase in phases
        )

    def faults_by_row(self) -> list[str | None]:
        """Return for each of the run's rows what is wrong with its place, if anything is."""
        first_with_key: dict[str, Row] = {}
        taken: set[Any] = set()
        faults = []
        for row in self._run.rows:
            fault = self._graph_faults.get(row.graph)
            fault = fault or self._fault_of_names(row, first_with_key.setdefault(row.key, row))
            if self._has_edges(row.graph):
                place = row.graph, row.label, self._place_of(row)
                fault = fault or self._fault_of_place(
                    row, self._limits[row.label][self._part_of(row.graph)]
                )
                fault = fault or (
                    "the run has a second row in its place" if place in taken else None
                )
                taken.add(place)
            faults.append(fault)
        return faults

    @cached_property
    def _limits(self) -> dict[str, dict[_Part, set[Limits]]]:
        """Those under which each algorithm must have rows, by its label and the part of the study."""
        limits = {}
        for label, rows in self._by_label.items():
            on_main_graphs = [row for row in rows if not self._run.is_hard(row)]
            limits[label] = {
                part: part.limits_for(on_main_graphs) for part in (self._main, self._hard)
            }
        return limits

    def _has_edges(self, graph: str) -> bool:
        """Other graphs have no ratio, and one cell may stand in several places of theirs."""
        return bool(self._run.graphs[graph].get("edges"))

    def _place_of(self, row: Row) -> tuple[Any, ...]:
        on_axes = (getattr(row, key) for key in _AXES)
        return (
            *on_axes,
            row.truth,
            row.rules,
            row.target,
            self._part_of(row.graph).given_limits(row),
        )

    @cached_property
    def _graph_faults(self) -> dict[str, str]:
        return faults_of_graphs(self._run, self._study, is_bundle=self._is_bundle)

    def _fault_of_names(self, row: Row, first_with_key: Row) -> str | None:
        if first_with_key.label != row.label:
            return f"it is the row of {first_with_key.label[:80]}, listed again under another name"
        first = self._by_label[row.label][0]
        for key in "sparsifier", "params", "defaults", "adaptive":
            if getattr(row, key) != getattr(first, key):
                return f"it differs in {key} from another row of its algorithm"
        return None

    def _fault_of_place(self, row: Row, limits: set[Limits]) -> str | None:
        part = self._part_of(row.graph)
        for key, values in part.axes.items():
            # Where the settings say nothing, the graph does, and so all its rows agree.
            if getattr(row, key) not in (values or [getattr(self._by_graph[row.graph][0], key)]):
                return f"its {key} is not among the run's settings"
        if row.target not in part.targets:
            return "its target is not among the run's settings"
        if part.given_limits(row) not in limits:
            return "its limits or costs are not among the run's settings"
        return self._fault_of_measurement(row) if row.status == "ok" else None

    def _fault_of_measurement(self, row: Row) -> str | None:
        study = self._study
        if row.target and getattr(row.limits, study.target_by) is None:
            return f"it has no limit on {study.target_by}, which the search for its target chooses"
        has_one_repeat = row.adaptive and not study.exact
        expected = {
            "trials": None if study.exact else study.trials,
            "repeats": 1 if has_one_repeat else study.repeats,
        }
        for key, count in expected.items():
            said = getattr(row, key)
            has_grown = study.precision and count and (said or 0) > count
            if said != count and not has_grown:
                return f"its {key} are not as many as the run's settings say"
        return None

    def faults_of_run(self) -> Iterator[str]:
        """Yield what is wrong with the run as a whole, and with no row in particular."""
        run = self._run
        for graph, fault in self._graph_faults.items():
            if graph not in self._by_graph:
                yield f"{graph[:80]}: {fault}"
        if difference := fault_of_suite(run, self._study):
            yield difference
        if run.missing and self._is_bundle:
            yield f"{plural(run.missing, 'row')} cannot be read, though only a finished run is ever bundled"
        if not run.missing:
            yield from self._absent_rows()
        if not run.missing and self._is_bundle:
            yield from self._unlisted_names()

    def _absent_rows(self) -> Iterator[str]:
        """Where algorithms may be skipped, only their code could tell which rows there should be."""
        run, main = self._run, self._main
        if self._study.skip_refused:
            return
        per_limit = len(main.targets) * math.prod(len(values) or 1 for values in main.axes.values())
        per_limit *= len({row.truth for row in run.rows}) * len({row.rules for row in run.rows})
        graphs = [
            name for name in run.graphs if self._part_of(name) is main and self._has_edges(name)
        ]
        reported = [name for name in graphs if not run.graphs[name].get("tuning")]
        variants = Counter(rows[0].sparsifier for rows in self._by_label.values())
        for label, rows in self._by_label.items():
            counts = Counter(row.graph for row in rows)
            expected = per_limit * len(self._limits[label][main])
            entered = graphs if variants[rows[0].sparsifier] > 1 else reported
            if short := [name[:80] for name in entered if counts[name] < expected]:
                yield f"the settings call for more rows of {label[:80]} than the run lists, on {some_of(short, 3)}"
                return

    def _unlisted_names(self) -> Iterator[str]:
        """The settings of a bundle list each algorithm, truth and rules as its rows name them."""
        for setting, field in ("sparsifiers", "label"), ("truth", "truth"), ("rules", "rules"):
            listed = set(map(str, self._run.settings.get(setting, ())))
            if odd := sorted(
                name[:80] for name in listed ^ {getattr(row, field) for row in self._run.rows}
            ):
                yield f"its rows and its setting {setting} differ in {some_of(odd, 3)}"
