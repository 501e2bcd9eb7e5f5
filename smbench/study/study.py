"""A study: all the settings of one run, whether they come from flags, arguments or a file.

`base/settings.py` declares the settings. `make_study` has `study_files.py` read any file, and
`setting_values.py` check each further value. It merges the two sets of settings, and `Study` then
checks that they go together.

A *bundled study*, or *suite*, is a study file that comes with smbench, such as ``standard-2``. Rows
carry its name, so that those of different people can be compared. If the user has changed its
problems or trials, the name ends in "(changed)". If ``--fresh`` alone has, it ends in "(fresh)".
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError
from smbench.base.settings import SETTINGS, Settings
from smbench.base.threads import usable_threads
from smbench.model.limits import KINDS, Limits
from smbench.problem.ceiling.effort import effort_asked_for
from smbench.problem.rules.names import agreed_spec_and_flag
from smbench.registry.kinds import Algorithm, Rules, Truth
from smbench.study.fresh_seeds import draw_run_seed
from smbench.study.setting_values import SPEC_SETTINGS, as_list, check_setting
from smbench.study.study_files import BUNDLED, read_settings

DEFAULT_DEGREES = (2, 3, 5, 10)
"""The limits of a study that gives none."""

DEFAULT_TRIALS_OVER_YEARS = 100
"""Such a trial calls the algorithm in every match run, and its sum over the runs varies little."""

DEFAULT_ALGORITHMS = (
    ("commit-greedy", "commit-fewest", "commit-prices"),
    ("algorithm1", "edcs", "greedy"),
)
"""A study that names no algorithm takes them from the first of these groups that suits it."""

# The endings of a suite's name.
CHANGED_MARK = " (changed)"
FRESH_MARK = " (fresh)"

_NO_PART_OF_A_SUITE = {
    "sparsifiers",
    "also",
    "baseline",
    "plugins",
    "metrics",
    "ceiling",
    "ceiling_effort",
    "timeout",
    "skip_refused",
}
"""A suite stays the same under these settings, as they change neither problems nor trials."""

_OVERRIDING_HARD = {"graphs", "pv", "pe", *KINDS, "edge_cost", "vertex_cost"}
"""If the user overrides one of these settings of a file, the file's ``hard`` is dropped."""


