"""An algorithm with its parameters: whether it applies to a problem, and how it is called."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np

from smbench.base.contents import contents_digest
from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import digest_of
from smbench.model.limits import Limits
from smbench.problem.problem import Problem
from smbench.registry.algorithms import variants_of
from smbench.registry.discovery import BUILT_IN_PREFIX, Origin, Registry, describe_with_place
from smbench.registry.fingerprint import parameter_files
from smbench.registry.kinds import Algorithm
from smbench.registry.scopes import Scope
from smbench.registry.specs import spec_text
from smbench.workers.executors import run_apart
from smbench.workers.handles import PluginHandle
from smbench.workers.launching import Launcher
from smbench.workers.serving import Bounds
from smbench.workers.store import Setting, Store
from smbench.workers.tasks import Build, Built, Call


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

    @property
    def is_sized(self) -> bool:
        """Whether it sets its number of tests itself, or a parameter does."""
        algorithm = self.algorithm
        return algorithm.own_size or any(self.params.get(key) is not None for key in algorithm.size_parameters)

    @cached_property
    def label(self) -> str:
        return spec_text(self.algorithm.name, self.params)

    @cached_property
    def changed(self) -> dict[str, Any]:
        """Its parameters but for those at their defaults, so that neither those nor new parameters move a result."""
        known = self.algorithm.parameters
        return {key: self.params[key] for key in known if not _is_default(self.params, key, known[key].default)}

    @cached_property
    def digest(self) -> str:
        files = parameter_files(self.algorithm, self.params)
        return contents_digest(self.algorithm.name, self.code, self.changed, files)

    def _contents_(self) -> str:
        return self.digest

    @cached_property
    def shown(self) -> dict[str, Any]:
        """The fields of a row that describe it, as JSON can hold them."""
        defaults = {key: known.default for key, known in self.algorithm.parameters.items() if key not in self.params}
        text = json.dumps({"params": self.params, "defaults": defaults}, default=str, skipkeys=True)
        fields: dict[str, Any] = json.loads(text, parse_constant=str)
        fields |= {"sparsifier": self.algorithm.name, "adaptive": self.algorithm.adaptive, "name": self.name}
        if self.origin and not self.origin.is_file:
            fields |= {"package": self.origin.name, "package_version": self.origin.version or None}
        return fields | {"code_digest": self.code}

    def refusal(self, problem: Problem, limits: Limits, *, exact: bool) -> str | None:
        """Why it does not apply, if it does not: by the problem's word, or by that of its own ``check``."""
        algorithm = self.algorithm
        if (reason := problem.refusal(algorithm, exact=exact)) or algorithm.check is None:
            return reason
        try:
            with self.scope.entered():
                algorithm.check(problem.graph.replace(), limits, **self.params)
        except InputError as error:
            return f"{self.label}: {error}"
        except Exception as error:
            return f"the check of {algorithm.name} failed: {describe_with_place(error)}"
        return None

    def alternatives(self, problem: Problem, registry: Registry) -> str:
        """What to add to a refusal: the algorithms that the problem takes, if it does not take this one."""
        able = [name for name, other in registry.all(Algorithm).items() if not problem.refusal(other)]
        return f"; choose from {', '.join(able)}" if able and problem.refusal(self.algorithm) else ""

    def call(self, setting: Setting, limits: Limits, seed: int, *stream: str) -> Call:
        """The generators do not depend on the limits, so a larger budget tends to extend a smaller one."""
        identity = [self.algorithm.name.removeprefix(BUILT_IN_PREFIX), self.changed]
        generators = digest_of("generators", seed, identity, *(stream or [""]))
        return Call(self.algorithm.name, self.params, setting, limits, generators)


def _is_default(params: dict[str, Any], key: str, default: Any) -> bool:
    return key not in params or np.array_equal(params[key], default)  # which, unlike ==, takes arrays too


def add_algorithms(store: Store, item: Any, registry: Registry) -> Iterator[ConfiguredAlgorithm]:
    """Hold what a SPEC, a function or a grid of them stands for."""
    for algorithm, params, name in variants_of(item, registry):
        if algorithm.name not in store.plugins:
            store.plugins[algorithm.name] = PluginHandle.of(algorithm, registry.origins.get(algorithm))
        elif store.function(algorithm.name) is not algorithm.function:
            raise InputError(f"two sparsifiers are named {algorithm.name!r}; wrap one in Sparsifier(name, ...)")
        handle = store.plugins[algorithm.name]
        yield ConfiguredAlgorithm(algorithm, params, handle.digest, name, handle.origin, handle.scope)


def build_once(store: Store, call: Call, timeout: float | None) -> Built:
    """The first repeat of a sparsifier, without scoring it."""
    handle, build = store.plugins[call.algorithm], Build(call, range(1))
    if cast(Algorithm, handle.component()).adaptive:
        raise InputError(f"{call.algorithm} is adaptive, so it has no list of tests to give in advance")
    try:
        if handle.is_built_in and not timeout:
            return build.run(store)[0]
        return cast(Built, run_apart(build, Launcher(store, Bounds(timeout)))[0])
    except PluginError as error:
        raise PluginError(f"{call.algorithm}: {error}", error.status) from error
