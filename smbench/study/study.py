"""The settings of a study, from flags, arguments or a TOML file, checked in one place."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from collections.abc import Set as AbstractSet
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError, describe, unknown
from smbench.base.settings import ADDRESS, SETTINGS, SPEC, Settings, singular
from smbench.base.threads import usable_threads
from smbench.files.input_file import InputFile, located
from smbench.model.limits import KINDS, Limits
from smbench.problem.rules.names import name_and_flag
from smbench.registry.kinds import Algorithm, Rules, Truth
from smbench.registry.lists import doubt_commas, explain_commas, split_list
from smbench.registry.parameters import Parameter, spell
from smbench.study.runs.folder import RunFolder
from smbench.study.runs.published import published_of

FORMAT = 1
DEFAULT_DEGREES = (2, 3, 5, 10)
BUNDLED = Path(__file__).with_name("bundled")


@dataclass(frozen=True)
class Study(Settings):
    bundled: frozenset[str] = field(default=frozenset(), repr=False)
    """The settings that came from a bundled study, or are our defaults. Their names mean the built-in plugins."""
    graph_folder: Path = field(default=Path(), repr=False)
    """What the paths in ``graphs`` are relative to."""
    repeated: dict[str, Any] | None = field(default=None, repr=False)
    """The provenance of the saved run that this repeats, with its ``reads``."""
    published: dict[str, Any] | None = field(default=None, repr=False)
    """A study file's table of that name."""
    suite: str | None = field(default=None, repr=False)
    """See `Row.suite`."""

    def __post_init__(self) -> None:
        names = {str(getattr(rules, "name", rules)).partition(":")[0] for rules in self.rules}
        if self.untested and names - {"untested"}:
            raise InputError(
                "--untested is short for --rules untested, so it cannot go with other rules; drop it"
            )
        if not self.graphs:
            object.__setattr__(
                self, "graphs", ("pool-64" if self.cycles or self.chains else "kidney-256",)
            )
            object.__setattr__(self, "bundled", self.bundled | {"graphs"})
        if self.target and (self.tune or self.baseline):
            raise InputError(
                "--tune and --baseline compare ratios at equal limits, so they cannot go with --target"
            )
        if self.debug and self.scheduler:
            raise InputError(
                "debug runs in this process, so it cannot be combined with a scheduler"
            )
        if self.target and getattr(self, self.target_by):
            other = next(
                (kind for kind in ("queries", *KINDS) if not getattr(self, kind)), "queries"
            )
            raise InputError(
                f"the target search chooses the limit on {self.target_by}: drop it, or use --target-by {other}"
            )

        self.limits()  # which checks the costs

    def limits(self, **limits: Any) -> Limits:
        """Some limits, with the study's costs."""
        return Limits(**limits, edge_cost=self.edge_cost, vertex_cost=self.vertex_cost)

    @property
    def given_limits(self) -> dict[str, tuple[Any, ...]]:
        """By kind, the values of each limit that has any."""
        return {kind: getattr(self, kind) for kind in KINDS if getattr(self, kind)}

    @property
    def all_truths(self) -> tuple[str | Truth, ...]:
        return self.truth or ("believed",)

    @property
    def all_rules(self) -> tuple[str | Rules, ...]:
        return self.rules or (name_and_flag(untested=self.untested)[0],)

    @property
    def algorithms(self) -> tuple[str | Algorithm, ...]:
        return self.sparsifiers + self.also

    @property
    def workers(self) -> int:
        return self.jobs or usable_threads()

    def objects(self) -> dict[str, list[str]]:
        """By setting, the names of what was given as an object, and so cannot be given again from a record."""

        def within(value: Any) -> list[Any]:
            items = list(value.values()) if isinstance(value, Mapping) else value
            return (
                [part for item in items for part in within(item)]
                if isinstance(items, list | tuple)
                else [value]
            )

        found = {
            key: [
                item
                for item in within(getattr(self, key))
                if not isinstance(item, str | os.PathLike)
            ]
            for key in _SPECS
        }
        return {key: list(map(_name_of, items)) for key, items in found.items() if items}

    def record(self) -> dict[str, Any]:
        """The settings as JSON."""

        def plain(value: Any) -> Any:
            if isinstance(value, tuple):
                return [plain(item) for item in value]
            if isinstance(value, Mapping):
                return {
                    str(name): plain(tuple(_as_list(members))) for name, members in value.items()
                }
            if isinstance(value, str | int | float | None):
                return value
            return str(value if isinstance(value, Path) else _name_of(value))

        record = {setting.name: plain(getattr(self, setting.name)) for setting in fields(Settings)}
        if not isinstance(self.scheduler, str | Path | None):
            record["scheduler"] = getattr(self.scheduler.scheduler, "address", None)
        return record | ({"published": self.published} if self.published else {})


def _name_of(value: Any) -> str:
    names = (getattr(value, key, None) for key in ("name", "__name__"))
    return next((name for name in names if name and isinstance(name, str)), "graph")


