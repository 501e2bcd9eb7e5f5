"""The kinds of component: the classes in which a plugin wraps its functions.

A *component* is a function with a name and some facts about it. Each kind fixes the positional
arguments that the harness passes. The function's further arguments are its *parameters*, which
users set in a SPEC such as ``iterated:rounds=3``. A plugin returns components from the hooks in
`hooks.py`, and a Python caller may also hand them to `run` directly.
"""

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
    """A named function. Its keyword-only arguments are its parameters, and its docstring its help.

    Raises:
        InputError: If the name has other characters than allowed, or the function does not take the
            arguments of its kind.
    """

    kind: ClassVar[str]
    """What messages call this kind of component."""
    arguments: ClassVar[tuple[str, ...]]
    """The names of the positional arguments that the function is called with."""

    name: str
    """The name by which a SPEC asks for it. It takes letters, digits and ``_ . + -``."""
    function: Callable[..., Any]
    """The function that does the work. Each kind says what it gets and returns."""
    _: KW_ONLY
    version: str = ""
    """Change it to have saved rows computed anew after a change outside the code, as in data."""
    parameters: dict[str, Parameter] = field(init=False, repr=False)
    """The function's parameters by name, as they were read from its signature."""

    def __post_init__(self) -> None:
        self._check_name()
        try:
            # This raises if the function takes too few arguments. The names stand in for values.
            inspect.signature(self.function).bind_partial(*self.arguments)
            parameters = parameters_of(self.function, len(self.arguments))
        except TypeError as error:
            signature = ", ".join([*self.arguments, "*", "..."])
            raise InputError(
                f"{self.kind} {self.name!r} must be a function of ({signature}): {error}"
            ) from None
        object.__setattr__(self, "parameters", parameters)  # as the class is frozen

    def _check_name(self) -> None:
        if not isinstance(self.name, str) or not re.fullmatch(r"\w[\w.+-]*", self.name):
            raise InputError(
                f"the name of {self.kind} {self.name!r} takes letters, digits and _ . + - only"
            )

    @property
    def summary(self) -> str:
        """The first paragraph of `help`, on one line."""
        first_paragraph = self.help.split("\n\n")[0]
        return " ".join(first_paragraph.split())

    @property
    def help(self) -> str:
        """The function's docstring, or an empty text if it has none."""
        function = self.function
        if isinstance(function, functools.partial) and "__doc__" not in vars(function):
            function = function.func
        return inspect.getdoc(function) or ""

    def parse(
        self, options: Mapping[str, str], extra: Mapping[str, Parameter] = {}
    ) -> dict[str, Any]:
        """Convert the options of a SPEC from text to the types of the function's parameters.

        Args:
            options: The text of each option, by its name.
            extra: Further parameters to accept, which the harness handles itself.

        Returns:
            The value of each option that was given. Defaults are not filled in.

        Raises:
            InputError: If an option is unknown or has a wrong value, or a required one is missing.

        Example:
            >>> import smbench
            >>> def first(graph, limits, rng, *, share: float = 1.0):
            ...     return limits.take(graph, range(int(share * graph.m)))
            >>> smbench.Sparsifier("first", first).parse({"share": "25%"})
            {'share': 0.25}
        """
        accepted = {**extra, **self.parameters}
        try:
            self._check_option_names(options, accepted)
            values = {key: accepted[key].parse(text) for key, text in options.items()}
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

        for value in values.values():
            if isinstance(value, Path):
                record_input(value)
        return values

    def _check_option_names(
        self, options: Mapping[str, str], accepted: Mapping[str, Parameter]
    ) -> None:
        for key in options:
            if key not in accepted:
                raise InputError(unknown("parameter", key, accepted))
        for key, parameter in self.parameters.items():
            if parameter.required and key not in options:
                raise InputError(f"the parameter {key} is required, as in {self.name}:{key}=...")


