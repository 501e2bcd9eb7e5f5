"""Results in memory: a `Row` for each measurement, and the `Run` that holds a study's rows.

`study/runner.py` makes them, `folder.py` saves them, and all reports read them. The functions at
the end say which rows belong together, in these words:

- A row's *setting* is all that makes its problem, apart from the graph: the chances, a pool's caps,
  the truth, the rules, the costs and the match runs. `PROBLEM_FIELDS` lists those fields.
- A *contest* is a set of rows whose algorithms had the same problem and the same limits, so that
  their ratios can be ranked.
- A *family* is a set of graphs whose results are averaged, such as the seeds of one SPEC. Each of
  its graphs is an *instance*.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from smbench.base.errors import plural
from smbench.model.limits import Limits
from smbench.model.loans import graph_was_changed
from smbench.problem.rules.names import agreed_spec_and_flag, rules_limit_testing
from smbench.problem.statistics.sample import Sample
from smbench.registry.specs import spec_text, without_seed

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

LIMIT_FIELDS = {"degree": "degree_limit", "queries": "query_limit", "budget": "budget"}
"""For each kind of limit, the field of a `Row` that holds it."""
_COST_FIELDS = {"edge_cost": "edge_cost", "vertex_cost": "vertex_cost"}
_LIMIT_AND_COST_FIELDS = LIMIT_FIELDS | _COST_FIELDS
"""For each field of `Limits`, the field of a `Row` that holds it."""

NO_CEILING = dict.fromkeys(("ceiling", "ceiling_note", "ceiling_effort", "least_budget"))
"""The fields that ``--ceiling`` fills in, as they are in a row without it."""

CHANCES = ("pv", "pe")
"""The fields of a `Row` that hold the chances of the vertices and of the edges."""
VARIANT = ("cycles", "chains", "untested", "truth", "rules", *_COST_FIELDS, "runs", "expiry")
"""The fields of a `Row` that say which variant of the model it is about."""
PROBLEM_FIELDS = CHANCES + VARIANT
"""The fields in which rows on one graph differ if their problems do.

