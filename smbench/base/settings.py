"""Each setting of a study, declared once.

A *setting* is one choice about a study, such as the number of trials. Its `Declaration` has its
type, its default and one text of help. From that come the flag of ``smbench run``, the key of a
study file, the check of a value, and the argument's entry in the Python reference.

`Settings` has a field for each, and `SETTINGS` has the declarations by name. The options of the
other commands are in `command_options.py`.
"""
# ruff: noqa: RUF009 - a heading's methods return `dataclasses.field`

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from annotated_types import Ge, Gt, Le

MAX_TRIALS = 10_000_000
MAX_REPEATS = 100_000
MAX_CYCLE = 4  # pairs in one cycle
MAX_CHAIN = 1000  # transplants in one chain
MAX_RUNS = 10_000  # match runs
MAX_CEILING_EFFORT = 1000  # times the usual

# Two kinds of value for `Declaration.takes` that no Python type describes.
SPEC = "a SPEC, or an object"
ADDRESS = "an address, a scheduler file, or a client or cluster of Dask"

_Chance = Annotated[float, Ge(0), Le(1)]
_Limit = Annotated[int, Ge(1)] | None
_Seconds = Annotated[float, Gt(0), Le(10**8)]


class Declaration(NamedTuple):
    """All that is known of one setting, or of one option of a command."""

    takes: Any
    """The type of one value, or `SPEC` or `ADDRESS`."""
    metavar: str | None
    """What stands for the value in a command's help, such as the N of ``--trials N``."""
    help: str
    default: Any = None
    flags: tuple[str, ...] = ()
    """The flags, if they are not made from the name. The first is also a key in a study file."""
    several: bool = False
    """Whether it takes a list of values."""
    grid: bool = False
    """Whether `run` tries each of several values in turn. Most other commands take only one."""
    repeated: bool = True
    """Whether its value is used again when a saved run is repeated.

    This has nothing to do with a sparsifier's repeats. It is false for a setting that only says how
    the run was carried out, such as the number of cores.
    """
    heading: str | None = None
    """The title under which a command's help lists it."""


class Heading(NamedTuple):
    """A part of a command's help.

    Each method declares one setting that stands under this heading, and returns it as a field for
    `Settings`. The arguments are those of `Declaration`.
    """

    title: str

    def one(
        self, takes: Any, metavar: str | None, help: str, default: Any = None, **details: Any
    ) -> Any:
        """Declare a setting that has one value."""
        declaration = Declaration(takes, metavar, help, default, heading=self.title, **details)
        return field(default=default, metadata={"declaration": declaration})

    def several(self, takes: Any, metavar: str, help: str, *flags: str, grid: bool = False) -> Any:
        """Declare a setting that has a list of values."""
        return self.one(takes, metavar, help, default=(), flags=flags, several=True, grid=grid)

    def grid(self, takes: Any, metavar: str, help: str, *flags: str) -> Any:
        """Declare a setting whose values `run` tries in turn."""
        return self.several(takes, metavar, help, *flags, grid=True)

    def switch(self, help: str, *flags: str, repeated: bool = True) -> Any:
        """Declare a setting that is off unless it is turned on."""
        return self.one(bool, None, help, default=False, flags=flags, repeated=repeated)


COMPARED = Heading("What to compare")
LIMITS = Heading("Limits on the tests")
CEILING = Heading("How much any plan could keep")
PROBLEM = Heading("What fails, and what is matched")
POOLS = Heading("Cycles and chains")
YEARS = Heading("A programme over years")
READING = Heading("Reading plans")
ACCURACY = Heading("Accuracy")
RUNNING = Heading("Running")
OUTPUT = Heading("Output")
HEADINGS = COMPARED, LIMITS, CEILING, PROBLEM, POOLS, YEARS, READING, ACCURACY, RUNNING, OUTPUT


