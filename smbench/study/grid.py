"""From a study to its cells. Whatever can be refused is refused here, before any work starts."""

import itertools
import math
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import digest_of
from smbench.model.derived import with_caps
from smbench.model.graph import Graph, without_pool
from smbench.model.limits import Limits
from smbench.model.terms import terms_of
from smbench.problem.problem import Problem
from smbench.registry.built_in import COMPONENTS
from smbench.registry.discovery import Registry
from smbench.registry.fingerprint import harness_digest
from smbench.registry.graphs import Maker, announce_warnings, graph_maker, graph_of
from smbench.registry.kinds import Algorithm, Component, Metric, Rules, Source, Truth
from smbench.registry.parameters import spell
from smbench.registry.specs import Spec, count, expand, without_seed
from smbench.study.algorithms import Variants, name_of, split_name, variants_of
from smbench.study.cells import Cell, ConfiguredAlgorithm, NamedProblem
from smbench.study.instances import instances_of
from smbench.study.runs.tuning import set_aside
from smbench.study.study import DEFAULT_DEGREES, Study, hard_part
from smbench.workers import launching
from smbench.workers.executors import call_apart
from smbench.workers.serving import Bounds
from smbench.workers.store import Method, PluginHandle, Setting, Store

MAX_CELLS = 1_000_000  # listing them takes about a gigabyte


def _separately(study: Study) -> bool:
    return study.separately and bool(study.degree and study.queries)


def grid_size(items: tuple[Any, ...]) -> int:
    """How many things some SPECs and objects stand for."""

    def size(item: Any) -> int:
        if isinstance(item, str | os.PathLike):
            return count(split_name(os.fspath(item))[0])
        if isinstance(item, Mapping):
            return grid_size(tuple(item.values()))
        return len(item) if isinstance(item, Variants) else 1

    return sum(map(size, items))


def _check_size(study: Study) -> None:
    limits = [len(study.degree) or 1, len(study.queries) or 1]
    budgets = (sum(limits) if _separately(study) else math.prod(limits)) * (len(study.target) or 1)
    sizes = {
        "graphs": grid_size(study.graphs),
        "sparsifiers": grid_size(study.algorithms),
        "probabilities": (len(study.pv) or 1) * (len(study.pe) or 1),
        "truths and rules": grid_size(study.all_truths) * grid_size(study.all_rules),
        "caps": (len(study.cycles) or 1) * (len(study.chains) or 1),
        "budgets": budgets if study.degree or study.queries or study.target else len(DEFAULT_DEGREES),
    }
    if (cells := math.prod(sizes.values())) > MAX_CELLS:
        factors = " × ".join(f"{size:,} {name}" for name, size in sizes.items() if size > 1)
        raise InputError(f"the grid has {cells:,} rows ({factors}), over the limit of {MAX_CELLS:,}; split the study")