Ranking, pairing and charts all tell problems apart by this list, so a new such field goes here.
"""

SERIES_OVER_TIME = ("transplants_so_far", "tests_so_far", "waiting")
"""The lists in `Row.over_time`, apart from their standard errors."""


@dataclass(frozen=True, kw_only=True)
class Row:
    """The result of one algorithm, under one set of limits, on one graph at one setting.

    A field is ``None`` where it does not apply or is not known, as the results of a row that
    failed are. The *degree* of a vertex is here the number of tested edges at it. A figure that
    varies between calls of the algorithm is the mean over those calls, unless it says otherwise.

    Example:
        >>> import smbench
        >>> row = smbench.run("karate", "greedy", degree=2, trials=20, repeats=1).rows[0]
        >>> row.label, row.status, row.degree_limit, row.trials
        ('greedy', 'ok', 2, 20)
        >>> row.ratio_low <= row.ratio <= row.ratio_high
        True
    """

    graph: str
    """The name of the graph."""
    sparsifier: str
    """The name of the algorithm, whether it is one-shot or adaptive."""
    params: dict[str, Any]
    """The parameters that were given to the algorithm. The others are in `defaults`."""
    pv: float | None
    """The chance that a vertex is there, or ``None`` if the vertices' chances differ."""
    pe: float | None
    """The chance that an edge between present vertices works, or ``None`` if the chances differ."""
    degree_limit: int | None
    """The most tests that were allowed at one vertex."""
    query_limit: int | None
    """The most tests that were allowed in all."""
    budget: float | None = None
    """The limit on `cost`."""
    edge_cost: float | str = 1.0
    """What the test of an edge costs: a number, or the name of a column of the edges."""
    vertex_cost: float | str = 0.0
    """What each vertex that is tested or checked costs: a number, or the name of a column."""
    cycles: int | None = None
    """A pool's cap on the length of a cycle. It is ``None`` in the two-way model."""
    chains: int | None = None
    """A pool's cap on the length of a chain. It is ``None`` in the two-way model."""
    untested: bool = False
    """Whether `rules` are the rules ``untested``, which may match edges that were not tested."""
    truth: str = "believed"
    """The SPEC of the truth, which says how vertices and edges really fail."""
    rules: str = "confirmed"
    """The SPEC of the rules, which say what a test does and what may be matched."""
    status: str = "ok"
    """``ok``, or how the row failed: ``invalid``, ``error`` or ``timeout``."""
    message: str | None = None
    """Why the row failed, or why it did not reach its target."""
    queries: float | None = None
    """The number of edges that were tested."""
    cost: float | None = None
    """What the tests cost. In a study without costs, it equals `queries`."""
    max_degree: int | None = None
    """The largest degree of any vertex in any call."""
    mean_degree: float | None = None
    """The mean degree of a vertex."""
    value: float | None = None
    """The expected weight of the matching that the tests lead to."""
    optimum: float | None = None
    """The expected weight of the best matching, if every outcome were known."""
    ratio: float | None = None
    """`value` divided by `optimum`. It is ``None`` if the optimum is 0."""
    ratio_low: float | None = None
    """The lower end of the ratio's 95% interval."""
    ratio_high: float | None = None
    """The upper end of the ratio's 95% interval."""
    ceiling: float | None = None
    """A ratio that no one-shot plan under these limits exceeds, with 99% confidence.

    Under the rules ``commit``, no adaptive algorithm does either. It is found only if asked for.
    """
    ceiling_note: str | None = None
    """Why there is no ceiling, though one was asked for."""
    least_budget: int | None = None
    """With a target and a ceiling, a limit below which no one-shot plan reaches the target."""
    trials: int | None = None
    """How many outcomes were sampled. It is ``None`` if all of them were enumerated."""
    repeats: int | None = None
    """How often the algorithm was run on the same trials, each time with other random numbers."""
    seconds: float | None = None
    """The time of a typical call, without what only the first call in a process costs."""
    setup_seconds: float | None = None
    """The time of the algorithm's ``setup``, plus the extra time of its first call in a process."""
    adaptive: bool = False
    """Whether the algorithm sees the outcomes of its tests before it chooses more."""
    rounds: float | None = None
    """The number of batches of tests that an adaptive algorithm asked for."""
    target: float | None = None
    """The ratio to reach, if the study sought the smallest limit that reaches one."""
    target_reached: bool | None = None
    """Whether the ratio reached the `target`. If so, the row's limit is the one that was found."""
    randomized: bool | None = None
    """Whether the algorithm used its random generator, or gave different plans in its repeats.

    It is ``None`` for an adaptive algorithm on sampled trials, as those cover its randomness too.
    """
    queries_se: float | None = None
    """The standard error of `queries`."""
    cost_se: float | None = None
    """The standard error of `cost`."""
    typical_degree: float | None = None
    """The mean of each call's largest degree, where `max_degree` is the largest of all."""
    typical_degree_se: float | None = None
    """The standard error of `typical_degree`."""
    degree_counts: list[float] | None = None
    """How many vertices have the degree 0, 1, 2 and so on."""
    defaults: dict[str, Any] = field(default_factory=dict)
    """The algorithm's parameters that were not given, with the values that they took."""
    notes: list[str] = field(default_factory=list)
    """The remarks that plugins or smbench made while the row was measured."""
    metrics: dict[str, float] = field(default_factory=dict)
    """By name, the means of the study's metrics and of what the algorithm gave to `record`."""
    metrics_se: dict[str, float] = field(default_factory=dict)
    """By name, the standard errors of the `metrics`."""
    graph_digest: str = ""
    """A hash of the graph with its chances. It is empty if the graph could not be made."""
    realizations: str = ""
    """The id of the trials. Rows that agree in this and in `graph_digest` met the same trials."""
    generators: str = ""
    """The id of the random generators. Rows that agree in this were handed the same ones."""
    key: str = ""
    """A hash of all that decides the row's numbers. A run folder saves the row under it."""
    name: str | None = None
    """What reports call the algorithm, if not its SPEC."""
    package: str | None = None
    """The installed package of the algorithm, or ``None`` for a plugin file or a function."""
    package_version: str | None = None
    """The version of that package."""
    code_digest: str | None = None
    """A hash of the algorithm's code.

    Rows of smbench 0.2.0 and before lack it, like the other fields from `package` on.
    """
    suite: str | None = None
    """The bundled study that was run, such as ``standard-2``.

    It ends in ``(changed)`` if the study's problems were changed, and in ``(fresh)`` if they were
    only drawn anew by ``--fresh``.
    """
    machine: str | None = None
    """An id that is the same for rows that were timed on one machine.

    It is ``None`` if the machine is unknown, as on a cluster.
    """
    unrepeatable: bool = False
    """Whether a call gave other tests when it was made again in a fresh process.

    Such a row never wins.
    """
    changed_graph: list[str] = field(default_factory=list)
    """The plugins that wrote to their copy of the graph. No number rests on what they wrote."""
    rounded_digest: str | None = None
    """A hash of the graph, the true chances and the costs, without labels and with rounded numbers.

    Unlike `graph_digest`, it does not turn on the last bits of numbers, which differ between
    processors. Rows of smbench 0.3.0 and before lack it.
    """
    runs: int | None = None
    """The number of match runs, or ``None`` if the whole graph was matched at once.

    The limits hold for each run. `value`, `queries`, `cost` and `rounds` are sums over the runs,
    `optimum` is that of hindsight, and a vertex's degree is the most tests that it had in one run.
    The fields from `transplants` on are filled in if there are at least two runs.
    """
    expiry: int | None = None
    """For how many match runs the results of tests lasted, or ``None`` if for ever."""
    transplants: float | None = None
    """The number of patients who were matched. An edge of a two-way graph matches two."""
    transplants_se: float | None = None
    """The standard error of `transplants`."""
    optimum_transplants: float | None = None
    """The number of patients whom hindsight matches, unless `optimum_is_bound`."""
    optimum_is_bound: bool | None = None
    """Whether `optimum` is only an upper bound, so that the true `ratio` may be higher."""
    over_time: dict[str, list[float]] | None = None
    """Lists with a number for each match run.

    ``transplants_so_far`` and ``tests_so_far`` count up to the run's end, and ``waiting`` is the
    number of patients in the pool at its start. Each has its standard errors, as in ``waiting_se``.
    """
    groups: list[dict[str, str | float | None]] | None = None
    """An entry for each group of patients, by each column in the setting ``groups``.

    It has the ``column``, the ``group``'s name, its number of ``patients``, and the share of them
    that was ``matched``. Their ``wait`` is the mean number of runs from arrival to match, of those
    who were matched. ``matched_se`` and ``wait_se`` are the standard errors.
    """
    ceiling_effort: float | None = None
    """The effort with which `ceiling` was proved. The ceilings of smbench 0.3.0 had none."""

    def __post_init__(self) -> None:
        # Either of the two fields can ask for the rules `untested`, so they are made to agree.
        # The class is frozen, so only `object.__setattr__` can set them.
        rules, untested = agreed_spec_and_flag(self.rules, untested=self.untested)
        object.__setattr__(self, "rules", rules)
        object.__setattr__(self, "untested", untested)

    @property
    def spec(self) -> str:
        """The algorithm with the parameters that were given, as a SPEC like ``edcs:beta=4``."""
        return spec_text(self.sparsifier, self.params)

    @property
    def label(self) -> str:
        """What reports call the algorithm: its `name` if it was given one, and else its `spec`."""
        return self.name or self.spec

    @property
    def limits(self) -> Limits:
        """The row's limits and costs, as `Limits`."""
        values = {name: getattr(self, key) for name, key in _LIMIT_AND_COST_FIELDS.items()}
        return Limits(**values)

    @property
    def missed_target(self) -> bool:
        """Whether the row has a target, did not fail, and yet did not reach the target."""
        return self.target is not None and self.status == "ok" and not self.target_reached

    @property
    def lacks_repeats(self) -> bool:
        """Whether the algorithm is randomized but ran once, so the interval omits its own luck."""
        return bool(self.randomized) and self.repeats == 1

    def renamed(self, names: Mapping[str, Any]) -> "Row":
        """Return the row with other values in some fields, such as those that name it.

        Args:
            names: The new values, by the names of their fields.

        Returns:
            A new row, or this very row if it has those values already.

        Example:
            >>> import smbench
            >>> row = smbench.run("karate", "greedy", degree=2, trials=20, repeats=1).rows[0]
            >>> row.renamed({"name": "mine"}).label
            'mine'
        """
        if names.items() <= vars(self).items():
            return self
        return Row.from_dict(vars(self) | dict(names))

    def to_dict(self) -> dict[str, Any]:
        """Return the row as ``--json`` prints it, and as a run folder saves it.

        Returns:
            The fields by name. Those from ``rounded_digest`` on are left out if they are ``None``,
            so that a row of a release without them comes out as it did then.

        Example:
            >>> import smbench
            >>> row = smbench.run("karate", "greedy", degree=2, trials=20, repeats=1).rows[0]
            >>> row.to_dict()["degree_limit"]
            2
        """
        return {
            key: value
            for key, value in vars(self).items()
            if value is not None or key not in _LATER_FIELDS
        }

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "Row":
        """Return the row that a dictionary describes. This is the reverse of `to_dict`.

        Args:
            record: The fields by name. A key that is not a field is ignored.

        Returns:
            The row. A field that the record lacks has its default, but ``cost`` and ``cost_se``
            default to ``queries`` and ``queries_se``.

        Raises:
            TypeError: If the record lacks a field that has no default.

        Example:
            >>> import smbench
            >>> row = smbench.run("karate", "greedy", degree=2, trials=20, repeats=1).rows[0]
            >>> smbench.Row.from_dict(row.to_dict()) == row
            True
        """
        # Releases from before costs existed saved none. Each of their tests cost 1.
        costs: dict[str, Any] = {"cost": record.get("queries"), "cost_se": record.get("queries_se")}
        saved = {key: value for key, value in record.items() if key in _DEFAULT_BY_FIELD}
        return cls(**costs | saved)


