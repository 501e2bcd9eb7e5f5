"""The kinds of function that a study is given."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from smbench.base.errors import InputError, unknown
from smbench.files.inputs import record_input
from smbench.model.graph import Graph
from smbench.problem.solvers.selection import solver_of
from smbench.registry.parameters import Parameter, parameters_of
from smbench.registry.specs import spec_text


@dataclass(frozen=True, eq=False)
class Component:
    """A named function. Its keyword-only arguments are its parameters, and its docstring is its help."""

    kind: ClassVar[str]
    arguments: ClassVar[tuple[str, ...]]

    name: str
    function: Callable[..., Any]
    _: KW_ONLY
    version: str = ""
    """Change it to have saved results computed anew after a change that is not in the code, as of data."""
    parameters: dict[str, Parameter] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not re.fullmatch(r"\w[\w.+-]*", self.name):
            raise InputError(
                f"the name of {self.kind} {self.name!r} takes letters, digits and _ . + - only"
            )
        try:
            inspect.signature(self.function).bind_partial(*self.arguments)
            parameters = parameters_of(self.function, len(self.arguments))
        except TypeError as error:
            signature = ", ".join([*self.arguments, "*", "..."])
            raise InputError(
                f"{self.kind} {self.name!r} must be a function of ({signature}): {error}"
            ) from None
        object.__setattr__(self, "parameters", parameters)

    @property
    def summary(self) -> str:
        """The docstring's first paragraph."""
        return " ".join(self.help.split("\n\n")[0].split())

    @property
    def help(self) -> str:
        function = self.function
        if isinstance(function, functools.partial) and "__doc__" not in vars(function):
            function = function.func
        return inspect.getdoc(function) or ""

    def parse(
        self, options: Mapping[str, str], extra: Mapping[str, Parameter] = {}
    ) -> dict[str, Any]:
        """Convert a SPEC's options to typed values. ``extra`` are those that the harness handles itself."""
        known = {**extra, **self.parameters}
        try:
            if stray := [key for key in options if key not in known]:
                raise InputError(unknown("parameter", stray[0], known))
            if missing := [
                key
                for key, known in self.parameters.items()
                if known.required and key not in options
            ]:
                raise InputError(
                    f"the parameter {missing[0]} is required, as in {self.name}:{missing[0]}=..."
                )
            values = {key: known[key].parse(text) for key, text in options.items()}
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        for path in (value for value in values.values() if isinstance(value, Path)):
            record_input(path)
        return values


@dataclass(frozen=True, eq=False, kw_only=True)
class Algorithm(Component):
    adaptive: ClassVar[bool] = False

    size_parameters: tuple[str, ...] = ()
    """Parameters that set the number of tests. When one is given, `run` sweeps no default limits."""
    check: Callable[..., object] | None = None
    """``check(graph, limits, **parameters)`` raises `InputError` to refuse a cell before any work starts."""
    setup: Callable[..., object] | None = None
    """``setup(**parameters)`` runs before the first call in a process, to load a model, say. It is timed apart."""
    pools: bool = False
    """Whether it can take a `Pool`. No other algorithm is ever handed one."""
    rules: tuple[str, ...] = ()
    """The names of the rules that it is written for, if it is not for all."""
    own_size: bool = False
    """Whether it sets its number of tests itself, so that `run` sweeps no default limits."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.setup is not None and not callable(self.setup):
            raise InputError(
                f"the setup of {self.kind} {self.name!r} must be a function, not {self.setup!r}"
            )
        object.__setattr__(
            self, "rules", (self.rules,) if isinstance(self.rules, str) else tuple(self.rules)
        )

    def takes(self, graph: Graph) -> bool:
        return solver_of(graph).refusal(self) is None


@dataclass(frozen=True, eq=False, kw_only=True)
class Sparsifier(Algorithm):
    """``function(graph, limits, rng, *, ...)`` returns the ids of the edges to test."""

    kind = "sparsifier"
    arguments = ("graph", "limits", "rng")

    continues: bool = False
    """Whether it builds on the edges in ``limits.settled``. Any other is shown only what is left to test."""
    quick: Mapping[str, Any] | None = None
    """Parameters under which one that `continues` is fast. The first to have them forecasts what more tests gain."""


class Adaptive(Algorithm):
    """``function(graph, limits, rng, oracle, *, ...)`` tests edges through the `Oracle`, and returns nothing."""

    kind = "adaptive algorithm"
    arguments = ("graph", "limits", "rng", "oracle")
    adaptive = True


@dataclass(frozen=True, eq=False, kw_only=True)
class Source(Component):
    """``function(rng, *, ...)`` returns a `Graph`."""

    kind = "source"
    arguments = ("rng",)

    downloads: bool = False
    """Whether it fetches a file. `verify` then calls it only if the user names it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Truth(Component):
    """``function(graph, rng, *, ...)`` says how things really fail, where algorithms believe the graph's chances.

    If failures are independent, it returns the graph with the true chances. Otherwise it returns a function from one
    trial's generator to the graph with that trial's chances.
    """

    kind = "truth"
    arguments = ("graph", "rng")

    states: Callable[..., Iterable[tuple[float, Graph]]] | None = None
    """``states(graph, rng, **parameters)`` lists all that a trial can give, each after its chance, for ``--exact``."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Rules(Component):
    """``function(graph, tests, passed, *, ...)`` returns the ids of the edges that are matched in the end.

    ``tests`` are edge ids in the order of testing, and ``passed`` has the outcome of each. An edge that is returned
    untested counts only if it turns out to exist.
    """

    kind = "rules"
    arguments: ClassVar[tuple[str, ...]] = ("graph", "tests", "passed")

    foul: Callable[..., str | None] | None = None
    """``foul(graph, tests, passed, batch, **parameters)`` says why an adaptive algorithm may not test a batch next."""
    pools: bool = False
    """Whether they can take a `Pool`."""


class Metric(Component):
    """``function(graph, edges)`` returns a number for a plan, or for the edges that an adaptive algorithm tested."""

    kind = "metric"
    arguments = ("graph", "edges")


@dataclass(frozen=True, eq=False, kw_only=True)
class Format(Component):
    """``function(file, *, ...)`` reads a `Graph` from an `InputFile`."""

    kind = "format"
    arguments = ("file",)

    suffixes: tuple[str, ...] = ()
    """Endings such as ``".csv"``; ``"*"`` offers to read what no other format claims."""
    detect: Callable[[str], object] | None = None
    """Says from the start of a file's text whether it is surely in this format. It outranks the suffix."""
    claims: Callable[..., object] | None = None
    """``claims(file)`` is like `detect`, for evidence anywhere in the `InputFile`; foreign options outweigh it."""
    write: Callable[..., object] | None = None
    """``write(graph, path)``, for ``smbench export``."""


def canonical_spec(component: Component, params: Mapping[str, Any]) -> str:
    """One spelling for equal SPECs. Numbers are always spelt out, as figures run along them; other defaults never."""
    values = {name: params.get(name, known.default) for name, known in component.parameters.items()}
    shown = {
        name: value
        for name, value in values.items()
        if type(value) in (int, float) or value != component.parameters[name].default
    }
    return spec_text(component.name, shown)
