"""An algorithm with its parameters: whether it applies to a problem, and how it is called."""

import copy
import itertools
import json
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from smbench.base.contents import contents_digest
from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import digest_of
from smbench.model.limits import Limits
from smbench.model.loans import Lender, graph_was_changed
from smbench.problem.problem import Problem
from smbench.registry.algorithms import Variant, variants_of
from smbench.registry.discovery import BUILT_IN_PREFIX, Origin, Registry, describe_with_place
from smbench.registry.fingerprint import parameter_files
from smbench.registry.kinds import Algorithm
from smbench.registry.scopes import Scope
from smbench.registry.specs import spec_text
from smbench.workers.calling import Call, HandIn
from smbench.workers.executors import run_apart
from smbench.workers.handles import PluginHandle
from smbench.workers.judging import Built
from smbench.workers.launching import Launcher
from smbench.workers.serving import Bounds
from smbench.workers.store import Setting, Store
from smbench.workers.tasks import CheckPlans
from smbench.workers.watching import Watched

log = logging.getLogger("smbench")


@dataclass(frozen=True)
class ConfiguredAlgorithm:
    algorithm: Algorithm
    params: dict[str, Any]
    code: str
    """The digest of its code."""
    name: str | None = None
    """For reports."""
    origin: Origin | None = None
    scope: Scope = field(default_factory=Scope)
    own_name: str | None = None
    """Its name before any renaming. Its generators go by that, so that they are the same in any company."""

    @property
    def is_sized(self) -> bool:
        """Whether it sets its number of tests itself, or a parameter does."""
        algorithm = self.algorithm
        return algorithm.own_size or any(
            self.params.get(key) is not None for key in algorithm.size_parameters
        )

    @cached_property
    def label(self) -> str:
        return spec_text(self.algorithm.name, self.params)

    @cached_property
    def changed(self) -> dict[str, Any]:
        """Its parameters but for those at their defaults, so that neither those nor new parameters move a result."""
        known = self.algorithm.parameters
        return {
            key: self.params[key]
            for key in known
            if not _is_default(self.params, key, known[key].default)
        }

    @cached_property
    def digest(self) -> str:
        files = parameter_files(self.algorithm, self.params)
        names = dict.fromkeys([self.algorithm.name, self.own_name or self.algorithm.name])
        return contents_digest(*names, self.code, self.changed, files)

    def _contents_(self) -> str:
        return self.digest

    @cached_property
    def shown(self) -> dict[str, Any]:
        """The fields of a row that describe it, as JSON can hold them."""
        defaults = {
            key: known.default
            for key, known in self.algorithm.parameters.items()
            if key not in self.params
        }
        text = json.dumps({"params": self.params, "defaults": defaults}, default=str, skipkeys=True)
        fields: dict[str, Any] = json.loads(text, parse_constant=str)
        fields |= {
            "sparsifier": self.algorithm.name,
            "adaptive": self.algorithm.adaptive,
            "name": self.name,
        }
        if self.origin and not self.origin.is_file:
            fields |= {"package": self.origin.name, "package_version": self.origin.version or None}
        return fields | {"code_digest": self.code}

    def refusal(self, problem: Problem, limits: Limits, *, exact: bool) -> str | None:
        """Why it does not apply, if it does not: by the problem's word, or by that of its own ``check``."""
        algorithm = self.algorithm
        if (reason := problem.refusal(algorithm, exact=exact)) or algorithm.check is None:
            return reason
        try:
            with self._lender.watching(), self.scope.entered():
                algorithm.check(self._lender.lend(problem.graph), copy.copy(limits), **self.params)
        except InputError as error:
            return f"{self.label}: {error}"
        except Exception as error:
            return f"the check of {algorithm.name} failed: {describe_with_place(error)}"
        return None

    @cached_property
    def _lender(self) -> Lender:
        if not self.scope.is_users:
            return Lender()
        return Lender(
            partial(log.warning, "%s", graph_was_changed(f"the check of {self.algorithm.name}"))
        )

    def alternatives(self, problem: Problem, registry: Registry) -> str:
        """What to add to a refusal: the algorithms that the problem takes, if it does not take this one."""
        able = [
            name for name, other in registry.all(Algorithm).items() if not problem.refusal(other)
        ]
        return (
            f"; choose from {', '.join(able)}" if able and problem.refusal(self.algorithm) else ""
        )

    def call(self, setting: Setting, limits: Limits, seed: int, *stream: str) -> Call:
        """The generators do not depend on the limits, so a larger budget tends to extend a smaller one."""
        identity = [
            (self.own_name or self.algorithm.name).removeprefix(BUILT_IN_PREFIX),
            self.changed,
        ]
        generators = digest_of("generators", seed, identity, *(stream or [""]))
        return Call(self.algorithm.name, self.params, setting, limits, generators, self.owner)

    @cached_property
    def owner(self) -> str | None:
        """See `Call.owner`. Variants of an algorithm share their workers, unless each has to be set up in its way."""
        if not self.scope.is_users:
            return None
        return self.digest if self.algorithm.setup else self.algorithm.name