_DEFAULT_BY_FIELD = {entry.name: entry.default for entry in fields(Row)}
_LATER_FIELDS = set(itertools.dropwhile(lambda name: name != "rounded_digest", _DEFAULT_BY_FIELD))
"""The fields that no row of smbench 0.3.0 has."""


@dataclass(frozen=True, repr=False)
class Run:
    """The rows of one study, with its settings and what is known of its graphs.

    Users hold it as a `Results`, which adds the tables and figures.
    """

    rows: list[Row]
    """A `Row` for each algorithm, set of limits, graph and setting."""
    settings: dict[str, Any]
    """The settings of the study, by name."""
    provenance: dict[str, Any]
    """What the rows were made with: versions, git commits, hashes of plugins, and the machine."""
    graphs: dict[str, dict[str, Any]]
    """By the name of each graph, the facts about it.

    They include its ``vertices``, ``edges`` and ``notes``, whether it is ``weighted``, and which
    of its chances are the defaults.
    """
    samples: Callable[[Row], Sample | None]
    """A function that gives the values of a row's trials, or ``None`` if the row has none."""
    notes: list[str] = field(default_factory=list)
    """Remarks on the run as a whole, such as which rows were left out."""
    reused: int = 0
    """How many rows came from the run folder rather than being computed."""
    missing: int = 0
    """How many rows a saved run should have and lacks, because it is unfinished or damaged."""
    tuning: list[dict[str, Any]] = field(default_factory=list, kw_only=True)
    """An entry for each variant of an algorithm that ``tune`` chose among.

    It has the variant's mean ``ratio`` on the graphs that made the choice, and whether it was
    ``chosen``.
    """
    merged: list[dict[str, Any]] = field(default_factory=list, kw_only=True)
    """If several runs were merged, each one's name, and how many rows were used or left out."""
    reads: dict[str, dict[str, Any]] = field(default_factory=dict, kw_only=True)
    """What each of the user's plugins read: hashes of ``files``, and versions of ``libraries``."""

    @property
    def warnings(self) -> list[str]:
        """The readers' doubts about the graphs, and what plugins did wrong without failing."""
        warnings = []
        for name, facts in self.graphs.items():
            warnings += [f"{name}: {doubt}" for doubt in facts.get("warnings", ())]

        writers = dict.fromkeys(plugin for row in self.rows for plugin in row.changed_graph)
        warnings += map(graph_was_changed, writers)

        unrepeatable = Counter(row.label for row in self.rows if row.unrepeatable)
        warnings += [_tests_differed(label, count) for label, count in unrepeatable.items()]
        return warnings

    def family_of(self, graph: str) -> str:
        """Return the family of one of the run's graphs.

        A family is a set of graphs whose results are averaged, such as the seeds of one SPEC.

        Args:
            graph: The name of the graph, as in `Row.graph`.

        Returns:
            The name of its family.

        Raises:
            KeyError: If the run has no graph of that name.

        Example:
            >>> import smbench
            >>> results = smbench.run("kidney:pairs=10:seed=1..2", "greedy", degree=2, trials=20)
            >>> results.family_of("kidney:pairs=10:seed=2")
            'kidney:pairs=10'
        """
        return str(self.graphs[graph].get("family") or without_seed(graph))

    def is_hard(self, row: Row) -> bool:
        """Return whether a row is on one of the graphs that the setting ``hard`` added.

        Args:
            row: One of the run's rows. A line of its summary will do too, as each hard graph is a
                family of its own.

        Returns:
            True if the row's graph is from the hard suite, and was added to the study.

        Example:
            >>> import smbench
            >>> results = smbench.run("karate", "greedy", degree=2, trials=20, repeats=1)
            >>> results.is_hard(results.rows[0])
            False
        """
        return bool(self.graphs.get(row.graph, {}).get("hard"))

    @property
    def families(self) -> dict[str, list[str]]:
        """By the name of each family, the names of its graphs."""
        return grouped(self.graphs, self.family_of)

    @property
    def ok(self) -> bool:
        """Whether no row failed."""
        return all(row.status == "ok" for row in self.rows)


