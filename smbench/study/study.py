"""The settings of a study, from flags, arguments or a TOML file, checked in one place."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError
from smbench.base.settings import SETTINGS, Settings
from smbench.base.threads import usable_threads
from smbench.model.limits import KINDS, Limits
from smbench.problem.rules.names import name_and_flag
from smbench.registry.kinds import Algorithm, Rules, Truth
from smbench.study.setting_values import (
    _SPECS,
    _as_list,
)
from smbench.study.setting_values import check_setting as check_setting  # MOVED
from smbench.study.study_files import BUNDLED as BUNDLED  # MOVED
from smbench.study.study_files import (
    _read,
)

DEFAULT_DEGREES = (2, 3, 5, 10)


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