@dataclass(frozen=True)
class Study(Settings):
    """The settings of a run, with what is known of where they came from.

    Settings that do not go together raise `InputError`.
    """

    bundled: frozenset[str] = field(default=frozenset(), repr=False)
    """The settings that came from a bundled study, or are our defaults.

    The names in them mean the built-in plugins, even if a user's plugin has the same name.
    """
    graph_folder: Path = field(default=Path(), repr=False)
    """What the paths in ``graphs`` are relative to."""
    program_folders: Mapping[str, Path] = field(default_factory=dict, repr=False)
    """By setting, what the paths of its programs are relative to, unless to the working folder."""
    repeated: dict[str, Any] | None = field(default=None, repr=False)
    """The provenance of the saved run that this repeats, with its ``reads``."""
    published: dict[str, Any] | None = field(default=None, repr=False)
    """A study file's table of values that a paper has published, to compare with."""
    suite: str | None = field(default=None, repr=False)
    """The name of the bundled study that this is. See `Row.suite`."""

    def __post_init__(self) -> None:
        if self.untested and any(_rules_name(rules) != "untested" for rules in self.rules):
            raise InputError(
                "--untested is short for --rules untested, so it cannot go with other rules; "
                "drop it"
            )
        if self.target and (self.tune or self.baseline):
            raise InputError(
                "--tune and --baseline compare ratios at equal limits, "
                "so they cannot go with --target"
            )
        if self.debug and self.scheduler:
            raise InputError(
                "debug runs in this process, so it cannot be combined with a scheduler"
            )
        if self.target and getattr(self, self.target_by):
            # Suggest a kind of limit that was not given, and "queries" if possible.
            free_kinds = (kind for kind in ("queries", *KINDS) if not getattr(self, kind))
            suggestion = next(free_kinds, "queries")
            raise InputError(
                f"the target search chooses the limit on {self.target_by}: "
                f"drop it, or use --target-by {suggestion}"
            )
        if not self.spans_years and (any(self.expiry) or self.groups):
            flag = "--group" if self.groups else "--expiry"
            raise InputError(f"{flag} is about several match runs; add --runs, with at least 2")
        self.limits()  # which checks the costs

        if not self.graphs:
            default_graph = "pool-64" if self.cycles or self.chains else "kidney-256"
            # The class is frozen, so its fields cannot be assigned in the usual way.
            object.__setattr__(self, "graphs", (default_graph,))
            object.__setattr__(self, "bundled", self.bundled | {"graphs"})

    def limits(self, **limits: Any) -> Limits:
        """Return `Limits` with the given values, such as ``degree=3``, and the study's costs."""
        return Limits(**limits, edge_cost=self.edge_cost, vertex_cost=self.vertex_cost)

    @property
    def effort_on_ceilings(self) -> float | None:
        """How long each ceiling may take, as a factor, or None if the study asks for none."""
        return effort_asked_for(self.ceiling_effort, ceiling=self.ceiling)

    @property
    def spans_years(self) -> bool:
        """Whether any of its problems has several match runs."""
        return max(self.runs, default=1) > 1

    @property
    def given_limits(self) -> dict[str, tuple[Any, ...]]:
        """The values of each kind of limit that has any, such as ``{"degree": (2, 3)}``."""
        return {kind: getattr(self, kind) for kind in KINDS if getattr(self, kind)}

    @property
    def all_truths(self) -> tuple[str | Truth, ...]:
        """The truths that were given, or else the default."""
        return self.truth or ("believed",)

    @property
    def all_rules(self) -> tuple[str | Rules, ...]:
        """The rules that were given, or else those that ``untested`` stands for."""
        if self.rules:
            return self.rules
        name, _ = agreed_spec_and_flag(untested=self.untested)
        return (name,)

    @property
    def algorithms(self) -> tuple[str | Algorithm, ...]:
        """The items of ``sparsifiers`` and of ``also``."""
        return self.sparsifiers + self.also

    @property
    def workers(self) -> int:
        """How many tasks run at once on this machine."""
        return self.jobs or usable_threads()

    def objects(self) -> dict[str, list[str]]:
        """Return by setting the names of what was given as an object in Python.

        A record has only those names, so the objects must be given again to repeat the run.
        """
        names_by_setting = {}
        for key in SPEC_SETTINGS:
            items = _flattened(getattr(self, key))
            objects = [item for item in items if not isinstance(item, str | os.PathLike)]
            if objects:
                names_by_setting[key] = [_name_of(item) for item in objects]
        return names_by_setting

    def record(self) -> dict[str, Any]:
        """Return the settings as JSON can hold them."""
        record = {}
        for setting in fields(Settings):
            record[setting.name] = _as_json(getattr(self, setting.name))

        is_dask_object = not isinstance(self.scheduler, str | Path | None)
        if is_dask_object:
            record["scheduler"] = getattr(self.scheduler.scheduler, "address", None)
        if self.published:
            record["published"] = self.published
        return record


def _rules_name(rules: str | Rules) -> str:
    """Return the name in a SPEC of rules, or that of an object."""
    spec = str(getattr(rules, "name", rules))
    name, _, _ = spec.partition(":")
    return name


def _flattened(value: Any) -> list[Any]:
    """Return all the items inside any nesting of lists, tuples and dictionaries."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if not isinstance(value, list | tuple):
        return [value]
    items = []
    for member in value:
        items += _flattened(member)
    return items


def _as_json(value: Any) -> Any:
    """Return a setting's value as JSON can hold it. An object is replaced by its name."""
    if isinstance(value, tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, Mapping):
        return {str(name): _as_json(tuple(as_list(members))) for name, members in value.items()}
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, Path):
        return str(value)
    return str(_name_of(value))


def _name_of(value: Any) -> str:
    """Return the name of a plugin, a function or a graph. Only a graph may have none."""
    for attribute in ("name", "__name__"):
        name = getattr(value, attribute, None)
        if name and isinstance(name, str):
            return name
    return "graph"