_SPECS = [name for name, declared in SETTINGS.items() if declared.takes == SPEC]
_NO_PART_OF_A_SUITE = {
    "sparsifiers",
    "also",
    "baseline",
    "plugins",
    "metrics",
    "ceiling",
    "timeout",
    "skip_refused",
}
_ALIASES = {singular(name): name for name in SETTINGS} | {"out": "output", "truths": "truth"}


def make_study(file: str | Path | None, overrides: Mapping[str, Any]) -> Study:
    """A study from an optional file, and settings that override it. ``None`` overrides nothing."""
    settings = {} if file is None else _read(Path(file))
    given = {
        key: check_setting(key, value) for key, value in overrides.items() if value is not None
    }
    if suite := settings.get("suite"):
        settings["suite"] = _suite_after(suite, settings, given)
    if "graphs" in given:
        settings.pop("graph_folder", None)
    if (
        given.keys() & {"graphs", "pv", "pe", *KINDS, "edge_cost", "vertex_cost"}
        and "repeated" not in settings
    ):
        settings.pop(
            "hard", None
        )  # its graphs have their own chances and limits, which the user did not ask for
    if "rules" in given or given.get("untested"):  # two ways to say one thing
        settings = {
            key: value for key, value in settings.items() if key not in ("rules", "untested")
        }
    for key, names in settings.pop("objects", {}).items():
        if key not in given:
            raise InputError(
                f"{file}: {names[0]} was an object in Python, and is not saved; give the {key} again"
            )
    if file is not None and "plugins" in given and "repeated" in settings:
        given["plugins"] = tuple(dict.fromkeys((*settings["plugins"], *given["plugins"])))
    settings["bundled"] = frozenset(settings.get("bundled", ())).difference(given)
    return Study(**settings | given)


def decides_a_suite(setting: str) -> bool:
    """Return whether a bundled study is no longer the same once this setting is changed."""
    return SETTINGS[setting].repeated and setting not in _NO_PART_OF_A_SUITE


def _suite_after(suite: str, settings: Mapping[str, Any], given: Mapping[str, Any]) -> str:
    """Other algorithms leave a suite what it is, and other problems or trials do not."""
    deciding = filter(decides_a_suite, given)
    is_changed = any(given[key] != settings.get(key, SETTINGS[key].default) for key in deciding)
    return f"{suite.partition(' ')[0]} (changed)" if is_changed else suite


def hard_part(study: Study) -> Study:
    """The study's algorithms, truths and rules on the graphs of the hard suite, at that suite's chances and limits."""
    fixed = {
        key: value
        for key, value in _read(BUNDLED / "hard-1.toml").items()
        if key in ("graphs", "pv", "pe", "degree")
    }
    neutral: dict[str, Any] = dict.fromkeys(("queries", "budget", "target", "cycles", "chains"), ())
    neutral |= {"edge_cost": Study.edge_cost, "vertex_cost": Study.vertex_cost}
    return replace(
        study,
        **fixed,
        **neutral,
        exact=False,
        tune=False,
        skip_refused=True,
        bundled=study.bundled | {"graphs"},
    )


def check_setting(key: str, value: Any) -> Any:
    """Convert one setting. A list may also be one value, or text with commas."""
    if key not in SETTINGS:
        raise InputError(unknown("key", key, SETTINGS))
    takes, several = SETTINGS[key].takes, SETTINGS[key].several
    if takes == ADDRESS and any(
        hasattr(type(value), name) for name in ("scheduler_info", "scheduler_address")
    ):
        return value
    if not several and takes not in (Path, ADDRESS):
        return _parsed(key, takes, spell(value), [spell(value)])[0]
    items = _as_list(value)
    if not items and key not in ("plugins", "also", "metrics"):
        raise InputError(f"{key} is an empty list")
    if takes == SPEC:
        return tuple(items)
    return (
        _checked_paths(key, value)
        if takes in (Path, ADDRESS)
        else _checked_list(key, list(map(spell, items)))
    )


def _checked_list(key: str, texts: list[str]) -> tuple[Any, ...]:
    values = [
        value
        for text in texts
        for value in _parsed(key, SETTINGS[key].takes, text, split_list(key, text))
    ]
    for text in texts:
        doubt_commas(key, text, fraction=key in ("pv", "pe"))
    return tuple(dict.fromkeys(values))


def _checked_paths(key: str, value: Any) -> Any:
    items, may_be_address = _as_list(value), SETTINGS[key].takes == ADDRESS
    if not all(isinstance(item, str | os.PathLike) and item != "" for item in items):
        raise InputError(
            f"{key} must be {'an address' if may_be_address else 'a path'}, not {value!r}"
        )
    if SETTINGS[key].several:
        return tuple(Path(item).expanduser() for item in items)
    if len(items) > 1:
        raise InputError(f"{key} takes one value, not a list")
    is_address = may_be_address and isinstance(items[0], str) and not _names_a_file(items[0])
    return items[0] if is_address else Path(items[0]).expanduser()