def _tests_differed(label: str, rows: int) -> str:
    """Return the warning about an algorithm that was unrepeatable in this many ``rows``."""
    return (
        f"{label} chose other tests when a call was made again in a fresh process, "
        f"in {plural(rows, 'row')}. "
        "It keeps state between calls, watches the clock, or has random numbers that are not from "
        "rng. The same seed may give another ratio there, so it gets no star"
    )


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """Return the items by their ``key``. Keys and items stay in the order in which they came."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def limit_fields_of(limits: Limits) -> dict[str, Any]:
    """Return some limits and costs under the names that they have as fields of a `Row`."""
    return {key: getattr(limits, name) for name, key in _LIMIT_AND_COST_FIELDS.items()}


def fixed_limits(run: Run, row: Row) -> tuple[Any, ...]:
    """Return the limits that the study set for a row.

    Under a target, one limit is what the search found, so that one is left out.
    """
    searched_kind = run.settings.get("target_by", "queries") if row.target else None
    return tuple(getattr(row, key) for kind, key in LIMIT_FIELDS.items() if kind != searched_kind)


def setting_of(row: Row, keys: Iterable[str] = PROBLEM_FIELDS) -> tuple[Any, ...]:
    """Return the values of a row's fields ``keys``, which by default are its whole setting."""
    return tuple(getattr(row, key) for key in keys)


