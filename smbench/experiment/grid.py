"""From a study to its cells. Whatever can be refused is refused here, before any work starts."""

import itertools
import json
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from smbench.errors import InputError, PluginError
from smbench.evaluation.expectation import check_enumerable
from smbench.execution.executors import call_apart
from smbench.execution.serving import Bounds
from smbench.execution.store import PluginHandle, Setting, Store
from smbench.experiment.instances import instances_of
from smbench.experiment.study import DEFAULT_DEGREES, Study
from smbench.model.convert import with_caps
from smbench.model.graph import Graph, uniform_value, without_pool
from smbench.model.limits import Limits
from smbench.registry.discovery import Registry, describe_with_place
from smbench.registry.fingerprint import harness_digest
from smbench.registry.graphs import Maker, announce_warnings, graph_maker, graph_of
from smbench.registry.kinds import Adaptive, Algorithm, Metric, Source, Sparsifier
from smbench.registry.parameters import spell
from smbench.registry.specs import Spec, count, expand, spec_text, without_seed
from smbench.runs.rows import Row
from smbench.seeds import digest_of

MAX_CELLS = 1_000_000  # listing them takes about a gigabyte


@dataclass(frozen=True)
class ConfiguredAlgorithm:
    """An algorithm with its parameters."""

    algorithm: Algorithm
    params: dict[str, Any]
    digest: str

    @property
    def is_sized(self) -> bool:
        """Whether a parameter sets its number of tests."""
        return any(self.params.get(key) is not None for key in self.algorithm.size_parameters)

    @cached_property
    def identity(self) -> list[Any]:
        """Leaves out values equal to their defaults, so that neither those nor new parameters move a result."""
        known = self.algorithm.parameters
        return [self.algorithm.name, {key: value for key, value in self.params.items() if value != known[key].default}]

    @cached_property
    def shown(self) -> dict[str, Any]:
        """The fields of a row that describe it, as JSON can hold them."""
        defaults = {key: known.default for key, known in self.algorithm.parameters.items() if key not in self.params}
        text = json.dumps({"params": self.params, "defaults": defaults}, default=str, skipkeys=True)
        fields: dict[str, Any] = json.loads(text, parse_constant=str)
        return fields | {"sparsifier": self.algorithm.name, "adaptive": isinstance(self.algorithm, Adaptive)}


@dataclass(frozen=True)
class Arena:
    """A graph at one setting of the probabilities, or the failure of the plugin that was to make it."""

    name: str
    setting: Setting
    graph: Graph | PluginError
    untested: bool = False

    @cached_property
    def shown(self) -> dict[str, Any]:
        if isinstance(self.graph, PluginError):
            return {"graph": self.name, "pv": self.setting.pv, "pe": self.setting.pe}
        return {
            "graph": self.name,
            "pv": uniform_value(self.graph.p_vertex) if self.graph.n else self.setting.pv,
            "pe": uniform_value(self.graph.p_edge) if self.graph.m else self.setting.pe,
            "graph_digest": self.graph.digest,
            "untested": self.untested,
            **{cap: getattr(self.graph, cap, None) for cap in ("cycles", "chains")},
        }


@dataclass(frozen=True)
class Cell:
    arena: Arena
    configured: ConfiguredAlgorithm
    limits: Limits
    target: float | None
    key: str
    """A digest of all that decides the cell's numbers, and of nothing else."""

    def row(self, **results: Any) -> Row:
        limits: dict[str, Any] = {"degree_limit": self.limits.degree, "query_limit": self.limits.queries}
        return Row(**self.arena.shown | self.configured.shown | limits | results, target=self.target, key=self.key)

    @property
    def names(self) -> dict[str, Any]:
        """The key, with the fields of a row that may be spelt otherwise for the same key."""
        shown = self.configured.shown
        return {"key": self.key, "graph": self.arena.name, "params": shown["params"], "defaults": shown["defaults"]}


def _name_of(function: Any) -> str:
    return str(getattr(function, "__name__", "function")).strip("<>")


def _separately(study: Study) -> bool:
    return study.separately and bool(study.degree and study.queries)