def _is_default(params: dict[str, Any], key: str, default: Any) -> bool:
    return key not in params or np.array_equal(
        params[key], default
    )  # which, unlike ==, takes arrays too


def add_algorithms(store: Store, item: Any, registry: Registry) -> Iterator[ConfiguredAlgorithm]:
    """Hold what a SPEC, a function or a grid of them stands for."""
    variants = list(variants_of(item, registry))
    renamed = _renamed_by_keys(variants, store, registry)
    for given, params, name, key in variants:
        algorithm = renamed.get((key, given), given)
        if algorithm.name not in store.plugins:
            store.plugins[algorithm.name] = PluginHandle.of(
                algorithm, registry.origins.get(algorithm)
            )
        elif store.function(algorithm.name) is not algorithm.function:
            remedy = (
                "give them under two keys of a dictionary, or wrap one in Sparsifier(name, ...)"
            )
            raise InputError(f"two sparsifiers are named {algorithm.name!r}; {remedy}")
        handle = store.plugins[algorithm.name]
        yield ConfiguredAlgorithm(
            algorithm, params, handle.digest, name, handle.origin, handle.scope, given.name
        )


def _renamed_by_keys(
    variants: list[Variant], store: Store, registry: Registry
) -> dict[tuple[str | None, Algorithm], Algorithm]:
    """Closures of one function all have its name, as have all partials. In a dictionary, their keys tell them apart."""
    functions: dict[str, set[int]] = {name: {id(store.function(name))} for name in store.plugins}
    for variant in variants:
        functions.setdefault(variant.algorithm.name, set()).add(id(variant.algorithm.function))
    taken = {*functions, *registry.all(Algorithm)}
    renamed: dict[tuple[str | None, Algorithm], Algorithm] = {}
    for algorithm, _, _, key in variants:
        is_ambiguous = len(functions[algorithm.name]) > 1 and algorithm not in registry.origins
        if key is not None and is_ambiguous and (key, algorithm) not in renamed:
            name = _free_name(key, taken)
            taken.add(name)
            renamed[key, algorithm] = replace(algorithm, name=name)
    return renamed


def _free_name(key: str, taken: set[str]) -> str:
    """Return a name for an algorithm that is as like a dictionary's ``key`` as the rules for names allow."""
    stem = re.sub(r"[^\w.+-]+", "-", key).strip("-").lstrip(".+-") or "function"
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(name for name in names if name not in taken)


def build_once(store: Store, call: Call, timeout: float | None) -> tuple[Built, list[str]]:
    """Return the first repeat of a sparsifier, without scoring it, and the warnings about it, which are also logged."""
    if cast(Algorithm, store.plugins[call.algorithm].component()).adaptive:
        raise InputError(
            f"{call.algorithm} is adaptive, so it has no list of tests to give in advance"
        )
    task = Watched(HandIn(call, None, range(1)), [call.algorithm])
    try:
        if call.owner or timeout:
            handed_in, conduct = run_apart(task, Launcher(store, Bounds(timeout)))
        else:
            handed_in, conduct = task.run(store)
        (built,) = CheckPlans(call, handed_in.answers).run(store)
    except PluginError as error:
        raise PluginError(f"{call.algorithm}: {error}", error.status) from error
    warnings = list(map(graph_was_changed, conduct.changed_graph))
    for warning in warnings:
        log.warning("%s", warning)
    return built, warnings