def _check_entry(key: str, value: Any) -> Any:
    """A file may hold published values besides the settings."""
    if key != "published":
        return check_setting(key, value)
    published_of(value)
    return value


def _parsed(key: str, kind: Any, text: str, parts: list[str]) -> list[Any]:
    try:
        return list(map(Parameter(key, kind).parse, parts))
    except InputError as error:
        raise explain_commas(error, text) from None


def _names_a_file(text: str) -> bool:
    return "://" not in text and (text.endswith(".json") or "/" in text or os.path.isfile(text))  # noqa: PTH113


def _as_list(value: Any) -> list[Any]:
    value = value.tolist() if hasattr(value, "tolist") else value
    return (
        list(value)
        if isinstance(value, Sequence | AbstractSet) and not isinstance(value, str | bytes)
        else [value]
    )


def _bundled(name: str) -> Path | None:
    """``standard`` is the latest of ``standard-1`` and so on."""
    versions = [
        file
        for file in BUNDLED.glob("*.toml")
        if re.fullmatch(rf"{re.escape(name)}(-\d+)?", file.stem)
    ]
    return max(versions, key=lambda file: (len(file.stem), file.stem), default=None)


def _saved(path: Path) -> dict[str, Any]:
    """The settings of a run folder's last study, or of one under its ``studies``, but for how it was run."""
    folder = RunFolder(path if path.is_dir() else path.parents[1])
    manifest = folder.manifest(None if path.is_dir() else path.stem)
    try:
        saved = {
            key: value for key, value in manifest["settings"].items() if value not in (None, [])
        }
        settings = {
            key: _check_entry(key, value)
            for key, value in saved.items()
            if key not in SETTINGS or SETTINGS[key].repeated
        }
        if objects := manifest.get("objects"):
            settings["objects"] = objects
        start, graphs = folder.origins(manifest)
        plugins = tuple(start / plugin for plugin in settings.get("plugins", ()))
        return settings | {
            "plugins": plugins,
            "graph_folder": graphs,
            "output": folder.path,
            "bundled": manifest.get("bundled", ()),
            "repeated": manifest["provenance"] | {"reads": manifest.get("reads", {})},
            "suite": manifest.get("suite"),
        }
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: its settings are damaged ({describe(error)})") from None


def _read(path: Path) -> dict[str, Any]:
    if not path.is_file() and path.name == str(path) and (bundled := _bundled(path.stem)):
        settings = _read(bundled)
        return settings | {"bundled": set(settings), "suite": bundled.stem}
    if path.is_dir() or (path.suffix == ".json" and path.parent.name == "studies"):
        return _saved(path)
    file, settings = InputFile(path), dict[str, Any](graph_folder=path.parent)
    for written, value in _table_in(file, path).items():
        key = _ALIASES.get(written, written.replace("-", "_"))
        try:
            if key in settings:
                raise InputError(f"{key} is given twice")
            settings[key] = _located(key, _check_entry(key, value), path.parent)
            if key in _SPECS and not all(isinstance(item, str) for item in settings[key]):
                raise InputError(f"{written} must be a SPEC in quotes, or a list of them")
        except InputError as error:
            raise file.error(str(error)) from None
    return settings


def _located(key: str, value: Any, folder: Path) -> Any:
    """Paths in a study file start from its own folder."""
    if key == "plugins":
        return tuple(located(folder, plugin) for plugin in value)
    return located(folder, value) if isinstance(value, Path) else value


def _table_in(file: InputFile, path: Path) -> dict[str, Any]:
    try:
        table = _load_toml(file.text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "" if path.suffix.lower() == ".toml" else f"; if it is a graph, write -g {path}"
        raise file.error(f"not a valid study file: {error}{hint}") from None
    if (version := str(table.pop("format", FORMAT)).removesuffix(".0")) != str(FORMAT):
        is_later = version.isdecimal() and version.lstrip("0") not in ("", str(FORMAT))
        remedy = "upgrade it" if is_later else f"write format = {FORMAT}"
        raise file.error(
            f"format {version[:40]} is not known to this smbench, which reads {FORMAT}; {remedy}"
        )
    return table


def _load_toml(text: str) -> dict[str, Any]:
    """In double quotes, TOML takes the backslashes of a Windows path for escapes. Then they are taken as they stand."""
    with suppress(tomllib.TOMLDecodeError):
        table = tomllib.loads(text)
        paths = (
            str(item).replace("delimiter=\t", "")
            for value in table.values()
            for item in _as_list(value)
        )
        if not any(re.search("[\0-\x1f]", path) for path in paths):
            return table

    def literal(string: re.Match[str]) -> str:
        return (
            string[0]
            if string[0][0] != '"'
            else re.sub(r"(?<!delimiter=)\\\\?", r"\\\\", string[0])
        )

    return tomllib.loads(re.sub(r"""#.*|'[^'\n]*'|"[^"\n]*\"""", literal, text))