def _check_size(study: Study) -> None:
    def expanded(items: tuple[Any, ...]) -> int:
        return sum(count(os.fspath(item)) if isinstance(item, str | os.PathLike) else 1 for item in items)

    limits = [len(study.degree) or 1, len(study.queries) or 1]
    budgets = (sum(limits) if _separately(study) else math.prod(limits)) * (len(study.target) or 1)
    sizes = {
        "graphs": expanded(study.graphs),
        "sparsifiers": expanded(study.algorithms),
        "probabilities": (len(study.pv) or 1) * (len(study.pe) or 1),
        "caps": (len(study.cycles) or 1) * (len(study.chains) or 1),
        "budgets": budgets if study.degree or study.queries or study.target else len(DEFAULT_DEGREES),
    }
    if (cells := math.prod(sizes.values())) > MAX_CELLS:
        factors = " × ".join(f"{size:,} {name}" for name, size in sizes.items() if size > 1)
        raise InputError(f"the grid has {cells:,} cells ({factors}), over the limit of {MAX_CELLS:,}; split the study")


class Grid:
    def __init__(self, study: Study, registry: Registry) -> None:
        _check_size(study)
        self.study, self._registry = study, registry
        self.store = Store(rule=study.rule, debug=study.debug)
        self.graphs: dict[str, dict[str, Any]] = {}
        algorithms = {
            str(configured.identity): configured for item in study.algorithms for configured in self._configured(item)
        }
        self._metrics = self._add_metrics()
        arenas = [arena for name, graph in self._load_graphs() for arena in self._arenas(name, graph)]
        self.cells = [cell for arena in arenas for cell in self._cells(arena, list(algorithms.values()))]

    def _configured(self, item: Any) -> Iterator[ConfiguredAlgorithm]:
        if isinstance(item, str):
            found = [(self._registry.find(Algorithm, spec.name), spec.options) for spec in expand(item)]
        elif isinstance(item, Algorithm):
            found = [(item, {})]
        elif callable(item):
            found = [(Sparsifier(_name_of(item), item), {})]
        else:
            raise InputError(f"a sparsifier must be a SPEC, a Sparsifier or a function, not {item!r}")
        for algorithm, options in found:
            if self.study.exact and isinstance(algorithm, Adaptive):
                raise InputError(f"{algorithm.name} is adaptive, and only one-shot results can be enumerated")
            if algorithm.name not in self.store.plugins:
                self.store.plugins[algorithm.name] = PluginHandle.of(algorithm, self._registry.origins.get(algorithm))
            elif self.store.algorithm(algorithm.name).function is not algorithm.function:
                raise InputError(f"two sparsifiers are named {algorithm.name!r}; wrap one in Sparsifier(name, ...)")
            yield ConfiguredAlgorithm(algorithm, algorithm.parse(options), self.store.plugins[algorithm.name].digest)

    def _add_metrics(self) -> list[list[str]]:
        """Those that the study names, and all in its plugin files. Returns what the keys need of them."""
        offered = self._registry.all(Metric)
        metrics = [metric for metric in offered.values() if self._registry.origins[metric].is_file]
        for item in self.study.metrics:
            if not isinstance(item, str | Metric) and not callable(item):
                raise InputError(f"a metric must be a name, a Metric or a function, not {item!r}")
            named = self._registry.find(Metric, item) if isinstance(item, str) else item
            metrics.append(named if isinstance(named, Metric) else Metric(_name_of(named), named))
        for metric in metrics:
            self.store.metrics[metric.name] = key = f"metric {metric.name}"
            self.store.plugins[key] = PluginHandle.of(metric, self._registry.origins.get(metric))
        return sorted([key, self.store.plugins[key].digest] for key in self.store.metrics.values())

    def _load_graphs(self) -> Iterator[tuple[str, Graph | PluginError]]:
        study, seen = self.study, set[tuple[str, str | None]]()
        found = (each for item in study.graphs for each in instances_of(item, self._registry, study.graph_folder))
        for item, name, family in found:
            params: dict[str, Any] = {}
            if not isinstance(item, Spec):
                made: Graph | PluginError = graph_of(item, self._registry)
            elif (str(item), name) in seen:
                continue
            else:
                seen.add((str(item), name))
                plugin, make = graph_maker(item, self._registry, study.seed, study.graph_folder)
                made = self._make(make, trusted=self._registry.origins[plugin].builtin)
                defaults = {key: spell(known.default) for key, known in plugin.parameters.items() if not known.required}
                params = defaults | dict(item.options) if isinstance(plugin, Source) else {}
                if not isinstance(made, Graph) or made.name in self.graphs:
                    name = name or str(item)
            if isinstance(made, Graph):
                announce_warnings(made)
            name = self._distinct(name or getattr(made, "name", ""))
            self.graphs[name] = {"family": family or without_seed(name), "params": params}
            yield name, made

    def _make(self, make: Maker, *, trusted: bool) -> Graph | PluginError:
        if self.study.debug:
            return make()
        try:
            return make() if trusted else call_apart(make, Bounds(self.study.timeout, self.study.memory))
        except PluginError as error:
            return error

    def _distinct(self, name: str) -> str:
        names = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
        return next(name for name in names if name not in self.graphs)

    def _arenas(self, name: str, graph: Graph | PluginError) -> Iterator[Arena]:
        study = self.study
        settings = list(itertools.product(study.pv or [None], study.pe or [None]))
        if isinstance(graph, PluginError):
            yield from (Arena(name, Setting(name, pv, pe), graph) for pv, pe in settings)
            return
        for caps in itertools.product(study.cycles or [None], study.chains or [None]):
            capped = without_pool(with_caps(graph, *caps))
            if study.exact:
                check_enumerable(capped.m, name)
            self.store.graphs[capped.digest] = capped
            self.graphs[name] |= {
                "vertices": capped.n,
                "edges": capped.m,
                "noun": "arc" if capped.directed else "edge",
                "weighted": capped.weighted,
                "digest": capped.digest,
                "default_pv": not (study.pv or capped.has_p_vertex),
                "default_pe": not (study.pe or capped.has_p_edge),
                "notes": list(capped.notes),
                "warnings": list(capped.warnings),
            }
            for pv, pe in settings:
                arena = Arena(
                    name, setting := Setting(capped.digest, pv, pe), self.store.graph(setting), study.untested
                )
                study.rule.check(self.store.graph(setting).replace(name=name))
                yield arena

    def _cells(self, arena: Arena, algorithms: list[ConfiguredAlgorithm]) -> Iterator[Cell]:
        study = self.study
        method = [
            harness_digest(),
            study.seed,
            study.trials,
            study.repeats,
            study.precision,
            study.exact,
            vars(study.rule),
        ]
        common = digest_of(method, self._metrics, arena.shown.get("graph_digest", arena.setting))
        for degree, queries, target, configured in self._budgets(algorithms):
            limits = Limits(degree, queries)
            self._check(arena, configured, limits)
            aim = [target, study.target_by] if target else None
            yield Cell(
                arena,
                configured,
                limits,
                target,
                digest_of(common, configured.digest, configured.identity, degree, queries, aim),
            )

    def _budgets(
        self, algorithms: list[ConfiguredAlgorithm]
    ) -> Iterator[tuple[int | None, int | None, float | None, ConfiguredAlgorithm]]:
        study = self.study
        if study.degree or study.queries or study.target:
            if _separately(study):
                pairs = [*((degree, None) for degree in study.degree), *((None, most) for most in study.queries)]
            else:
                pairs = list(itertools.product(study.degree or [None], study.queries or [None]))
            for pair, target, configured in itertools.product(dict.fromkeys(pairs), study.target or [None], algorithms):
                yield *pair, target, configured
            return
        sized = [configured for configured in algorithms if configured.is_sized]
        yield from ((None, None, None, configured) for configured in sized)
        unsized = [configured for configured in algorithms if configured not in sized]
        yield from ((degree, None, None, configured) for degree in DEFAULT_DEGREES for configured in unsized)

    def _check(self, arena: Arena, configured: ConfiguredAlgorithm, limits: Limits) -> None:
        if isinstance(arena.graph, Graph) and not configured.algorithm.takes(arena.graph):
            able = [name for name, other in self._registry.all(Algorithm).items() if other.pools]
            raise InputError(
                f"{configured.algorithm.name} cannot take a pool of cycles and chains; choose from {', '.join(able)}, "
                "or if it can, declare it with pools=True"
            )
        if configured.algorithm.check and isinstance(arena.graph, Graph):
            try:
                configured.algorithm.check(arena.graph.replace(), limits, **configured.params)
            except InputError as error:
                raise InputError(f"{spec_text(configured.algorithm.name, configured.params)}: {error}") from None
            except Exception as error:
                raise InputError(
                    f"the check of {configured.algorithm.name} failed: {describe_with_place(error)}"
                ) from None
