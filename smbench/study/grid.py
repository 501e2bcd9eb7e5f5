"""From a study to its cells. Whatever can be refused is refused here, before any work starts."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from smbench.base.contents import contents_digest
from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import seed_of_trials
from smbench.model.costs import with_costs_read
from smbench.model.derived import with_caps
from smbench.model.limits import Limits
from smbench.problem.problem import Problem
from smbench.registry.algorithms import name_of, variants_of
from smbench.registry.discovery import BUILT_IN_PREFIX, Registry
from smbench.registry.fingerprint import harness_digest, parameter_files
from smbench.registry.graphs import Maker, announce_warnings, graph_maker, graph_of, is_public
from smbench.registry.kinds import Algorithm, Metric, Rules, Source, Truth
from smbench.registry.parameters import spell
from smbench.registry.scopes import Scope
from smbench.registry.specs import Spec, options_of, without_seed
from smbench.study.cells import Cell, NamedProblem, facts_of, method_of
from smbench.study.grid_size import _LINE_UPS, _check_size
from smbench.study.grid_size import grid_size as grid_size  # MOVED
from smbench.study.instances import instances_of
from smbench.study.runs.rows import grouped
from smbench.study.runs.tuning import set_aside
from smbench.study.study import DEFAULT_DEGREES, Study, hard_part
from smbench.workers import launching
from smbench.workers.configured import ConfiguredAlgorithm, add_algorithms
from smbench.workers.executors import call_apart
from smbench.workers.serving import Bounds
from smbench.workers.store import Method, Setting, Store


def limits_of(study: Study) -> Iterator[Limits]:
    """Yield all combinations of the limits that a study gives, or each alone."""
    given = study.given_limits
    if study.separately and given:
        return (study.limits(**{kind: value}) for kind, values in given.items() for value in values)
    return (
        study.limits(**dict(zip(given, values, strict=True)))
        for values in itertools.product(*given.values())
    )


def spelt_parameters(source: Source, spec: Spec) -> dict[str, str]:
    """Return as text the parameters that a SPEC gives a source, and the defaults of the others."""
    defaults = {
        key: spell(known.default) for key, known in source.parameters.items() if not known.required
    }
    return defaults | dict(spec.options)


class Grid:
    def __init__(self, study: Study, registry: Registry) -> None:
        _check_size(study)
        self.study, self._registry = study, registry
        method = Method(study.engine, study.gap, seed_of_trials(study.seed), study.time_limit)
        self.store = Store(method=method, debug=study.debug)
        self.graphs: dict[str, dict[str, Any]] = {}
        self._instances: dict[str, str] = {}
        """By name, the digest of each graph as it was loaded."""
        self.skipped: dict[str, str] = {}
        """By the SPEC of each algorithm that was left out somewhere, the first reason."""
        algorithms = (
            self._algorithms() if study.sparsifiers else []
        )  # a misspelt name need not wait for the graphs
        self._method = method_of(study, self._add_metrics(), harness_digest())
        self._truths = self.store.add_parts(
            Truth, study.all_truths, self._registry_for(study, "truth")
        )
        self._rules = self.store.add_parts(
            Rules, study.all_rules, self._registry_for(study, "rules")
        )
        if not (study.debug or study.scheduler):
            launching.prepare_workers(self.store)
        self.problems = self._problems(study)
        if not study.sparsifiers:
            self.study = replace(
                study, sparsifiers=self._defaults(), bundled=study.bundled | {"sparsifiers"}
            )
            algorithms = self._algorithms()
        self.cells = list(self._cells(self.study, list(self.problems), algorithms))
        if study.hard:
            own, hard = set(self.graphs), hard_part(self.study)
            self.problems += (problems := self._problems(hard))
            self.cells += self._cells(hard, problems, algorithms)
            self.graphs |= {
                name: facts | {"hard": True}
                for name, facts in self.graphs.items()
                if name not in own
            }
        used = {cell.configured.label for cell in self.cells}
        if unused := [reason for label, reason in self.skipped.items() if label not in used]:
            raise InputError(unused[0])

    @property
    def notes(self) -> list[str]:
        """On algorithms that were left out, and on plugins in use that have a built-in one's name."""
        used = [handle.held for handle in self.store.plugins.values()]
        clashes = [
            note for component, note in self._registry.outranking.items() if component in used
        ]
        return clashes + [f"left out in some places: {reason}" for reason in self.skipped.values()]

    @cached_property
    def has_users_algorithm(self) -> bool:
        return any(cell.configured.owner for cell in self.cells)

    def users_plugins_in(self, cell: Cell) -> list[str]:
        """Return the keys in the store of the user's own plugins that a cell calls."""
        store, setting = self.store, cell.named.setting
        parts = store.parts[Truth.kind, setting.truth], store.parts[Rules.kind, setting.rules]
        keys = [
            cell.configured.algorithm.name,
            *(part.key for part in parts),
            *store.metrics.values(),
        ]
        return [key for key in keys if key in store.plugins and not store.plugins[key].is_built_in]

    def _registry_for(self, study: Study, setting: str) -> Registry:
        return self._registry.built_in if setting in study.bundled else self._registry

    def _defaults(self) -> tuple[str, ...]:
        """Of the first line-up of which any applies to every problem, those that do."""
        ours = self._registry.built_in.all(Algorithm)
        made = [named.made for named in self.problems if isinstance(named.made, Problem)]
        for names in _LINE_UPS if made else ():
            if able := [
                name for name in names if not any(problem.refusal(ours[name]) for problem in made)
            ]:
                return tuple(able)
        return _LINE_UPS[-1]

    def _algorithms(self) -> list[ConfiguredAlgorithm]:
        """Each once, the baseline among them."""
        study, found = self.study, dict[str, ConfiguredAlgorithm]()
        for configured in (
            *self._configured("sparsifiers", study.sparsifiers),
            *self._configured("also", study.also),
        ):
            earlier = found.get(configured.digest, configured)
            found[configured.digest] = replace(configured, name=configured.name or earlier.name)
        if study.baseline and not any(
            study.baseline in (one.name, one.label) for one in found.values()
        ):
            baseline, *others = self._configured("baseline", [study.baseline])
            if others:
                raise InputError(
                    f"the baseline must be one algorithm, and {study.baseline} is {1 + len(others):,}"
                )
            self.study = replace(study, baseline=found.setdefault(baseline.digest, baseline).label)
        labels = Counter(one.name or one.label for one in found.values())
        if twice := [label for label, times in labels.items() if times > 1]:
            raise InputError(
                f"two algorithms are both shown as {twice[0]!r}; give each a name of its own"
            )
        return list(found.values())

    def _configured(self, setting: str, items: Iterable[Any]) -> Iterator[ConfiguredAlgorithm]:
        """Beside a user's algorithm of the same name, that of a bundled study goes by its longer name."""
        study, taken = self.study, set[str]()
        if setting in study.bundled and self._registry.outranking:
            given = study.also + (() if "sparsifiers" in study.bundled else study.sparsifiers)
            chosen = {
                variant.algorithm for item in given for variant in variants_of(item, self._registry)
            }
            taken = {one.name for one in chosen if one in self._registry.outranking}
        for item in items:
            spec = BUILT_IN_PREFIX + item if taken and options_of(item)[0] in taken else item
            yield from add_algorithms(self.store, spec, self._registry_for(study, setting))

    def _add_metrics(self) -> dict[str, str]:
        """Those that the study names, and all in its plugin files. Returns the digest of each by its name."""
        registry, origins = self._registry_for(self.study, "metrics"), self._registry.origins
        metrics = [
            metric for metric in self._registry.all(Metric).values() if origins[metric].is_file
        ]
        for item in self.study.metrics:
            if not isinstance(item, str | Metric) and not callable(item):
                raise InputError(f"a metric must be a name, a Metric or a function, not {item!r}")
            named = registry.find(Metric, item) if isinstance(item, str) else item
            metrics.append(named if isinstance(named, Metric) else Metric(name_of(named), named))
        digests = {}
        for metric in metrics:
            self.store.metrics[metric.name] = key = self.store.add(
                metric, (origins | registry.origins).get(metric)
            )
            digests[metric.name] = contents_digest(
                self.store.plugins[key].digest, parameter_files(metric, {})
            )
        return digests

    def _load_graphs(self, study: Study) -> Iterator[tuple[str, Problem | PluginError]]:
        """Each as a problem, since a graph from `evaluate` comes with its earlier rounds."""
        seen, registry = set[tuple[str, str | None]](), self._registry_for(study, "graphs")
        found = (
            each
            for item in study.graphs
            for each in instances_of(item, registry, study.graph_folder)
        )
        for item, name, family in found:
            params: dict[str, Any] = {}
            recipe = None
            if not isinstance(item, Spec):
                made: Problem | PluginError = (
                    item if isinstance(item, Problem) else Problem(graph_of(item, registry))
                )
            elif (str(item), name) in seen:
                continue
            else:
                seen.add((str(item), name))
                plugin, make = graph_maker(item, registry, study.seed, study.graph_folder)
                made = self._make(make, registry.origins[plugin].scope)
                params = spelt_parameters(plugin, item) if isinstance(plugin, Source) else {}
                recipe = str(item) if is_public(item, registry) else None
                if not isinstance(made, Problem) or made.name in self.graphs:
                    name = name or str(item)
            if isinstance(made, Problem):
                made = replace(
                    made, prior=with_costs_read(made.prior, study.edge_cost, study.vertex_cost)
                )
                announce_warnings(made.prior)
            name = self._distinct(name or getattr(made, "name", ""))
            self.graphs[name] = {
                "family": family or without_seed(name),
                "params": params,
                "spec": recipe,
            }
            yield name, made

    def _make(self, make: Maker, scope: Scope) -> Problem | PluginError:
        """``scope`` is that of the plugin which makes the graph."""
        study = self.study
        if study.debug:
            return Problem(make())
        # Without a fork, a worker for each graph takes seconds, which is worth it only for a bound.
        is_apart = scope.is_users and (launching.CAN_FORK or study.timeout or study.memory)
        try:
            return Problem(
                call_apart(make, scope, Bounds(study.timeout, study.memory)) if is_apart else make()
            )
        except PluginError as error:
            return error

    def _distinct(self, name: str) -> str:
        names = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
        return next(name for name in names if name not in self.graphs)

    def _problems(self, study: Study) -> list[NamedProblem]:
        return [
            named
            for name, start in self._load_graphs(study)
            for named in self._problems_on(study, name, start)
        ]

    def _problems_on(
        self, study: Study, name: str, start: Problem | PluginError
    ) -> Iterator[NamedProblem]:
        variants = list(
            itertools.product(study.pv or [None], study.pe or [None], self._truths, self._rules)
        )
        if isinstance(start, PluginError):
            yield from (NamedProblem(name, Setting(name, *variant), start) for variant in variants)
            return
        self._instances[name] = start.prior.digest
        self.graphs[name] |= {"loaded": start.prior.digest} | start.known.facts
        for caps in itertools.product(study.cycles or [None], study.chains or [None]):
            capped = with_caps(start.prior, *caps)
            key = self.store.add_graph(capped, start.known)
            self.graphs[name] |= facts_of(replace(start, prior=capped), study)
            for setting in (Setting(key, *variant) for variant in variants):
                problem = self.store.new_problem(setting, name)
                problem.check(exact=study.exact)
                study.limits().costs(problem.graph)  # which refuses a column that holds none
                yield NamedProblem(name, setting, problem)

    def _cells(
        self, study: Study, problems: list[NamedProblem], algorithms: list[ConfiguredAlgorithm]
    ) -> Iterator[Cell]:
        names = [one.algorithm.name for one in algorithms]
        choosing, counts = set_aside(self.graphs, names) if study.tune else set(), Counter(names)
        with_variants = [one for one in algorithms if counts[one.algorithm.name] > 1]
        families = grouped(self._instances, lambda name: self.graphs[name]["family"])
        in_families = {
            name
            for own in families.values()
            if len(set(map(self._instances.get, own))) > 1
            for name in own
        }
        for named in problems:
            name, phase, entered = named.graph_name, "", algorithms
            if name in choosing:
                self.graphs[name]["tuning"], phase, entered = True, "tune", with_variants
            instance = self._instances[name] if name in in_families else ""
            for limits, target, configured in self._budgets(study, entered):
                if not isinstance(named.made, Problem) or self._applies(
                    study, named.made, configured, limits
                ):
                    yield Cell(named, configured, limits, target, self._method, phase, instance)

    def _budgets(
        self, study: Study, algorithms: list[ConfiguredAlgorithm]
    ) -> Iterable[tuple[Limits, float | None, ConfiguredAlgorithm]]:
        if study.given_limits or study.target:
            return itertools.product(
                dict.fromkeys(limits_of(study)), study.target or [None], algorithms
            )
        sized = itertools.product(
            [study.limits()], [None], (one for one in algorithms if one.is_sized)
        )
        degrees = (study.limits(degree=degree) for degree in DEFAULT_DEGREES)
        return [
            *sized,
            *itertools.product(degrees, [None], (one for one in algorithms if not one.is_sized)),
        ]

    def _applies(
        self, study: Study, problem: Problem, configured: ConfiguredAlgorithm, limits: Limits
    ) -> bool:
        if not (reason := configured.refusal(problem, limits, exact=study.exact)):
            return True
        if study.skip_refused:
            self.skipped.setdefault(configured.label, reason)
            return False
        reason += configured.alternatives(problem, self._registry)
        if len(self.problems) > 1:
            reason += "; --skip-refused leaves it out where it does not apply"
        raise InputError(reason)
