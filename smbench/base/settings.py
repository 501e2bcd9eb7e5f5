"""Each setting of a study, declared once: for the command line, study files, run folders and `evaluate`."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from annotated_types import Ge, Gt, Le

MAX_TRIALS, MAX_REPEATS = 10_000_000, 100_000
MAX_CYCLE, MAX_CHAIN = 4, 1000

_Chance = Annotated[float, Ge(0), Le(1)]
_Limit = Annotated[int, Ge(1)] | None
SPEC, ADDRESS = "a SPEC, or an object", "an address, a scheduler file, or a client or cluster of Dask"


class Declaration(NamedTuple):
    takes: Any
    """The type of one value, or `SPEC` or `ADDRESS`."""
    several: bool
    metavar: str | None
    help: str
    flags: tuple[str, ...]
    """Where they are not the name. The first is also a key in a study file."""
    repeated: bool
    """Whether repeating a saved run takes it over. How the run was carried out is not."""


def _setting(default: Any, takes: Any, metavar: str | None, help: str, *flags: str, repeated: bool = True) -> Any:
    declaration = Declaration(takes, default == (), metavar, help, flags, repeated)
    return field(default=default, metadata={"declaration": declaration})


def _switch(help: str, *flags: str, repeated: bool = True) -> Any:
    return _setting(False, bool, None, help, *flags, repeated=repeated)


@dataclass(frozen=True)
class Settings:
    graphs: tuple[Any, ...] = _setting(
        (),
        SPEC,
        "SPEC",
        "A graph: a file, a pattern, or a generator such as kidney:pairs=100. May be repeated.",
        "--graph",
        "-g",
    )
    sparsifiers: tuple[Any, ...] = _setting(
        (),
        SPEC,
        "SPEC",
        "An algorithm, such as greedy or algorithm1:rounds=2,5. May be repeated.",
        "--sparsifier",
        "-s",
    )
    also: tuple[Any, ...] = _setting((), SPEC, "SPEC", "An algorithm to add to those of the study file.")
    baseline: str | None = _setting(None, str, "SPEC", "Show each algorithm's paired difference from this one.")
    tune: bool = _switch("Choose each algorithm's best parameters on half the graphs, and report on the others.")
    hard: bool = _switch("Also try the hardest graphs known, and show each algorithm's lowest ratio on them.")
    metrics: tuple[Any, ...] = _setting(
        (), SPEC, "NAME", "A further number to measure for each plan, such as coverage.", "--metric"
    )
    pv: tuple[float, ...] = _setting(
        (), _Chance, "P,..", "The chance that a vertex is there. Default: the graph's, or 0.9."
    )
    pe: tuple[float, ...] = _setting(
        (), _Chance, "P,..", "The chance that an edge works. Default: the graph's, or 0.5."
    )
    cycles: tuple[int, ...] = _setting(
        (),
        Annotated[int, Ge(2), Le(MAX_CYCLE)],
        "K,..",
        "Test single transplants, and match in cycles of up to 2, 3 or 4 pairs.",
    )
    chains: tuple[int, ...] = _setting(
        (),
        Annotated[int, Ge(0), Le(MAX_CHAIN)],
        "L,..",
        "The most transplants in a chain, which starts at a donor without a patient.",
    )
    truth: tuple[Any, ...] = _setting(
        (), SPEC, "SPEC", "How things really fail, such as noisy:sigma=1,2. Algorithms are not told. May be repeated."
    )
    rules: tuple[Any, ...] = _setting(
        (), SPEC, "SPEC", "What is matched in the end: confirmed, untested or commit. May be repeated."
    )
    untested: bool = _switch("Let the matching use untested edges too; short for --rules untested.")
    skip_refused: bool = _switch("Leave an algorithm out where it does not apply, instead of stopping.")
    gap: float = _setting(
        0.0,
        Annotated[float, Ge(0), Le(0.5)],
        "X",
        "Accept cycles and chains that are within this share of the best, to save time.",
    )
    time_limit: float | None = _setting(
        None,
        Annotated[float, Gt(0), Le(10**8)],
        "SECONDS",
        "Stop each search for cycles and chains after so long, with the best found.",
    )
    ceiling: bool = _switch("Prove a ratio that no list of tests can exceed within the limits.")
    degree: tuple[int | None, ...] = _setting(
        (), _Limit, "D,..", "The most tests at one vertex, or none. Default: 2,3,5,10."
    )
    queries: tuple[int | None, ...] = _setting((), _Limit, "N,..", "The most tests in all, or none.")
    separately: bool = _switch(
        "Try --degree and --queries one at a time, and not in all pairs.", "--separately/--together"
    )
    target: tuple[float, ...] = _setting(
        (), Annotated[float, Gt(0), Le(1)], "R,..", "Find the smallest limit that reaches this ratio."
    )
    target_by: str = _setting(
        "queries", Literal["queries", "degree"], "LIMIT", "The limit that --target seeks: queries or degree."
    )
    trials: int = _setting(
        1000,
        Annotated[int, Ge(1), Le(MAX_TRIALS)],
        "N",
        "How many random outcomes each plan is scored on. Default: 1000.",
    )
    repeats: int = _setting(
        20, Annotated[int, Ge(1), Le(MAX_REPEATS)], "N", "How often each sparsifier is run. Default: 20."
    )
    precision: float | None = _setting(
        None, Annotated[float, Gt(0), Le(0.5)], "X", "Add trials and repeats until each interval is within ±X."
    )
    exact: bool = _switch("Sum over all outcomes instead of sampling them. It takes up to 22 edges.")
    engine: str = _setting(
        "numba",
        Literal["numba", "networkx", "igraph", "highs"],
        "NAME",
        "Who finds the matchings: numba, or as a check networkx, igraph or highs.",
    )
    seed: int = _setting(0, Annotated[int, Ge(0)], "N", "Decides everything that is random. Default: 0.")
    jobs: int | None = _setting(
        None, Annotated[int, Ge(1), Le(1024)], "N", "Cores to use. Default: all.", "--jobs", "-j", repeated=False
    )
    timeout: float | None = _setting(
        None, Annotated[float, Gt(0), Le(10**8)], "S", "Seconds allowed for one call of a plugin."
    )
    memory: float | None = _setting(
        None, Annotated[float, Gt(0), Le(10**6)], "GB", "The memory allowed for each worker process.", repeated=False
    )
    scheduler: Any = _setting(
        None, ADDRESS, "ADDRESS", "Run on this Dask scheduler; or name its scheduler file.", repeated=False
    )
    debug: bool = _switch("Run plugins in this process, and show the traceback of a failure.", repeated=False)
    plugins: tuple[Path, ...] = _setting((), Path, "FILE", "Load a plugin file; may be repeated.", "--plugin")
    output: Path | None = _setting(
        None,
        Path,
        "DIR",
        "Save the results in this folder, and reuse those that are there.",
        "--output",
        "-o",
        repeated=False,
    )
    rows: bool = _switch("Show the results of each graph, and not only the mean of each family.", repeated=False)
    force: bool = _switch(
        "Replace files that this command did not write; never inputs or outcomes.", "--force", repeated=False
    )
    json: bool = _switch("Print JSON instead of a report.", repeated=False)


SETTINGS: dict[str, Declaration] = {setting.name: setting.metadata["declaration"] for setting in fields(Settings)}
_ONE_PROBLEM = "pv", "pe", "degree", "queries", "truth", "rules", "untested", "trials", "seed", "plugins", "force"
SEARCH_SETTINGS = *_ONE_PROBLEM, "repeats", "jobs", "timeout", "memory", "debug"
EXPLAIN_SETTINGS = *_ONE_PROBLEM, "cycles", "chains", "gap", "exact"


def singular(name: str) -> str:
    """A setting's flag as a word: ``graph`` for ``graphs``."""
    flags = SETTINGS[name].flags
    return flags[0].removeprefix("--").partition("/")[0] if flags else name
