"""An algorithm with its parameters: whether it applies to a problem, and how it is called.

`add_algorithms` turns what the user asked for into `ConfiguredAlgorithm` objects, and puts their
functions into the `Store`. A study's grid pairs them with problems and limits. `build_once` is for
commands such as ``sparsify``, which need one plan and no score.
"""

import itertools
import json
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from smbench.base.contents import contents_digest
from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import digest_of
from smbench.model.limits import Limits, copy_of
from smbench.model.loans import Lender, graph_was_changed
from smbench.problem.problem import Problem
from smbench.registry.algorithms import Variant, variants_of
from smbench.registry.discovery import BUILT_IN_PREFIX, Origin, Registry, describe_with_place
from smbench.registry.fingerprint import parameter_files
from smbench.registry.kinds import Algorithm
from smbench.registry.programs.finding import Program, name_for_generators
from smbench.registry.scopes import Scope
from smbench.registry.specs import spec_text
from smbench.workers.calling import Call, HandIn
from smbench.workers.executors import run_in_new_worker
from smbench.workers.handles import PluginHandle
from smbench.workers.judging import Built
from smbench.workers.launching import Launcher
from smbench.workers.serving import Bounds
from smbench.workers.store import ProblemSetting, Store
from smbench.workers.tasks import CheckPlans
from smbench.workers.watching import WatchedTask

log = logging.getLogger("smbench")