def make_study(file: str | Path | None, overrides: Mapping[str, Any]) -> Study:
    """Return the study that a file and some further settings make, or raise `InputError`.

    Args:
        file: A study file, the name of a bundled study, a saved run, or ``None``.
        overrides: Unchecked settings by name, which outrank the file's. ``None`` is no value.
    """
    from_file = {} if file is None else read_settings(Path(file))
    given = {
        key: check_setting(key, value) for key, value in overrides.items() if value is not None
    }

    draws_a_seed = _draws_a_seed(from_file, given)
    if suite := from_file.get("suite"):
        from_file["suite"] = _suite_name_after(suite, from_file, given)
    if draws_a_seed:
        given["seed"] = draw_run_seed()
    _drop_what_is_overridden(from_file, given)

    for key, names in from_file.pop("objects", {}).items():
        if key not in given:
            raise InputError(
                f"{file}: {names[0]} was an object in Python, and is not saved; "
                f"give the {key} again"
            )

    # A saved run needs its own plugin files, so further ones are added to those.
    if "repeated" in from_file and "plugins" in given:
        all_plugins = (*from_file["plugins"], *given["plugins"])
        given["plugins"] = tuple(dict.fromkeys(all_plugins))

    # A setting that the user gives is no longer bundled, so its names may mean the user's plugins.
    from_file["bundled"] = frozenset(from_file.get("bundled", ())).difference(given)
    settings = from_file | given
    study = Study(**settings)
    if study.spans_years and "trials" not in settings:
        return replace(study, trials=DEFAULT_TRIALS_OVER_YEARS)
    return study


def _draws_a_seed(from_file: Mapping[str, Any], given: Mapping[str, Any]) -> bool:
    """Return whether a study gets a new seed. Raise `InputError` if it is also given one."""
    is_fresh = given.get("fresh", from_file.get("fresh", False))
    if not is_fresh:
        return False
    if "seed" in given:
        remedy = "drop one of them" if "fresh" in given else "to choose the seed, add --no-fresh"
        raise InputError(f"--fresh draws the seed, so it cannot go with --seed; {remedy}")
    # A saved fresh run has its seed, and gets another only if the user asks for that again.
    return "fresh" in given or "repeated" not in from_file


def _drop_what_is_overridden(from_file: dict[str, Any], given: Mapping[str, Any]) -> None:
    """Remove those of a file's settings that the ``given`` ones override under another name."""
    if "graphs" in given:
        from_file.pop("graph_folder", None)
    for setting in given:
        from_file.get("program_folders", {}).pop(setting, None)

    # The hard graphs have their own chances and limits, which the user did not ask for.
    if given.keys() & _OVERRIDING_HARD and "repeated" not in from_file:
        from_file.pop("hard", None)

    # These are two ways to say one thing.
    if "rules" in given or given.get("untested"):
        from_file.pop("rules", None)
        from_file.pop("untested", None)


def decides_a_suite(setting: str) -> bool:
    """Return whether a bundled study is no longer the same once this setting is changed."""
    # A setting that is not `repeated`, such as `jobs`, only says how a run is carried out.
    return SETTINGS[setting].repeated and setting not in _NO_PART_OF_A_SUITE


def _suite_name_after(suite: str, from_file: Mapping[str, Any], given: Mapping[str, Any]) -> str:
    """Return a suite's name, marked as changed if a given setting alters its problems or trials."""
    plain_name, _, _ = suite.partition(" ")  # a saved run may already have a mark
    changed = set()
    for key, value in given.items():
        if decides_a_suite(key) and value != from_file.get(key, SETTINGS[key].default):
            changed.add(key)

    if not given.get("fresh"):
        return plain_name + CHANGED_MARK if changed else suite
    if changed - {"fresh"} or suite.endswith(CHANGED_MARK):
        return plain_name + CHANGED_MARK
    return plain_name + FRESH_MARK


def hard_part(study: Study) -> Study:
    """Return the study that ``--hard`` adds to the given one.

    It has the same algorithms, truths and rules, with the hard suite's graphs, chances and limits.
    """
    hard_suite = read_settings(BUNDLED / "hard-1.toml")
    problem_settings = {
        key: value for key, value in hard_suite.items() if key in ("graphs", "pv", "pe", "degree")
    }
    return replace(
        study,
        **problem_settings,
        queries=(),
        budget=(),
        target=(),
        cycles=(),
        chains=(),
        runs=(),
        expiry=(),
        groups=(),
        edge_cost=Study.edge_cost,  # the class's attributes are the defaults
        vertex_cost=Study.vertex_cost,
        exact=False,
        tune=False,
        skip_refused=True,
        bundled=study.bundled | {"graphs"},
    )