@dataclass(frozen=True)
class Settings:
    """The value of every setting. Saved runs list the settings in the order of these fields."""

    graphs: tuple[Any, ...] = COMPARED.grid(
        SPEC,
        "SPEC",
        "A graph: a file, a pattern, or a generator such as kidney:pairs=100.",
        "--graph",
        "-g",
    )
    sparsifiers: tuple[Any, ...] = COMPARED.grid(
        SPEC, "SPEC", "An algorithm, such as greedy or algorithm1:rounds=2,5.", "--sparsifier", "-s"
    )
    also: tuple[Any, ...] = COMPARED.several(
        SPEC, "SPEC", "An algorithm to add to those of the study file."
    )
    baseline: str | None = COMPARED.one(
        str, "SPEC", "Show each algorithm's paired difference from this one."
    )
    tune: bool = COMPARED.switch(
        "Choose each algorithm's best parameters on half the graphs, and report on the others."
    )
    hard: bool = COMPARED.switch(
        "Also try the hardest graphs known, and show each algorithm's lowest ratio on them."
    )
    metrics: tuple[Any, ...] = COMPARED.several(
        SPEC, "NAME", "A further number to measure for each plan, such as coverage.", "--metric"
    )
    pv: tuple[float, ...] = PROBLEM.grid(
        _Chance, "P", "The chance that a vertex is there. Default: the graph's, or 0.9."
    )
    pe: tuple[float, ...] = PROBLEM.grid(
        _Chance, "P", "The chance that an edge works. Default: the graph's, or 0.5."
    )
    cycles: tuple[int, ...] = POOLS.grid(
        Annotated[int, Ge(2), Le(MAX_CYCLE)],
        "K",
        "Test single transplants, and match in cycles of up to 2, 3 or 4 pairs.",
    )
    chains: tuple[int, ...] = POOLS.grid(
        Annotated[int, Ge(0), Le(MAX_CHAIN)],
        "L",
        "The most transplants in a chain, which starts at a donor without a patient.",
    )
    truth: tuple[Any, ...] = PROBLEM.grid(
        SPEC, "SPEC", "How things really fail, such as noisy:sigma=1. Algorithms are not told."
    )
    rules: tuple[Any, ...] = PROBLEM.grid(
        SPEC,
        "SPEC",
        "What is matched in the end: confirmed, untested, commit, uk or ranked:by=A+B.",
    )
    untested: bool = PROBLEM.switch(
        "Let the matching use untested edges too; short for --rules untested."
    )
    runs: tuple[int, ...] = YEARS.grid(
        Annotated[int, Ge(1), Le(MAX_RUNS)],
        "N",
        "Play this many match runs, as people arrive and leave. Limits hold for each run.",
    )
    expiry: tuple[int | None, ...] = YEARS.grid(
        Annotated[int, Ge(1), Le(MAX_RUNS)] | None,
        "K",
        "Forget all results every K match runs, or with none keep them.",
    )
    groups: tuple[str, ...] = YEARS.several(
        str,
        "COLUMN",
        "Show who is matched, and how soon, by a vertex column, or none. Default: cPRA or PRA.",
        "--group",
    )
    skip_refused: bool = COMPARED.switch(
        "Leave an algorithm out where it does not apply, instead of stopping."
    )
    gap: float = POOLS.one(
        Annotated[float, Ge(0), Le(0.5)],
        "X",
        "Accept cycles and chains that are within this share of the best, to save time.",
        default=0.0,
    )
    time_limit: float | None = POOLS.one(
        _Seconds,
        "SECONDS",
        "Stop each search for cycles and chains after so long, with the best found.",
    )
    ceiling: bool = CEILING.switch(
        "Prove, with 99% confidence, a ratio that no list of tests can exceed within the limits."
    )
    ceiling_effort: float | None = CEILING.one(
        Annotated[float, Ge(0), Le(MAX_CEILING_EFFORT)],
        "X",
        "Prove the ceiling, and take X times as long, for a tighter one. 0 gives the quickest.",
    )
    degree: tuple[int | None, ...] = LIMITS.grid(
        _Limit, "D", "The most tests at one vertex, or none."
    )
    queries: tuple[int | None, ...] = LIMITS.grid(_Limit, "N", "The most tests in all, or none.")
    budget: tuple[float | None, ...] = LIMITS.grid(
        Annotated[float, Gt(0)] | None, "B", "The most that a plan may cost, or none."
    )
    edge_cost: float | str = LIMITS.one(
        float | str, "COST", "The price of a test: a number, or a column.", default=1
    )
    vertex_cost: float | str = LIMITS.one(
        float | str,
        "COST",
        "The price of a person, paid once: a number, or a column.",
        default=0,
    )
    separately: bool = LIMITS.switch(
        "Try --degree, --queries and --budget one at a time, and not in all combinations.",
        "--separately/--together",
    )
    target: tuple[float, ...] = LIMITS.grid(
        Annotated[float, Gt(0), Le(1)], "R", "Find the smallest limit that reaches this ratio."
    )
    target_by: str = LIMITS.one(
        Literal["queries", "degree", "budget"],
        "LIMIT",
        "What --target seeks: queries, degree or budget.",
        default="queries",
    )
    trials: int = ACCURACY.one(
        Annotated[int, Ge(1), Le(MAX_TRIALS)],
        "N",
        "How many random outcomes to sample. With several match runs, the default is 100.",
        default=1000,
    )
    repeats: int = ACCURACY.one(
        Annotated[int, Ge(1), Le(MAX_REPEATS)], "N", "How often each sparsifier is run.", default=20
    )
    precision: float | None = ACCURACY.one(
        Annotated[float, Gt(0), Le(0.5)],
        "X",
        "Add trials and repeats until each interval is within ±X.",
    )
    exact: bool = ACCURACY.switch(
        "Sum over all outcomes instead of sampling them. It takes up to 22 edges."
    )
    engine: str = ACCURACY.one(
        Literal["numba", "networkx", "igraph", "highs"],
        "NAME",
        "Who finds the matchings: numba, or as a check networkx, igraph or highs.",
        default="numba",
    )
    seed: int = RUNNING.one(
        Annotated[int, Ge(0)], "N", "Decides everything that is random.", default=0
    )
    fresh: bool = RUNNING.switch(
        "Draw a seed that nobody could know before, for the trials and every generated graph."
    )
    jobs: int | None = RUNNING.one(
        Annotated[int, Ge(1), Le(1024)],
        "N",
        "Cores to use. Default: all.",
        flags=("--jobs", "-j"),
        repeated=False,
    )
    timeout: float | None = RUNNING.one(_Seconds, "S", "Seconds allowed for one call of a plugin.")
    memory: float | None = RUNNING.one(
        Annotated[float, Gt(0), Le(10**6)],
        "GB",
        "The memory allowed for each worker process.",
        repeated=False,
    )
    scheduler: Any = RUNNING.one(
        ADDRESS,
        "ADDRESS",
        "Run on this Dask scheduler; or name its scheduler file.",
        repeated=False,
    )
    debug: bool = RUNNING.switch(
        "Run plugins in this process, and show the traceback of a failure.", repeated=False
    )
    plugins: tuple[Path, ...] = RUNNING.several(Path, "FILE", "Load a plugin file.", "--plugin")
    output: Path | None = OUTPUT.one(
        Path,
        "DIR",
        "Save the results in this folder, and reuse those that are there.",
        flags=("--output", "-o"),
        repeated=False,
    )
    full: bool = OUTPUT.switch(
        "Print every table of a large study, and not only an overview.", repeated=False
    )
    rows: bool = OUTPUT.switch(
        "Show the results of each graph, and not only the mean of each family.", repeated=False
    )
    force: bool = OUTPUT.switch(
        "Replace files that this command did not write; never inputs or outcomes.",
        "--force",
        repeated=False,
    )
    json: bool = OUTPUT.switch("Print JSON instead of a report.", repeated=False)