class Grid:
    def __init__(self, study: Study, registry: Registry) -> None:
        _check_size(study)
        self.study, self._registry = study, registry
        self.store = Store(
            method=Method(study.engine, study.gap, study.seed, study.known, study.time_limit), debug=study.debug
        )
        self.graphs: dict[str, dict[str, Any]] = {}
        algorithms = self._algorithms()
        self._metrics = self._add_metrics()
        self._truths, self._rules = self._add_parts(Truth, study.all_truths), self._add_parts(Rules, study.all_rules)
        self.skipped: dict[str, str] = {}
        """By the SPEC of each algorithm that was left out somewhere, the first reason."""
        self.problems: list[NamedProblem] = []
        self.cells: list[Cell] = []
        self._add(self.study, algorithms)
        if study.hard:
            own = set(self.graphs)
            self._add(hard_part(study), algorithms)
            self.graphs |= {name: facts | {"hard": True} for name, facts in self.graphs.items() if name not in own}
        used = {cell.configured.label for cell in self.cells}
        if unused := [reason for label, reason in self.skipped.items() if label not in used]:
            raise InputError(unused[0])

    def _add(self, study: Study, algorithms: list[ConfiguredAlgorithm]) -> None:
        problems = [named for name, graph in self._load_graphs(study) for named in self._problems(study, name, graph)]
        self.problems += problems
        choosing = set_aside(self.graphs, [one.algorithm.name for one in algorithms]) if study.tune else set()
        counts = Counter(one.algorithm.name for one in algorithms)
        for named in problems:
            if named.graph_name in choosing:
                self.graphs[named.graph_name]["tuning"] = True
                self.cells += self._cells(
                    study, named, [one for one in algorithms if counts[one.algorithm.name] > 1], "tune"
                )
            else:
                self.cells += self._cells(study, named, algorithms, "")

    def _algorithms(self) -> list[ConfiguredAlgorithm]:
        """Each once, the baseline among them."""
        study, found = self.study, dict[str, ConfiguredAlgorithm]()
        for configured in (one for item in study.algorithms for one in self._configured(item)):
            earlier = found.get(str(configured.identity), configured)
            found[str(configured.identity)] = replace(configured, name=configured.name or earlier.name)
        if study.baseline and not any(study.baseline in (one.name, one.label) for one in found.values()):
            baseline, *others = self._configured(study.baseline)
            if others:
                raise InputError(f"the baseline must be one algorithm, and {study.baseline} is {1 + len(others):,}")
            self.study = replace(study, baseline=found.setdefault(str(baseline.identity), baseline).label)
        labels = Counter(one.name or one.label for one in found.values())
        if twice := [label for label, times in labels.items() if times > 1]:
            raise InputError(f"two algorithms are both shown as {twice[0]!r}; give each a name of its own")
        return list(found.values())

    def _configured(self, item: Any) -> Iterator[ConfiguredAlgorithm]:
        for algorithm, params, name in variants_of(item, self._registry):
            if algorithm.name not in self.store.plugins:
                self.store.plugins[algorithm.name] = PluginHandle.of(algorithm, self._registry.origins.get(algorithm))
            elif self.store.function(algorithm.name) is not algorithm.function:
                raise InputError(f"two sparsifiers are named {algorithm.name!r}; wrap one in Sparsifier(name, ...)")
            yield ConfiguredAlgorithm(algorithm, params, self.store.plugins[algorithm.name].digest, name)

    def _add_metrics(self) -> list[list[str]]:
        """Those that the study names, and all in its plugin files. Returns what the keys need of them."""
        offered = self._registry.all(Metric)
        metrics = [metric for metric in offered.values() if self._registry.origins[metric].is_file]
        for item in self.study.metrics:
            if not isinstance(item, str | Metric) and not callable(item):
                raise InputError(f"a metric must be a name, a Metric or a function, not {item!r}")
            named = self._registry.find(Metric, item) if isinstance(item, str) else item
            metrics.append(named if isinstance(named, Metric) else Metric(name_of(named), named))
        for metric in metrics:
            self.store.metrics[metric.name] = self.store.add(metric, self._registry.origins.get(metric))
        return sorted([key, self.store.plugins[key].digest] for key in self.store.metrics.values())

    def _add_parts(self, kind: type[Truth | Rules], items: tuple[Any, ...]) -> dict[str, str]:
        """By the SPEC of each truth or rules, the digest of its code."""
        found = [pair for item in items for pair in self._named(kind, item)]
        if len({part.name for part, _ in found}) < len({(part.name, part.function) for part, _ in found}):
            raise InputError(f"two of the {kind.kind} have the same name; wrap one in {kind.__name__}(name, ...)")
        origins = self._registry.origins
        return dict(self.store.add_part(part, origins.get(part), part.parse(options)) for part, options in found)

    def _named(self, kind: type[Truth | Rules], item: Any) -> list[tuple[Component, Mapping[str, str]]]:
        if isinstance(item, str):
            return [(self._registry.find(kind, spec.name), spec.options) for spec in expand(item)]
        if not isinstance(item, kind) and not callable(item):
            raise InputError(f"the {kind.kind} must be a SPEC, a {kind.__name__} or a function, not {item!r}")
        part = item if isinstance(item, kind) else kind(name_of(item), item)
        if any(own.name == part.name for own in COMPONENTS if isinstance(own, kind)):
            raise InputError(f"the name {part.name!r} is taken; wrap the function in {kind.__name__}(name, ...)")
        return [(part, {})]

    def _load_graphs(self, study: Study) -> Iterator[tuple[str, Graph | PluginError]]:
        seen = set[tuple[str, str | None]]()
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
        # Without a fork, a worker for each graph takes seconds, which is worth it only for a bound.
        trusted = trusted or not (launching.CAN_FORK or self.study.timeout or self.study.memory)
        try:
            return make() if trusted else call_apart(make, Bounds(self.study.timeout, self.study.memory))
        except PluginError as error:
            return error

    def _distinct(self, name: str) -> str:
        names = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
        return next(name for name in names if name not in self.graphs)

    def _problems(self, study: Study, name: str, graph: Graph | PluginError) -> Iterator[NamedProblem]:
        variants = list(itertools.product(study.pv or [None], study.pe or [None], self._truths, self._rules))
        if isinstance(graph, PluginError):
            yield from (NamedProblem(name, Setting(name, *variant), graph) for variant in variants)
            return
        for caps in itertools.product(study.cycles or [None], study.chains or [None]):
            capped = without_pool(with_caps(graph, *caps))
            key = self.store.add_graph(capped)
            self.graphs[name] |= self._facts(study, Problem.of(capped, study.known))
            for setting in (Setting(key, *variant) for variant in variants):
                problem = self.store.problem_on(capped.replace(name=name), setting)
                problem.check(exact=study.exact)
                yield NamedProblem(name, setting, problem)

    def _facts(self, study: Study, problem: Problem) -> dict[str, Any]:
        graph = problem.graph
        return {
            "vertices": graph.n,
            "edges": graph.m,
            "noun": terms_of(graph).edge,
            "weighted": graph.weighted,
            "digest": problem.digest,
            "default_pv": not (study.pv or graph.has_p_vertex),
            "default_pe": not (study.pe or graph.has_p_edge),
            "notes": list(graph.notes),
            "warnings": list(graph.warnings),
        }

    def _cells(
        self, study: Study, named: NamedProblem, algorithms: list[ConfiguredAlgorithm], phase: str
    ) -> Iterator[Cell]:
        setting = named.setting
        method = [study.seed, study.trials, study.repeats, study.precision, study.exact, study.engine, study.gap, phase]
        parts = [setting.truth, self._truths[setting.truth], setting.rules, self._rules[setting.rules]]
        common = digest_of(
            harness_digest(), method, study.time_limit, parts, self._metrics, named.shown.get("graph_digest", setting)
        )
        for degree, queries, target, configured in self._budgets(study, algorithms):
            limits = Limits(degree, queries)
            if isinstance(named.made, Problem) and not self._applies(study, named.made, configured, limits):
                continue
            aim = [target, study.target_by] if target else None
            key = digest_of(common, configured.digest, configured.identity, degree, queries, aim)
            yield Cell(named, configured, limits, target, key, phase)

    def _budgets(
        self, study: Study, algorithms: list[ConfiguredAlgorithm]
    ) -> Iterator[tuple[int | None, int | None, float | None, ConfiguredAlgorithm]]:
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

    def _applies(self, study: Study, problem: Problem, configured: ConfiguredAlgorithm, limits: Limits) -> bool:
        if not (reason := configured.refusal(problem, limits, exact=study.exact)):
            return True
        if study.skip_refused:
            self.skipped.setdefault(configured.label, reason)
            return False
        able = [name for name, other in self._registry.all(Algorithm).items() if not problem.refusal(other)]
        if able and problem.refusal(configured.algorithm):
            reason += f"; choose from {', '.join(able)}"
        if len(self.problems) > 1:
            reason += "; --skip-refused leaves it out where it does not apply"
        raise InputError(reason)
