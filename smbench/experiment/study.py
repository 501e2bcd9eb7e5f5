"""The settings of a study, from flags, arguments or a TOML file, checked in one place."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from collections.abc import Set as AbstractSet
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Le

from smbench.errors import InputError, unknown
from smbench.files.input_file import InputFile, located
from smbench.registry.kinds import Algorithm
from smbench.registry.lists import doubt_commas, explain_commas, split_list
from smbench.registry.parameters import Parameter, spell

FORMAT = 1
DEFAULT_DEGREES = (2, 3, 5, 10)
MAX_TRIALS, MAX_REPEATS = 10_000_000, 100_000
BUNDLED = Path(__file__).parents[1] / "studies"


@dataclass(frozen=True)
class Study:
    graphs: tuple[Any, ...] = ("kidney-256",)
    sparsifiers: tuple[str | Algorithm, ...] = ("algorithm1", "edcs", "greedy")
    pv: tuple[float, ...] = ()
    pe: tuple[float, ...] = ()
    degree: tuple[int | None, ...] = ()
    queries: tuple[int | None, ...] = ()
    separately: bool = False
    target: tuple[float, ...] = ()
    target_by: str = "queries"
    trials: int = 1000
    repeats: int = 20
    precision: float | None = None
    exact: bool = False
    engine: str = "numba"
    seed: int = 0
    jobs: int | None = None
    timeout: float | None = None
    memory: float | None = None
    scheduler: Any = None
    """An address, the path of a scheduler file, or a client or cluster of Dask."""
    debug: bool = False
    json: bool = False
    plugins: tuple[Path, ...] = ()
    output: Path | None = None
    force: bool = False
    graph_folder: Path = field(default=Path(), repr=False)
    """What the paths in ``graphs`` are relative to."""

    def __post_init__(self) -> None:
        if self.debug and self.scheduler:
            raise InputError("debug runs in this process, so it cannot be combined with a scheduler")
        if self.target and getattr(self, self.target_by):
            other = "degree" if self.target_by == "queries" else "queries"
            raise InputError(
                f"the target search chooses the limit on {self.target_by}: drop it, or use --target-by {other}"
            )

    @property
    def workers(self) -> int:
        available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.jobs or available or 1

    def record(self) -> dict[str, Any]:
        """The settings as JSON."""

        def plain(value: Any) -> Any:
            if isinstance(value, tuple):
                return [plain(item) for item in value]
            if isinstance(value, str | int | float | None):
                return value
            return str(value if isinstance(value, Path) else getattr(value, "name", None) or "graph")

        record = {setting.name: plain(getattr(self, setting.name)) for setting in fields(self) if setting.repr}
        if not isinstance(self.scheduler, str | Path | None):
            record["scheduler"] = getattr(self.scheduler.scheduler, "address", None)
        return record


_Probability = Annotated[float, Ge(0), Le(1)]
_Limit = Annotated[int, Ge(1)] | None
_LISTS = {"pv": _Probability, "pe": _Probability, "degree": _Limit, "queries": _Limit}
_LISTS["target"] = Annotated[float, Gt(0), Le(1)]
_SINGLES = {
    "target_by": Literal["queries", "degree"],
    "trials": Annotated[int, Ge(1), Le(MAX_TRIALS)],
    "repeats": Annotated[int, Ge(1), Le(MAX_REPEATS)],
    "precision": Annotated[float, Gt(0), Le(0.5)],
    "separately": bool,
    "exact": bool,
    "engine": Literal["numba", "networkx", "igraph"],
    "seed": Annotated[int, Ge(0)],
    "jobs": Annotated[int, Ge(1), Le(1024)],
    "timeout": Annotated[float, Gt(0), Le(10**8)],
    "memory": Annotated[float, Gt(0), Le(10**6)],
    "debug": bool,
    "json": bool,
    "force": bool,
}
_OTHERS = ("graphs", "sparsifiers", "plugins", "output", "scheduler")
_ALIASES = {"graph": "graphs", "sparsifier": "sparsifiers", "plugin": "plugins", "out": "output"}


def make_study(file: str | Path | None, overrides: Mapping[str, Any]) -> Study:
    """A study from an optional file, and settings that override it. ``None`` overrides nothing."""
    settings = {} if file is None else _read(Path(file))
    given = {key: check_setting(key, value) for key, value in overrides.items() if value is not None}
    if "graphs" in given:
        settings.pop("graph_folder", None)
    return Study(**settings | given)


def check_setting(key: str, value: Any) -> Any:
    """Convert one setting. A list may also be one value, or text with commas."""
    if key in _SINGLES:
        return _parsed(key, _SINGLES[key], spell(value), [spell(value)])[0]
    if key == "scheduler" and any(hasattr(type(value), name) for name in ("scheduler_info", "scheduler_address")):
        return value
    items = _as_list(value)
    if not items and key != "plugins":
        raise InputError(f"{key} is an empty list")
    if key in _LISTS:
        values = [_parsed(key, _LISTS[key], text, split_list(key, text)) for text in map(spell, items)]
        for text in map(spell, items):
            doubt_commas(key, text, fraction=key in ("pv", "pe"))
        return tuple(dict.fromkeys(value for some in values for value in some))
    if key in ("graphs", "sparsifiers"):
        return tuple(items)
    if key not in _OTHERS:
        raise InputError(unknown("key", key, [*_LISTS, *_SINGLES, *_OTHERS]))
    if not all(isinstance(item, str | os.PathLike) and item != "" for item in items):
        raise InputError(f"{key} must be {'an address' if key == 'scheduler' else 'a path'}, not {value!r}")
    if key == "plugins":
        return tuple(Path(item).expanduser() for item in items)
    if len(items) > 1:
        raise InputError(f"{key} takes one value, not a list")
    is_address = key == "scheduler" and isinstance(items[0], str) and not _names_a_file(items[0])
    return items[0] if is_address else Path(items[0]).expanduser()


def _parsed(key: str, kind: Any, text: str, parts: list[str]) -> list[Any]:
    try:
        return list(map(Parameter(key, kind).parse, parts))
    except InputError as error:
        raise explain_commas(error, text) from None


def _names_a_file(text: str) -> bool:
    return "://" not in text and (text.endswith(".json") or "/" in text or os.path.isfile(text))  # noqa: PTH113


def _as_list(value: Any) -> list[Any]:
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, Sequence | AbstractSet) and not isinstance(value, str | bytes) else [value]


def _read(path: Path) -> dict[str, Any]:
    if not path.is_file() and path.name == str(path) and (BUNDLED / f"{path.stem}.toml").is_file():
        path = BUNDLED / f"{path.stem}.toml"
    file = InputFile(path)
    try:
        table = _load_toml(file.text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "" if path.suffix.lower() == ".toml" else f"; if it is a graph, write -g {path}"
        raise file.error(f"not a valid study file: {error}{hint}") from None
    if (version := table.pop("format", FORMAT)) != FORMAT:
        raise file.error(f"format {version!r} is not known to this smbench, which reads {FORMAT}; upgrade it")
    settings: dict[str, Any] = {"graph_folder": path.parent}
    for written, value in table.items():
        key = _ALIASES.get(written, written.replace("-", "_"))
        try:
            if key in settings:
                raise InputError(f"{key} is given twice")
            settings[key] = check_setting(key, value)
            if key in ("graphs", "sparsifiers") and not all(isinstance(item, str) for item in settings[key]):
                raise InputError(f"{written} must be a SPEC in quotes, or a list of them")
        except InputError as error:
            raise file.error(str(error)) from None
    if "plugins" in settings:
        settings["plugins"] = tuple(located(path.parent, plugin) for plugin in settings["plugins"])
    for key in "output", "scheduler":
        if isinstance(settings.get(key), Path):
            settings[key] = located(path.parent, settings[key])
    return settings


def _load_toml(text: str) -> dict[str, Any]:
    """In double quotes, TOML takes the backslashes of a Windows path for escapes. Then they are taken as they stand."""
    with suppress(tomllib.TOMLDecodeError):
        table = tomllib.loads(text)
        paths = (str(item).replace("delimiter=\t", "") for value in table.values() for item in _as_list(value))
        if not any(re.search("[\0-\x1f]", path) for path in paths):
            return table

    def literal(string: re.Match[str]) -> str:
        return string[0] if string[0][0] != '"' else re.sub(r"(?<!delimiter=)\\\\?", r"\\\\", string[0])

    return tomllib.loads(re.sub(r"""#.*|'[^'\n]*'|"[^"\n]*\"""", literal, text))