@dataclass(frozen=True)
class ConfiguredAlgorithm:
    """An algorithm with values for its parameters."""

    algorithm: Algorithm
    params: dict[str, Any]
    """The parameters that were given. The others have their defaults."""
    code: str
    """The digest of its code."""
    name: str | None = None
    """What reports call it, if the user gave it a name."""
    origin: Origin | None = None
    """Its plugin file or package. A function that was handed over in Python has none."""
    scope: Scope = field(default_factory=Scope)
    """The scope in which its functions are called."""
    own_name: str | None = None
    """The algorithm's name before `add_algorithms` renamed it to tell it from another.

    Its generators go by this name, so that they do not depend on the study's other algorithms. For
    a program it is the name of the file, without folders or an ending.
    """

    @property
    def is_sized(self) -> bool:
        """Whether it needs no limits, as it or one of its parameters sets the number of tests."""
        if self.algorithm.own_size:
            return True
        return any(self.params.get(key) is not None for key in self.algorithm.size_parameters)

    @cached_property
    def label(self) -> str:
        """Its SPEC: the algorithm's name with the parameters that were given."""
        return spec_text(self.algorithm.name, self.params)

    @cached_property
    def non_default_params(self) -> dict[str, Any]:
        """The parameters whose values differ from their defaults.

        Only these enter keys and seeds. So a result does not move when a user spells out a default,
        or when the algorithm gains a new parameter.
        """
        # Unlike `==`, `np.array_equal` also takes arrays.
        return {
            key: self.params[key]
            for key, parameter in self.algorithm.parameters.items()
            if key in self.params and not np.array_equal(self.params[key], parameter.default)
        }

    @cached_property
    def digest(self) -> str:
        """A hash of its name, its code, its parameters, and the files that those name."""
        files = parameter_files(self.algorithm, self.params)
        names = [self.algorithm.name]
        if self.own_name and self.own_name != self.algorithm.name:
            names.append(self.own_name)
        return contents_digest(*names, self.code, self.non_default_params, files)

    def _contents_(self) -> str:
        """Return what stands for it in the key of a cell. See `base/contents.py`."""
        return self.digest

    @cached_property
    def owner(self) -> str | None:
        """The name of its workers, or ``None`` for a built-in algorithm. See `Call.owner`.

        The *variants* of an algorithm are its different choices of parameters. They share their
        workers, unless it has a ``setup`` function, which each must run with its own parameters.
        """
        if not self.scope.is_users:
            return None
        return self.digest if self.algorithm.setup else self.algorithm.name

    @cached_property
    def shown(self) -> dict[str, Any]:
        """The fields of a row that describe it, as JSON can hold them."""
        defaults = {
            key: parameter.default
            for key, parameter in self.algorithm.parameters.items()
            if key not in self.params
        }
        # The trip through JSON turns into text what JSON cannot hold, such as paths and infinity.
        text = json.dumps({"params": self.params, "defaults": defaults}, default=str, skipkeys=True)
        fields: dict[str, Any] = json.loads(text, parse_constant=str)

        fields["sparsifier"] = self.algorithm.name
        fields["adaptive"] = self.algorithm.adaptive
        fields["name"] = self.name
        if self.origin and not self.origin.is_file:
            fields["package"] = self.origin.name
            fields["package_version"] = self.origin.version or None
        fields["code_digest"] = self.code
        return fields

    def refusal(self, problem: Problem, limits: Limits, *, exact: bool) -> str | None:
        """Return why it does not apply to a problem under some limits, or ``None`` if it does.

        The problem is asked first, and then the algorithm's own ``check``. ``exact`` says whether
        the outcomes will be enumerated instead of sampled.
        """
        algorithm = self.algorithm
        reason = problem.refusal(algorithm, exact=exact)
        if reason or algorithm.check is None:
            return reason

        try:
            with self._lender_for_check, self.scope.entered():
                graph = self._lender_for_check.lend(problem.first_graph)
                algorithm.check(graph, copy_of(limits), **self.params)
        except InputError as error:
            return f"{self.label}: {error}"
        except Exception as error:
            return f"the check of {algorithm.name} failed: {describe_with_place(error)}"
        return None

    @cached_property
    def _lender_for_check(self) -> Lender:
        if not self.scope.is_users:
            return Lender()
        warning = graph_was_changed(f"the check of {self.algorithm.name}")
        return Lender(partial(log.warning, "%s", warning))

    def alternatives(self, problem: Problem, registry: Registry) -> str:
        """Return text to add to a refusal, which lists the algorithms that the problem takes.

        It is empty if the problem takes none, or if only the algorithm's own ``check`` refused.
        For a program, it says how to declare that it takes pools.
        """
        if isinstance(self.algorithm, Program) and not self.algorithm.takes(problem.graph):
            return f"; if it can, write {self.label}:pools=true"
        algorithms = registry.all(Algorithm)
        accepted = [name for name, other in algorithms.items() if not problem.refusal(other)]
        if accepted and problem.refusal(self.algorithm):
            return f"; choose from {', '.join(accepted)}"
        return ""

    def call(self, setting: ProblemSetting, limits: Limits, seed: int, *qualifiers: str) -> Call:
        """Return the `Call` of this algorithm on a problem.

        Its generators depend on the ``seed``, and on any texts in ``qualifiers``, such as "tune".
        They do not depend on the limits, so the plan under a larger limit tends to extend the plan
        under a smaller one.
        """
        name = self.own_name or self.algorithm.name
        identity = [name.removeprefix(BUILT_IN_PREFIX), self.non_default_params]
        qualifiers = qualifiers or ("",)  # the same generators as for an ordinary cell
        generators = digest_of("generators", seed, identity, *qualifiers)
        algorithm = self.algorithm
        return Call(
            algorithm.name, self.params, setting, limits, generators, algorithm.adaptive, self.owner
        )


def add_algorithms(store: Store, item: Any, registry: Registry) -> Iterator[ConfiguredAlgorithm]:
    """Yield each algorithm that ``item`` stands for, and add its function to the store.

    ``item`` is a SPEC, a function, or a grid or dictionary of those.
    """
    variants = list(variants_of(item, registry))
    renamed = _rename_ambiguous(variants, store, registry)
    for variant in variants:
        original = variant.algorithm
        algorithm = renamed.get((variant.key, original), original)
        handle = _handle_for(algorithm, store, registry)
        yield ConfiguredAlgorithm(
            algorithm,
            variant.params,
            code=handle.digest,
            name=variant.name,
            origin=handle.origin,
            scope=handle.scope,
            own_name=name_for_generators(original),
        )


