"""From a study to its cells. Whatever can be refused is refused here, before any work starts.

The *grid* of a study is every combination of its problems, its limits and its algorithms. Making a
`Grid` loads the graphs, fills the `Store` that the workers get, and lists the cells. `runner.py`
then measures them.

Several methods take a ``study``, and do not use the grid's own. They are called a second time for
the *hard part*: the graphs that ``--hard`` adds, which have chances and limits of their own.

A setting is *bundled* if it came from a study that ships with smbench, or is a default. A *family*
is a set of graphs over which reports average: see `instances.py`. *Caps* are the longest cycles and
chains that a pool allows.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from smbench.base.contents import contents_digest
from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import seed_of_trials
from smbench.model.costs import with_costs_read
from smbench.model.derived import with_caps
from smbench.model.history import with_history_read
from smbench.model.limits import Limits
from smbench.problem.problem import Problem
from smbench.problem.years.remarks import prepared_for_runs, with_doubt_of_default_pv
from smbench.registry.algorithms import name_of, variants_of
from smbench.registry.discovery import BUILT_IN_PREFIX, Registry
from smbench.registry.fingerprint import harness_digest, parameter_files
from smbench.registry.graphs import announce_warnings, graph_maker, graph_of, is_public
from smbench.registry.kinds import Algorithm, Metric, Rules, Source, Truth
from smbench.registry.parameters import spell
from smbench.registry.scopes import Scope
from smbench.registry.specs import Spec, options_of, without_seed
from smbench.study.cells import Cell, NamedProblem, facts_of, method_of
from smbench.study.fresh_graphs import FreshGraphs, note_on_fixed
from smbench.study.grid_size import check_size
from smbench.study.instances import Instance, distinct_name, instances_of, without_repeats
from smbench.study.runs.rows import grouped
from smbench.study.runs.tuning import set_aside
from smbench.study.study import DEFAULT_ALGORITHMS, DEFAULT_DEGREES, Study, hard_part
from smbench.workers import launching
from smbench.workers.configured import ConfiguredAlgorithm, add_algorithms
from smbench.workers.executors import call_apart
from smbench.workers.serving import Bounds
from smbench.workers.store import Method, ProblemSetting, Store

Result = TypeVar("Result")


def limits_of(study: Study) -> Iterator[Limits]:
    """Yield all combinations of the limits that a study gives.

    With ``separately``, each limit comes by itself instead, with no limit of another kind.
    """
    given = study.given_limits
    if study.separately and given:
        for kind, values in given.items():
            for value in values:
                yield study.limits(**{kind: value})
    else:
        for combination in itertools.product(*given.values()):
            value_of_kind = dict(zip(given, combination, strict=True))
            yield study.limits(**value_of_kind)


def spelt_parameters(source: Source, spec: Spec) -> dict[str, str]:
    """Return as text the parameters that a SPEC gives a source, and the defaults of the others."""
    defaults = {
        key: spell(parameter.default)
        for key, parameter in source.parameters.items()
        if not parameter.required
    }
    return defaults | dict(spec.options)


class _LoadedGraph(NamedTuple):
    name: str
    """Its key in `Grid.graphs`."""
    start: Problem | PluginError
    """The graph with any earlier rounds, as from `evaluate`; or the failure of its plugin."""


class Grid:
    """The problems and cells of a study. A study that cannot run raises `InputError`."""

    def __init__(self, study: Study, registry: Registry) -> None:
        check_size(study)
        self.study = study
        """The study, with its default algorithms filled in and its baseline spelt as a label."""
        self._registry = registry
        seed = seed_of_trials(study.seed)
        method = Method(study.engine, study.gap, seed, study.time_limit, study.groups)
        self.store = Store(method=method, debug=study.debug)
        self.graphs: dict[str, dict[str, Any]] = {}
        """By name, the facts that the run records of each graph, in `Run.graphs`."""
        self._loaded_digests: dict[str, str] = {}
        """By name, the digest of each graph as it was loaded."""
        self.skipped: dict[str, str] = {}
        """By the SPEC of each algorithm that was left out somewhere, the first reason."""
        self._fresh_graphs = FreshGraphs(study.seed, self._call_source)
        self._fixed_graphs: list[str] = []
        """The names of the graphs that ``--fresh`` could not draw anew."""

        # The plugins come first, so that a misspelt name need not wait for the graphs.
        algorithms = self._add_algorithms() if study.sparsifiers else []
        metric_digests = self._add_metrics()
        self._method = method_of(study, metric_digests, harness_digest())
        truth_registry = self._registry_for(study, "truth")
        self._truths = self.store.add_parts(Truth, study.all_truths, truth_registry)
        rules_registry = self._registry_for(study, "rules")
        self._rules = self.store.add_parts(Rules, study.all_rules, rules_registry)
        if not study.debug and not study.scheduler:
            launching.prepare_workers(self.store)

        self.problems = self._load_problems(study)

        # The default algorithms must wait for the problems, as they are chosen to suit them.
        if not study.sparsifiers:
            bundled = study.bundled | {"sparsifiers"}
            self.study = replace(study, sparsifiers=self._default_algorithms(), bundled=bundled)
            algorithms = self._add_algorithms()

        self.cells = list(self._cells(self.study, self.problems, algorithms))
        if study.hard:
            self._add_hard_part(algorithms)
        self._check_all_algorithms_apply_somewhere()

    @property
    def notes(self) -> list[str]:
        """Notes on plugins with a built-in one's name, algorithms left out, and fixed graphs."""
        used = [handle.held for handle in self.store.plugins.values()]
        # These are the user's components that have a built-in one's name, each with its note.
        outranking = self._registry.outranking
        clashes = [note for component, note in outranking.items() if component in used]
        left_out = [f"left out in some places: {reason}" for reason in self.skipped.values()]
        return clashes + left_out + self._notes_on_fixed_graphs()

    def _notes_on_fixed_graphs(self) -> list[str]:
        """Return one note on all that ``--fresh`` could not draw anew, if there is any."""
        families = []
        for name in self._fixed_graphs:
            facts = self.graphs[name]
            families.append("the hard graphs" if facts.get("hard") else facts["family"])
        return [note_on_fixed(list(dict.fromkeys(families)))] if families else []

    @cached_property
    def has_users_algorithm(self) -> bool:
        """Whether any cell has an algorithm that is not built in."""
        return any(cell.configured.owner for cell in self.cells)

    def users_plugins_in(self, cell: Cell) -> list[str]:
        """Return the keys in the store of the user's own plugins that a cell calls."""
        store = self.store
        setting = cell.named.setting
        truth = store.parts[Truth.kind, setting.truth]
        rules = store.parts[Rules.kind, setting.rules]
        keys = [cell.configured.algorithm.name, truth.key, rules.key, *store.metrics.values()]
        return [key for key in keys if key in store.plugins and not store.plugins[key].is_built_in]

    def _registry_for(self, study: Study, setting: str) -> Registry:
        """Return where to look up a setting's names. A bundled study means the built-in plugins."""
        if setting in study.bundled:
            return self._registry.built_in
        return self._registry.within(study.program_folders.get(setting, Path()))

    # The algorithms and the metrics.

    def _default_algorithms(self) -> tuple[str, ...]:
        """Return those that apply to every problem, from the first default group that has any."""
        built_in = self._registry.built_in.all(Algorithm)
        problems = [named.made for named in self.problems if isinstance(named.made, Problem)]

        def applies_to_all(name: str) -> bool:
            return not any(problem.refusal(built_in[name]) for problem in problems)

        if problems:
            for group in DEFAULT_ALGORITHMS:
                applicable = tuple(name for name in group if applies_to_all(name))
                if applicable:
                    return applicable
        return DEFAULT_ALGORITHMS[-1]

    def _add_algorithms(self) -> list[ConfiguredAlgorithm]:
        """Add the study's algorithms to the store. Return each once, with the baseline."""
        listed = list(self._configure("sparsifiers", self.study.sparsifiers))
        listed += self._configure("also", self.study.also)

        by_digest: dict[str, ConfiguredAlgorithm] = {}
        for configured in listed:
            # An algorithm that is listed twice keeps the last name that it was given.
            earlier = by_digest.get(configured.digest, configured)
            by_digest[configured.digest] = replace(configured, name=configured.name or earlier.name)
        self._add_baseline(by_digest)

        algorithms = list(by_digest.values())
        labels = Counter(configured.name or configured.label for configured in algorithms)
        for label, times in labels.items():
            if times > 1:
                raise InputError(
                    f"two algorithms are both shown as {label!r}; give each a name of its own"
                )
        return algorithms

    def _add_baseline(self, by_digest: dict[str, ConfiguredAlgorithm]) -> None:
        """Add to ``by_digest`` the algorithm with which all are compared, unless it is there."""
        spec = self.study.baseline
        if not spec:
            return
        if any(spec in (configured.name, configured.label) for configured in by_digest.values()):
            return

        baseline, *others = self._configure("baseline", [spec])
        if others:
            raise InputError(
                f"the baseline must be one algorithm, and {spec} is {1 + len(others):,}"
            )
        # It may be among them in another spelling, which is then the one that reports look for.
        baseline = by_digest.setdefault(baseline.digest, baseline)
        self.study = replace(self.study, baseline=baseline.label)

    def _configure(self, setting: str, items: Iterable[Any]) -> Iterator[ConfiguredAlgorithm]:
        """Yield the algorithms that one setting's ``items`` stand for, adding each to the store."""
        # If the user adds an algorithm with the name of one in a bundled study, the built-in one
        # goes by its name with a prefix, so that both can take part.
        clashing = self._clashing_names() if setting in self.study.bundled else set()
        for item in items:
            if clashing and options_of(item)[0] in clashing:  # the SPEC's name, without options
                item = BUILT_IN_PREFIX + item
            yield from add_algorithms(self.store, item, self._registry_for(self.study, setting))

    def _clashing_names(self) -> set[str]:
        """Return the names of the user's chosen algorithms that a built-in one also has."""
        outranking = self._registry.outranking
        if not outranking:
            return set()
        names = set()
        for setting in {"also", "sparsifiers"} - self.study.bundled:
            registry = self._registry_for(self.study, setting)
            for item in getattr(self.study, setting):
                algorithms = [variant.algorithm for variant in variants_of(item, registry)]
                names |= {algorithm.name for algorithm in algorithms if algorithm in outranking}
        return names

    def _add_metrics(self) -> dict[str, str]:
        """Add to the store the metrics that the study names, and all those in its plugin files.

        Return the digest of each by its name.
        """
        registry = self._registry_for(self.study, "metrics")
        origins = self._registry.origins
        offered = self._registry.all(Metric).values()
        metrics = [metric for metric in offered if origins[metric].is_file]
        metrics += [_as_metric(item, registry) for item in self.study.metrics]

        all_origins = origins | registry.origins
        digests = {}
        for metric in metrics:
            key = self.store.add(metric, all_origins.get(metric))
            self.store.metrics[metric.name] = key
            code_digest = self.store.plugins[key].digest
            digests[metric.name] = contents_digest(code_digest, parameter_files(metric, {}))
        return digests

    # The graphs and their problems.

    def _load_problems(self, study: Study) -> list[NamedProblem]:
        """Load a study's graphs, each SPEC only once, and return all the problems on them."""
        registry = self._registry_for(study, "graphs")
        problems: list[NamedProblem] = []
        for instance in without_repeats(self._instances(study, registry)):
            name, start = self._load_graph(study, instance, registry)
            problems += self._problems_on(study, name, start)
            if instance.is_fixed:
                self._fixed_graphs.append(name)
        return problems

    def _instances(self, study: Study, registry: Registry) -> Iterator[Instance]:
        """Yield the instances of a study's graphs. Those of a fresh run have their new seeds."""
        for item in study.graphs:
            for instance in instances_of(item, registry, study.graph_folder):
                yield self._fresh_graphs.redrawn(instance, registry) if study.fresh else instance

    def _load_graph(self, study: Study, instance: Instance, registry: Registry) -> _LoadedGraph:
        """Load one graph, give it a name that no other has, and begin its entry in `graphs`."""
        item = instance.graph
        params: dict[str, Any] = {}
        public_spec = None  # by which anyone can make the graph again
        start: Problem | PluginError
        if isinstance(item, Problem):
            start = item
        elif isinstance(item, Spec):
            plugin, make = graph_maker(item, registry, study.seed, study.graph_folder)
            made = self._call_source(make, registry.origins[plugin].scope)
            start = made if isinstance(made, PluginError) else Problem(made)
            if isinstance(plugin, Source):
                params = spelt_parameters(plugin, item)
            if is_public(item, registry):
                public_spec = str(item)
        else:
            start = Problem(graph_of(item, registry))

        own_name = None
        if isinstance(start, Problem):
            graph = with_costs_read(start.prior, study.edge_cost, study.vertex_cost)
            if study.runs:
                graph = prepared_for_runs(graph, max(study.runs))
            start = replace(start, prior=graph)
            announce_warnings(start.prior)
            own_name = start.name

        name = distinct_name(instance, own_name, self.graphs)
        family = instance.family or without_seed(name)
        self.graphs[name] = {"family": family, "params": params, "spec": public_spec}
        return _LoadedGraph(name, start)

    def _call_source(self, call: Callable[[], Result], scope: Scope) -> Result | PluginError:
        """Make a call into a source or a format with this scope. Return its result or failure."""
        study = self.study
        if study.debug:
            return call()

        # Without a fork, starting a worker for each graph takes seconds. That is worth it only to
        # enforce a limit on time or memory.
        is_worker_worth_it = launching.CAN_FORK or study.timeout or study.memory
        try:
            if scope.is_users and is_worker_worth_it:
                return call_apart(call, scope, Bounds(study.timeout, study.memory))
            return call()
        except PluginError as error:
            return error

    def _problems_on(
        self, study: Study, name: str, start: Problem | PluginError
    ) -> Iterator[NamedProblem]:
        """Yield a graph's problem under each choice of caps, chances, truth, rules and runs.

        The graph is added to the store, and its entry in `graphs` is completed.
        """
        all_pv = study.pv or [None]
        all_pe = study.pe or [None]
        all_runs = study.runs or [None]
        all_expiries = study.expiry or [None]
        # Each choice has the fields of a `ProblemSetting` that follow its graph.
        axes = all_pv, all_pe, self._truths, self._rules, all_runs, all_expiries
        choices = list(itertools.product(*axes))
        if isinstance(start, PluginError):
            # Its rows are listed all the same, and each reports the failure.
            for choice in choices:
                yield NamedProblem(name, ProblemSetting(name, *choice), start)
            return

        # The prior is the graph before any outcome of an earlier round is known.
        self._loaded_digests[name] = start.prior.digest
        self.graphs[name]["loaded"] = start.prior.digest
        self.graphs[name] |= start.known.facts
        for cycles, chains in itertools.product(study.cycles or [None], study.chains or [None]):
            capped = with_caps(start.prior, cycles, chains)
            if study.runs:  # a pool brings remarks of its own on the history
                capped = with_history_read(capped)
            if study.spans_years and not study.pv:
                capped = with_doubt_of_default_pv(capped)
            key = self.store.add_graph(capped, start.known)
            # A graph has one entry, so with several caps the facts of the last remain.
            self.graphs[name] |= facts_of(replace(start, prior=capped), study)

            for choice in choices:
                setting = ProblemSetting(key, *choice)
                problem = self.store.new_problem(setting, name)
                problem.check(exact=study.exact)
                study.limits().costs(problem.graph)  # this refuses a column that holds no costs
                yield NamedProblem(name, setting, problem)

    # The cells.

    def _cells(
        self, study: Study, problems: list[NamedProblem], algorithms: list[ConfiguredAlgorithm]
    ) -> Iterator[Cell]:
        """Yield a cell for each problem, limits, target and algorithm that go together."""
        # Under `--tune`, some graphs serve only to choose among the variants of an algorithm,
        # which are its choices of parameters. Only algorithms with several are run on those graphs.
        names = [configured.algorithm.name for configured in algorithms]
        tuning_graphs = set_aside(self.graphs, names) if study.tune else set()
        variant_counts = Counter(names)
        tunable = [
            configured for configured in algorithms if variant_counts[configured.algorithm.name] > 1
        ]
        in_families = self._graphs_in_families()

        for named in problems:
            name = named.graph_name
            phase = ""
            entrants = algorithms
            if name in tuning_graphs:
                self.graphs[name]["tuning"] = True
                phase = "tune"
                entrants = tunable
            # This gives algorithms other generators on each graph of a family. See `Cell.instance`.
            instance = self._loaded_digests[name] if name in in_families else ""

            for limits, target, configured in _limits_targets_and_algorithms(study, entrants):
                if self._applies(study, named, configured, limits):
                    yield Cell(named, configured, limits, target, self._method, phase, instance)

    def _graphs_in_families(self) -> set[str]:
        """Return the names of the graphs whose family has at least two different graphs."""
        families = grouped(self._loaded_digests, lambda name: self.graphs[name]["family"])
        names: set[str] = set()
        for members in families.values():
            digests = {self._loaded_digests[name] for name in members}
            if len(digests) > 1:
                names.update(members)
        return names

    def _applies(
        self, study: Study, named: NamedProblem, configured: ConfiguredAlgorithm, limits: Limits
    ) -> bool:
        """Return whether to list a cell. Without ``skip_refused``, a refusal raises instead."""
        problem = named.made
        if not isinstance(problem, Problem):
            return True  # its row will say that the graph could not be made
        reason = configured.refusal(problem, limits, exact=study.exact)
        if not reason:
            return True
        if study.skip_refused:
            self.skipped.setdefault(configured.label, reason)
            return False

        reason += configured.alternatives(problem, self._registry)
        if len(self.problems) > 1:
            reason += "; --skip-refused leaves it out where it does not apply"
        raise InputError(reason)

    def _add_hard_part(self, algorithms: list[ConfiguredAlgorithm]) -> None:
        """Add the graphs of the hard suite, with their problems and cells."""
        ordinary_graphs = set(self.graphs)
        hard_study = hard_part(self.study)
        problems = self._load_problems(hard_study)
        self.problems += problems
        self.cells += self._cells(hard_study, problems, algorithms)
        for name, facts in self.graphs.items():
            if name not in ordinary_graphs:
                facts["hard"] = True

    def _check_all_algorithms_apply_somewhere(self) -> None:
        """Refuse an algorithm that ``skip_refused`` has left out of every cell."""
        used = {cell.configured.label for cell in self.cells}
        for label, reason in self.skipped.items():
            if label not in used:
                raise InputError(reason)


def _as_metric(item: Any, registry: Registry) -> Metric:
    """Return the metric for one item of the setting ``metrics``."""
    if isinstance(item, str):
        return registry.find(Metric, item)
    if isinstance(item, Metric):
        return item
    if callable(item):
        return Metric(name_of(item), item)
    raise InputError(f"a metric must be a name, a Metric or a function, not {item!r}")


def _limits_targets_and_algorithms(
    study: Study, algorithms: list[ConfiguredAlgorithm]
) -> Iterable[tuple[Limits, float | None, ConfiguredAlgorithm]]:
    """Return the limits, the target and the algorithm of each cell on one problem."""
    if study.given_limits or study.target:
        distinct_limits = dict.fromkeys(limits_of(study))
        return itertools.product(distinct_limits, study.target or [None], algorithms)

    # With no limit given, an algorithm that sets its own size gets none, and the others get the
    # default degrees.
    sized = [configured for configured in algorithms if configured.is_sized]
    unsized = [configured for configured in algorithms if not configured.is_sized]
    degree_limits = [study.limits(degree=degree) for degree in DEFAULT_DEGREES]
    return [
        *itertools.product([study.limits()], [None], sized),
        *itertools.product(degree_limits, [None], unsized),
    ]