SETTINGS: dict[str, Declaration] = {
    setting.name: setting.metadata["declaration"] for setting in fields(Settings)
}

# The settings that `worst` and `explain` both take.
_OF_ONE_PROBLEM = (
    "pv",
    "pe",
    "degree",
    "queries",
    "budget",
    "edge_cost",
    "vertex_cost",
    "truth",
    "rules",
    "untested",
    "trials",
    "seed",
    "plugins",
    "force",
    "cycles",
    "chains",
    "gap",
)
SEARCH_SETTINGS = (*_OF_ONE_PROBLEM, "repeats", "jobs", "timeout", "memory", "debug")
"""The settings that `worst` takes."""
EXPLAIN_SETTINGS = (*_OF_ONE_PROBLEM, "exact")
"""The settings that `explain` takes."""

_OF_PROBLEMS_AND_LIMITS = tuple(name for name in _OF_ONE_PROBLEM if name not in ("trials", "force"))
ENVIRONMENT_SETTINGS = (*_OF_PROBLEMS_AND_LIMITS, "separately", "time_limit", "engine", "fresh")
"""The settings that `environment` takes, besides the graphs."""
_OF_SCORING = "trials", "repeats", "exact", "jobs", "timeout", "memory", "debug"
OBJECTIVE_SETTINGS = (*ENVIRONMENT_SETTINGS, *_OF_SCORING, "runs", "expiry")
"""The settings that `objective` takes, besides the graphs."""


def singular(name: str) -> str:
    """Return a setting's flag as a word, such as ``graph`` for the setting ``graphs``."""
    flags = SETTINGS[name].flags
    if not flags:
        return name
    flag, _, _opposite = flags[0].partition("/")  # as in --separately/--together
    return flag.removeprefix("--")