@dataclass(frozen=True, eq=False, kw_only=True)
class Algorithm(Component):
    """A component that chooses tests: a `Sparsifier` or an `Adaptive` algorithm."""

    adaptive: ClassVar[bool] = False
    """Whether it sees the outcomes of its tests before it chooses more."""

    size_parameters: tuple[str, ...] = ()
    """The parameters that set its number of tests. If one is given, `run` sets no default limit."""
    check: Callable[..., object] | None = None
    """``check(graph, limits, **parameters)`` raises `InputError` to refuse before work starts."""
    setup: Callable[..., object] | None = None
    """``setup(**parameters)`` runs before the first call in a process, and is timed apart.

    It is the place to load a model, for example.
    """
    pools: bool = False
    """Whether it can take a `Pool`. No other algorithm is ever handed one."""
    rules: tuple[str, ...] = ()
    """The names of the rules that it is written for, if it is not for all.

    Rules that forbid some tests take an adaptive algorithm only if it names them, or ``"*"``.
    """
    own_size: bool = False
    """Whether it always sets its number of tests itself, so that `run` sets no default limit."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.setup is not None and not callable(self.setup):
            raise InputError(
                f"the setup of {self.kind} {self.name!r} must be a function, not {self.setup!r}"
            )
        rules = (self.rules,) if isinstance(self.rules, str) else tuple(self.rules)
        object.__setattr__(self, "rules", rules)

    def takes(self, graph: Graph) -> bool:
        """Return whether the algorithm may be handed this kind of graph.

        Args:
            graph: A graph or a pool.

        Returns:
            False for a `Pool`, unless the algorithm is declared with `pools`. Otherwise true.

        Example:
            >>> import smbench
            >>> nothing = smbench.Sparsifier("nothing", lambda graph, limits, rng: [])
            >>> nothing.takes(smbench.Graph(2, [0], [1])), nothing.takes(smbench.Pool(2, [0], [1]))
            (True, False)
        """
        return solver_of(graph).refusal(self) is None


@dataclass(frozen=True, eq=False, kw_only=True)
class Sparsifier(Algorithm):
    """An algorithm that chooses all its tests at once.

    ``function(graph, limits, rng, *, ...)`` returns the ids of the edges to test. It must keep to
    the `Limits`, and draw random numbers only from the numpy generator ``rng``.

    Raises:
        InputError: If the name is not valid, or the function does not take these arguments.

    Example:
        >>> import smbench
        >>> def heaviest(graph, limits, rng):
        ...     '''Take edges by falling weight.'''
        ...     return limits.take(graph, (-graph.weight).argsort())
        >>> plugin = smbench.Sparsifier("heaviest", heaviest)
        >>> plugin.name, plugin.summary
        ('heaviest', 'Take edges by falling weight.')
    """

    kind = "sparsifier"
    arguments = ("graph", "limits", "rng")

    continues: bool = False
    """Whether it builds on the edges in `Limits.settled`.

    In a later round, any other sparsifier is shown only the edges that are left to test.
    """
    quick: Mapping[str, Any] | None = None
    """Parameters under which a sparsifier that `continues` is fast.

    When `sparsify` forecasts what a larger plan would give, it takes the further tests from the
    first built-in sparsifier that has such parameters.
    """


class Adaptive(Algorithm):
    """An algorithm that tests in batches, and sees the outcomes of each before choosing the next.

    ``function(graph, limits, rng, oracle, *, ...)`` tests edges through the `Oracle`, and returns
    nothing. The harness counts the tests, and scores the matching that they allow.

    Raises:
        InputError: If the name is not valid, or the function does not take these arguments.

    Example:
        >>> import smbench
        >>> def until_one_passes(graph, limits, rng, oracle):
        ...     for edge in limits.take(graph, range(graph.m)):
        ...         if oracle.test([edge]).all():
        ...             break
        >>> smbench.Adaptive("until-one-passes", until_one_passes).adaptive
        True
    """

    kind = "adaptive algorithm"
    arguments = ("graph", "limits", "rng", "oracle")
    adaptive = True


@dataclass(frozen=True, eq=False, kw_only=True)
class Source(Component):
    """A source of graphs, such as a random generator or a data set.

    ``function(rng, *, ...)`` returns a `Graph`, or a graph of networkx or igraph. It must draw
    random numbers only from the numpy generator ``rng``.

    Raises:
        InputError: If the name is not valid, or the function does not take these arguments.

    Example:
        >>> import smbench
        >>> def path(rng, *, edges: int = 10):
        ...     return smbench.Graph(edges + 1, range(edges), range(1, edges + 1))
        >>> list(smbench.Source("path", path).parameters)
        ['edges']
    """

    kind = "source"
    arguments = ("rng",)

    downloads: bool = False
    """Whether it fetches a file. `verify` then calls it only if the user names it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Truth(Component):
    """How vertices and edges really fail, while algorithms believe the graph's own chances.

    If failures are independent, ``function(graph, rng, *, ...)`` returns the graph with the true
    chances. Otherwise it returns a function, which takes one trial's generator and returns the
    graph with that trial's chances.

    Raises:
        InputError: If the name is not valid, or the function does not take these arguments.

    Example:
        >>> import smbench
        >>> def worse(graph, rng, *, factor: float = 0.5):
        ...     return graph.replace(p_edge=factor * graph.p_edge)
        >>> truth = smbench.Truth("worse", worse)
        >>> truth.function(smbench.Graph(2, [0], [1], p_edge=0.8), None).p_edge.tolist()
        [0.4]
    """

    kind = "truth"
    arguments = ("graph", "rng")

    states: Callable[..., Iterable[tuple[float, Graph]]] | None = None
    """``states(graph, rng, **parameters)`` lists every graph that a trial can give.

    Each item is a pair of a probability and a graph. ``--exact`` needs this list.
    """