def _handle_for(algorithm: Algorithm, store: Store, registry: Registry) -> PluginHandle:
    """Return the store's handle of an algorithm, which is added if it is new."""
    if algorithm.name not in store.plugins:
        store.plugins[algorithm.name] = PluginHandle.of(algorithm, registry.origin_of(algorithm))
    elif isinstance(algorithm, Program):
        # Each variant of a program has a function of its own, and those are equal.
        if store.function(algorithm.name) != algorithm.function:
            raise InputError(f"{algorithm.name} names two programs; write one path in another way")
    elif store.function(algorithm.name) is not algorithm.function:
        remedy = "give them under two keys of a dictionary, or wrap one in Sparsifier(name, ...)"
        raise InputError(f"two sparsifiers are named {algorithm.name!r}; {remedy}")
    return store.plugins[algorithm.name]


def _rename_ambiguous(
    variants: list[Variant], store: Store, registry: Registry
) -> dict[tuple[str | None, Algorithm], Algorithm]:
    """Rename functions that share a name, each after its key in the user's dictionary.

    All closures of one function have its name, and all partials have one name too. So the two in
    ``{"low": make(1), "high": make(9)}`` become "low" and "high". Return the renamed algorithms,
    by their key and the original algorithm.
    """
    functions_named = {name: {id(store.function(name))} for name in store.plugins}
    for variant in variants:
        algorithm = variant.algorithm
        functions_named.setdefault(algorithm.name, set()).add(id(algorithm.function))

    taken = {*functions_named, *registry.all(Algorithm)}
    renamed: dict[tuple[str | None, Algorithm], Algorithm] = {}
    for variant in variants:
        algorithm = variant.algorithm
        shares_its_name = len(functions_named[algorithm.name]) > 1
        # A plugin's algorithm or a program has an origin, and always keeps its name.
        is_ambiguous = shares_its_name and not registry.origin_of(algorithm)
        if variant.key is not None and is_ambiguous and (variant.key, algorithm) not in renamed:
            name = _free_name(variant.key, taken)
            taken.add(name)
            renamed[variant.key, algorithm] = replace(algorithm, name=name)
    return renamed


def _free_name(key: str, taken: set[str]) -> str:
    """Return a valid name for an algorithm that is not taken, and is closest to ``key``."""
    hyphenated = re.sub(r"[^\w.+-]+", "-", key)
    stem = hyphenated.strip("-").lstrip(".+-") or "function"
    if stem not in taken:
        return stem
    numbered = (f"{stem}-{number}" for number in itertools.count(2))
    return next(name for name in numbered if name not in taken)


def build_once(store: Store, call: Call, timeout: float | None) -> tuple[Built, list[str]]:
    """Return the checked plan of a sparsifier's first repeat, and the warnings about it.

    The plan is not scored. The warnings are also logged. A user's algorithm runs in a worker, and
    so does a built-in one if there is a ``timeout``, in seconds.
    """
    if call.algorithm_in(store).adaptive:
        raise InputError(
            f"{call.algorithm} is adaptive, so it has no list of tests to give in advance"
        )

    task = WatchedTask(HandIn(call, stream=None, numbers=range(1)), [call.algorithm])
    try:
        if call.owner or timeout:
            handed_in, activity = run_in_new_worker(task, Launcher(store, Bounds(timeout)))
        else:
            handed_in, activity = task.run(store)
        built = CheckPlans(call, handed_in.answers).run(store)[0]
    except PluginError as error:
        raise PluginError(f"{call.algorithm}: {error}", error.status) from error

    warnings = [graph_was_changed(plugin) for plugin in activity.changed_graph]
    for warning in warnings:
        log.warning("%s", warning)
    return built, warnings