def graph_and_setting_of(row: Row) -> tuple[Any, ...]:
    """Return the name of a row's graph, followed by its setting.

    Rows of one run that agree in this are about the same problem, whatever their limits.
    """
    return row.graph, *setting_of(row)


def departures_of(row: Row) -> dict[str, Any]:
    """Return those of a row's `VARIANT` fields that differ from the plain model's, by name."""
    departures = {}
    for key in VARIANT:
        value = getattr(row, key)
        # A flag that is True is left out, as `untested` only repeats what `rules` says.
        if value != _DEFAULT_BY_FIELD[key] and value is not True:
            departures[key] = value
    return departures


def with_problem_columns(*columns: str) -> tuple[str, ...]:
    """Return a table's ``columns``, followed by any field of `PROBLEM_FIELDS` that they lack.

    A field that is added to `PROBLEM_FIELDS` thus reaches every table, and moves no column of it.
    """
    return tuple(dict.fromkeys((*columns, *PROBLEM_FIELDS)))


def spans_years(row: Row) -> bool:
    """Return whether a row is about several match runs."""
    return (row.runs or 1) > 1


def per_run(row: Row, key: str) -> float | None:
    """Return a field that is a sum over the match runs, such as ``queries``, for an average run."""
    total: float | None = getattr(row, key)
    if total is None or not spans_years(row):
        return total
    return total / (row.runs or 1)


def is_played(row: Row) -> bool:
    """Return whether a row's algorithm was called in each trial, so that it has no plans."""
    return row.adaptive or spans_years(row)


def is_contest(row: Row) -> bool:
    """Return whether a row's ratio can be ranked against those of other algorithms.

    That takes equal terms: a limit, or rules that end the tests by themselves. Without either, each
    algorithm's parameters decide how much it tests. Under a target, each has a limit of its own.
    """
    return row.target is None and (row.limits.is_limited or rules_limit_testing(row.rules))


def is_baseline(run: Run, row: Row) -> bool:
    """Return whether a row's algorithm is the one that the run's setting ``baseline`` names."""
    return run.settings.get("baseline") in (row.label, row.spec)
