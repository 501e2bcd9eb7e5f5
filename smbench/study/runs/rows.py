"""Results: one row for each cell, and the run that holds them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from smbench.base.errors import plural
from smbench.model.limits import Limits
from smbench.model.loans import graph_was_changed
from smbench.problem.rules.names import end_tests_themselves, name_and_flag
from smbench.problem.statistics.sample import Sample
from smbench.registry.specs import spec_text, without_seed

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, kw_only=True)
class Row:
    """One algorithm under one pair of limits, on one graph at one setting. ``None`` is undefined."""

    graph: str
    sparsifier: str
    params: dict[str, Any]
    """The parameters that were given; the others are in `defaults`."""
    pv: float | None
    """``None`` if the vertices' probabilities differ."""
    pe: float | None
    degree_limit: int | None
    query_limit: int | None
    budget: float | None = None
    """The limit on `cost`."""
    edge_cost: float | str = 1.0
    vertex_cost: float | str = 0.0
    cycles: int | None = None
    """The caps of a pool; ``None`` in the two-way model."""
    chains: int | None = None
    untested: bool = False
    truth: str = "believed"
    rules: str = "confirmed"
    status: str = "ok"
    message: str | None = None
    queries: float | None = None
    cost: float | None = None
    """Without costs, that is the number of queries."""
    max_degree: int | None = None
    mean_degree: float | None = None
    value: float | None = None
    optimum: float | None = None
    ratio: float | None = None
    ratio_low: float | None = None
    ratio_high: float | None = None
    ceiling: float | None = None
    """No one-shot plan under these limits has a higher ratio."""
    ceiling_note: str | None = None
    """Why there is no ceiling, though one was asked for."""
    least_budget: int | None = None
    """Under a target, no one-shot plan reaches it with a smaller limit."""
    trials: int | None = None
    """``None`` also if all realizations were enumerated."""
    repeats: int | None = None
    seconds: float | None = None
    """The time of a typical call of the algorithm, which leaves out what only the first call in a process costs."""
    setup_seconds: float | None = None
    """The time of the algorithm's ``setup``, and that by which its first call in a process took longer."""
    adaptive: bool = False
    rounds: float | None = None
    target: float | None = None
    target_reached: bool | None = None
    randomized: bool | None = None
    queries_se: float | None = None
    cost_se: float | None = None
    typical_degree: float | None = None
    """The mean of each call's largest degree, where `max_degree` is the largest of all."""
    typical_degree_se: float | None = None
    degree_counts: list[float] | None = None
    """How many vertices have degree 0, 1, 2 and so on, on average."""
    defaults: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    metrics: dict[str, float] = field(default_factory=dict)
    """The means of what was recorded, and of the study's metrics."""
    metrics_se: dict[str, float] = field(default_factory=dict)
    graph_digest: str = ""
    """Of the graph with its probabilities."""
    realizations: str = ""
    """Rows that agree in this and in `graph_digest` met the same trials."""
    generators: str = ""
    """Rows that agree in this were handed the same random generators."""
    key: str = ""
    name: str | None = None
    """What reports call the algorithm, if not its SPEC."""
    package: str | None = None
    """The installed package that the algorithm came from; ``None`` for a plugin file or a function."""
    package_version: str | None = None
    code_digest: str | None = None
    """Of the algorithm's code. Rows of 0.2.0 and before lack it, like the other fields from `package` on."""
    suite: str | None = None
    """The bundled study that was run, such as ``standard-2``. It ends in ``(changed)`` if its problems were."""
    machine: str | None = None
    """Rows that agree in this were timed on one machine. It is ``None`` if that is unknown, as on a cluster."""
    unrepeatable: bool = False
    """Whether a call gave other tests when it was made again in a fresh process. Such a row never wins."""
    changed_graph: list[str] = field(default_factory=list)
    """The plugins that wrote to their copy of the graph. No number rests on what they wrote."""
    rounded_digest: str | None = None
    """Of the graph, the true chances and the costs, without labels or last bits. Rows of 0.3.0 and before lack it."""

    def __post_init__(self) -> None:
        for key, value in zip(
            ("rules", "untested"), name_and_flag(self.rules, untested=self.untested), strict=True
        ):
            object.__setattr__(self, key, value)

    @property
    def spec(self) -> str:
        return spec_text(self.sparsifier, self.params)

    @property
    def label(self) -> str:
        """The sparsifier as a SPEC, or by the name that it was given."""
        return self.name or self.spec

    @property
    def limits(self) -> Limits:
        return Limits(
            **{name: getattr(self, key) for name, key in (LIMIT_FIELDS | _COST_FIELDS).items()}
        )

    @property
    def missed_target(self) -> bool:
        return self.target is not None and self.status == "ok" and not self.target_reached

    @property
    def lacks_repeats(self) -> bool:
        """Whether the interval leaves out the sparsifier's own randomness, for want of a second run."""
        return bool(self.randomized) and self.repeats == 1

    def renamed(self, names: Mapping[str, Any]) -> "Row":
        return (
            self if names.items() <= vars(self).items() else Row.from_dict(vars(self) | dict(names))
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the fields by name. A row of a release that had no `rounded_digest` is given as it was then."""
        return {
            key: value
            for key, value in vars(self).items()
            if value is not None or key != "rounded_digest"
        }

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "Row":
        # Releases without costs saved none: each test cost 1.
        costs: dict[str, Any] = {"cost": record.get("queries"), "cost_se": record.get("queries_se")}
        return cls(**costs | {key: value for key, value in record.items() if key in _FIELDS})


LIMIT_FIELDS = {"degree": "degree_limit", "queries": "query_limit", "budget": "budget"}
"""By kind of limit, the field of a row that holds it."""
_COST_FIELDS = {"edge_cost": "edge_cost", "vertex_cost": "vertex_cost"}
NO_CEILING = dict.fromkeys(("ceiling", "ceiling_note", "least_budget"))
_FIELDS = {entry.name: entry.default for entry in fields(Row)}

CHANCES, VARIANT = ("pv", "pe"), ("cycles", "chains", "untested", "truth", "rules", *_COST_FIELDS)
PROBLEM = CHANCES + VARIANT
"""The fields that make one graph's rows different problems. Rows are ranked, paired and drawn by this list alone."""


@dataclass(frozen=True, repr=False)
class Run:
    rows: list[Row]
    settings: dict[str, Any]
    provenance: dict[str, Any]
    graphs: dict[str, dict[str, Any]]
    """By name: vertices, edges, weighted, notes, and which probabilities are the defaults."""
    samples: Callable[[Row], Sample | None]
    notes: list[str] = field(default_factory=list)
    reused: int = 0
    """How many rows came from the run folder rather than being computed."""
    missing: int = 0
    """How many cells of a saved run's grid are not there."""
    tuning: list[dict[str, Any]] = field(default_factory=list, kw_only=True)
    """For each variant that `tune` chose among: its mean ratio where it was judged, and whether it was chosen."""
    merged: list[dict[str, Any]] = field(default_factory=list, kw_only=True)
    """If it was made of several runs, the name of each, and how many of its rows were used or left out."""
    reads: dict[str, dict[str, Any]] = field(default_factory=dict, kw_only=True)
    """For each user's plugin, the hashes of the ``files`` that it read, and the versions of its ``libraries``."""

    @property
    def warnings(self) -> list[str]:
        """The readers' doubts about the graphs, and what plugins did wrong without failing."""
        doubts = [
            f"{name}: {doubt}"
            for name, facts in self.graphs.items()
            for doubt in facts.get("warnings", ())
        ]
        writers = dict.fromkeys(name for row in self.rows for name in row.changed_graph)
        unrepeatable = Counter(row.label for row in self.rows if row.unrepeatable)
        return [
            *doubts,
            *map(graph_was_changed, writers),
            *(_tests_differed(label, count) for label, count in unrepeatable.items()),
        ]

    def family_of(self, graph: str) -> str:
        return str(self.graphs[graph].get("family") or without_seed(graph))

    def is_hard(self, row: Row) -> bool:
        """Whether it is on a graph of the hard suite that was added to the study. Each such graph is a family."""
        return bool(self.graphs.get(row.graph, {}).get("hard"))

    @property
    def families(self) -> dict[str, list[str]]:
        """The names of each family's graphs."""
        return grouped(self.graphs, self.family_of)

    @property
    def ok(self) -> bool:
        return all(row.status == "ok" for row in self.rows)


def _tests_differed(label: str, rows: int) -> str:
    return (
        f"{label} chose other tests when a call was made again in a fresh process, in {plural(rows, 'row')}. "
        "It keeps state between calls, watches the clock, or has random numbers that are not from rng. "
        "The same seed may give another ratio there, so it gets no star"
    )


def fields_of(limits: Limits) -> dict[str, Any]:
    """Those of a row that hold its limits and costs."""
    return {key: getattr(limits, name) for name, key in (LIMIT_FIELDS | _COST_FIELDS).items()}


def fixed_limits(run: Run, row: Row) -> tuple[Any, ...]:
    """The limits that a study set for a row: all, but for the one that the search for a target chose."""
    sought = run.settings.get("target_by", "queries") if row.target else None
    return tuple(getattr(row, key) for kind, key in LIMIT_FIELDS.items() if kind != sought)


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def setting_of(row: Row, keys: Iterable[str] = PROBLEM) -> tuple[Any, ...]:
    return tuple(getattr(row, key) for key in keys)


def departures_of(row: Row) -> dict[str, Any]:
    """How a row's problem differs from the plain one. A flag only repeats another field."""
    values = {key: getattr(row, key) for key in VARIANT}
    return {
        key: value for key, value in values.items() if value != _FIELDS[key] and value is not True
    }


def with_problem(*columns: str) -> tuple[str, ...]:
    """Some columns, and after them any of `PROBLEM` that they lack, so that no column ever moves."""
    return tuple(dict.fromkeys((*columns, *PROBLEM)))


def is_contest(row: Row) -> bool:
    """Without a limit, parameters set the sizes, and the budgets are not equal."""
    return row.target is None and (row.limits.is_limited or end_tests_themselves(row.rules))


def is_baseline(run: Run, row: Row) -> bool:
    return run.settings.get("baseline") in (row.label, row.spec)


def panel_of(row: Row) -> tuple[Any, ...]:
    return row.graph, *setting_of(row)