@dataclass(frozen=True, eq=False, kw_only=True)
class Rules(Component):
    """The rules for what is matched once the tests are done.

    ``function(graph, tests, passed, *, ...)`` returns the ids of the edges that are matched in the
    end. ``tests`` has edge ids in the order of testing, and ``passed`` has the outcome of each. An
    edge that is returned untested counts only if it turns out to exist.

    Raises:
        InputError: If the name is not valid, or the function does not take these arguments.

    Example:
        >>> import numpy as np, smbench
        >>> def first_come(graph, tests, passed):
        ...     return smbench.Limits(degree=1).take(graph, tests[passed])
        >>> rules = smbench.Rules("first-come", first_come)
        >>> path = smbench.Graph(3, [0, 1], [1, 2])
        >>> rules.function(path, np.array([1, 0]), np.array([True, True])).tolist()
        [1]
    """

    kind = "rules"
    arguments: ClassVar[tuple[str, ...]] = ("graph", "tests", "passed")

    foul: Callable[..., str | None] | None = None
    """``foul(graph, tests, passed, batch, **parameters)`` judges an adaptive algorithm's batch.

    It returns why the batch may not be tested next, or ``None`` if it may.
    """
    pools: bool = False
    """Whether they can take a `Pool`."""
    check: Callable[..., object] | None = None
    """``check(graph, **parameters)`` raises `InputError` to refuse before work starts."""
    criteria: Callable[..., Mapping[str, float]] | None = None
    """``criteria(graph, tests, passed, matched, **parameters)`` says how good a matching is.

    ``matched`` has the ids that the function returned. The result has a number under the name of
    each criterion, the most important first. `match` prints them.
    """
    exact: bool = False
    """Whether the function surely finds the best matching by its `criteria`.

    Only then does `match` call its matching proved.
    """
    columns: Callable[..., Iterable[str]] | None = None
    """``columns(**parameters)`` names the columns of the vertices that the function reads.

    `match` then does not report their cells as unused.
    """


class Metric(Component):
    """A further number to report for each plan.

    ``function(graph, edges)`` returns the number. ``edges`` are the ids of a sparsifier's plan, or
    of the edges that an adaptive algorithm tested.

    Raises:
        InputError: If the name is not valid, or the function does not take these arguments.

    Example:
        >>> import smbench
        >>> metric = smbench.Metric("tested-weight", lambda graph, edges: graph.weight[edges].sum())
        >>> float(metric.function(smbench.Graph(3, [0, 1], [1, 2], weight=[2, 3]), [0, 1]))
        5.0
    """

    kind = "metric"
    arguments = ("graph", "edges")


@dataclass(frozen=True, eq=False, kw_only=True)
class Format(Component):
    """A file format for graphs.

    ``function(file, *, ...)`` returns the `Graph` in an `InputFile`. If the file is faulty, it
    raises `InputError`.

    Raises:
        InputError: If the name is not valid, or the function does not take these arguments.

    Example:
        >>> import pathlib, smbench
        >>> def read_star(file):
        ...     names = file.text.split()
        ...     return smbench.assemble(names, [0] * (len(names) - 1), range(1, len(names)))
        >>> star = smbench.Format("star", read_star, suffixes=(".star",))
        >>> _ = pathlib.Path("small.star").write_text("hub a b c")
        >>> star.function(smbench.InputFile("small.star")).m
        3
    """

    kind = "format"
    arguments = ("file",)

    suffixes: tuple[str, ...] = ()
    """The endings of its files, such as ``".csv"``. With ``"*"`` it reads what no other does."""
    detect: Callable[[str], object] | None = None
    """``detect(text)`` says from the start of a file whether that is surely in this format.

    This counts for more than the ending of a built-in format.
    """
    claims: Callable[..., object] | None = None
    """``claims(file)`` is like `detect`, but may look anywhere in the `InputFile`.

    It is not asked if the user gave an option that this format does not have.
    """
    write: Callable[..., object] | None = None
    """``write(graph, path)`` writes a file in this format, for `export`."""


def canonical_spec(component: Component, params: Mapping[str, Any]) -> str:
    """Return the one spelling that all SPECs of a component with these parameters share.

    It leaves out a parameter that has its default, unless that is a number. Numbers always show,
    as a figure may have such a parameter on an axis.
    """
    shown = {}
    for name, parameter in component.parameters.items():
        value = params.get(name, parameter.default)
        if type(value) in (int, float) or value != parameter.default:
            shown[name] = value
    return spec_text(component.name, shown)
