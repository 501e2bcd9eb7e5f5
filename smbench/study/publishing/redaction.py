"""What of a run may be published in a bundle: numbers pass, and a text only if it is listed here.

A run on a kidney pool may hold people's names, in labels, paths, messages and parameters. So each
record is built anew from what is known to be harmless, and a new field of text stays out until it
is added here. Three kinds of text are replaced rather than dropped:

- A graph of the user's own gets an *alias*, such as ``graph-1a2b3c``.
- A parameter that may be a path or a name is *hidden*, as ``hidden-1``.
- The path of a program loses its folders, as in ``./mine``.

Over years, a row has figures for *groups* of patients. Their names come from a graph's cells, and
the figures of a small group are about single people. So only those of a generated graph pass.

A *launch* is one start of smbench that computed rows, and its *provenance* says with what versions
and on what machine. `bundle.py` passes each part of a run through a `Redaction`.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from smbench.base.errors import plural
from smbench.base.seeds import digest_of
from smbench.base.settings import ADDRESS, SETTINGS, SPEC
from smbench.model.columns import without_unit
from smbench.registry.discovery import Registry
from smbench.registry.graphs import is_public
from smbench.registry.parameters import spell
from smbench.registry.specs import Spec, options_of, spec_text, without_seed
from smbench.study.measure import HARNESS_NOTES
from smbench.study.provenance import came_with_smbench
from smbench.study.publishing.saved_specs import is_download
from smbench.study.runs.rows import Row, Run, is_baseline, spans_years

_PUBLIC_TEXTS_OF_A_ROW = {
    "package",
    "package_version",
    "suite",
    "status",
    "ceiling_note",
    "edge_cost",
    "vertex_cost",
    "key",
    "graph_digest",
    "rounded_digest",
    "code_digest",
    "realizations",
    "generators",
    "machine",
}
_PUBLIC_TEXTS_OF_A_GRAPH = {"noun", "digest", "loaded", "spec", "costs"}
_PUBLIC_ENTRIES_OF_A_LAUNCH = "seed", "versions", "git", "smbench_git", "harness", "plugins"
_FREE_TEXT = SPEC, ADDRESS, Path, str
"""The types of the settings that could hold any text."""

_FAILURES = {"invalid": "its result broke a limit or a rule", "timeout": "it ran out of time"}
"""By a row's status, what a bundle says in place of its message."""
_NUMBER = r"-?[\d.]+(e[+-]\d+)?"
_DIGITS_IN_ALIAS = 6  # `is_alias`, in `runs/same_graphs.py`, expects this many


def _public_entries(record: Mapping[str, Any], public_texts: set[str]) -> dict[str, Any]:
    """Return the entries that are a number or ``None``, and those named in ``public_texts``."""
    return {
        key: value
        for key, value in record.items()
        if key in public_texts or isinstance(value, int | float | None)
    }


def alias_of_family(members: list[str]) -> str:
    """Return what a bundle calls a family that has a graph of the user's own.

    ``members`` are the names that the family's graphs have in the bundle.
    """
    if len(members) == 1:
        return members[0]
    return f"family-{digest_of(members)[:_DIGITS_IN_ALIAS]}"


def graphs_without_groups(run: Run) -> set[str]:
    """Return the names of the graphs whose rows have no figures by group in a bundle.

    Those of a download are no secret, but `verify` could not check them against a nameless copy.
    """
    names = set()
    for name, facts in run.graphs.items():
        spec = facts.get("spec")
        if not spec or is_download(spec):
            names.add(name)

    # A generated graph may equal one of those, and their rows are then saved as one.
    keys = {row.key for row in run.rows if row.graph in names}
    return names | {row.graph for row in run.rows if row.key in keys}


def _aliases_of_own_graphs(run: Run, registry: Registry) -> dict[str, str]:
    aliases: dict[str, str] = {}
    for name, facts in run.graphs.items():
        # Early releases saved no SPEC, but named a generated graph by it.
        is_named_by_public_spec = is_public(Spec(*options_of(name)), registry)
        if facts.get("spec", is_named_by_public_spec):
            continue

        # `loaded` is the digest before the study set any chances. A graph that failed has none.
        digest = facts.get("loaded", facts.get("digest", "unmade"))
        alias = f"graph-{digest[:_DIGITS_IN_ALIAS]}"
        if alias in aliases.values():
            alias = f"{alias} ({len(aliases) + 1})"
        aliases[name] = alias
    return aliases


class Redaction:
    """Gives each part of a ``run`` as it may be published. ``registry`` has the public sources."""

    def __init__(self, run: Run, registry: Registry) -> None:
        self._run = run
        self.aliases = _aliases_of_own_graphs(run, registry)
        """By the name of each graph that is the user's own, what it is called instead."""
        self.hidden: dict[str, str] = {}
        """By each value that `row` has hidden so far, what stands in its place."""
        self._ungrouped = graphs_without_groups(run)
        self._programs: dict[str, str] = {}
        """By the path of each program that has been met so far, what it is called instead."""

    def plugin_name(self, name: str) -> str:
        """Return a plugin's name or key as it may be published. Only that of a program changes."""
        file_name = re.split(r"[/\\]", name)[-1]
        if file_name == name:
            return name
        if name not in self._programs:
            public_name = f"./{file_name}"
            if public_name in self._programs.values():
                public_name += f"-{len(self._programs) + 1}"
            self._programs[name] = public_name
        return self._programs[name]

    def by_public_names(self, by_plugin: Mapping[str, Any]) -> dict[str, Any]:
        """Return a dictionary whose keys name plugins, with the keys as they may be published."""
        return {self.plugin_name(key): value for key, value in by_plugin.items()}

    # The rows.

    def row(self, row: Row) -> Row:
        """Return a row as it may be published."""
        is_built_in = came_with_smbench(self._run.provenance, row.sparsifier)
        params = self._parameters(row.params, is_built_in)
        metrics = [name for name in row.metrics if self._is_public_metric(name, is_built_in)]
        rewritten = {
            "sparsifier": self.plugin_name(row.sparsifier),
            "graph": self.aliases.get(row.graph, row.graph),
            "name": _name_with(row, params),
            "params": params,
            "defaults": self._parameters(row.defaults, is_built_in),
            "truth": self._truth_or_rules("truth", row.truth),
            "rules": self._truth_or_rules("rules", row.rules),
            "message": _message_of(row),
            "notes": [note for note in row.notes if HARNESS_NOTES.fullmatch(note)],
            "degree_counts": row.degree_counts,  # a list, which `_public_entries` would drop
            "over_time": row.over_time,
            "groups": self._groups(row),
            "metrics": {name: row.metrics[name] for name in metrics},
            "metrics_se": {name: row.metrics_se.get(name, 0.0) for name in metrics},
        }
        return Row.from_dict(_public_entries(vars(row), _PUBLIC_TEXTS_OF_A_ROW) | rewritten)

    def _groups(self, row: Row) -> list[dict[str, Any]] | None:
        if row.groups is None:
            return None
        if row.graph in self._ungrouped:
            return []

        # Two spellings of a column may become one, which the settings then list only once.
        entries = {}
        for entry in row.groups:
            column = self._group_column(str(entry.get("column")))
            entries[column, entry.get("group")] = entry | {"column": column}
        return list(entries.values())

    def _group_column(self, name: str) -> str:
        """Return the user's name for a column that a public graph has, as it may be published.

        A name finds its column whatever follows it in brackets, which may be from the user's file.
        """
        return without_unit(name).strip() if self.aliases else name

    def _is_harmless(self, text: str, is_built_in: bool) -> bool:
        """Return whether a text that a plugin takes or gives may be published.

        A path may not. If the run has a graph of the user's own, then any word of a user's plugin
        could be someone's name, so only a built-in plugin's texts may.
        """
        if re.search(r"[/\\]", text):
            return False
        return is_built_in or not self.aliases

    def _is_public_metric(self, name: str, is_built_in: bool) -> bool:
        """Return whether a metric is one of the study's, or was recorded under a harmless name."""
        plugins = self._run.provenance.get("plugins", {})
        return f"metric {name}" in plugins or self._is_harmless(name, is_built_in)

    def _parameters(self, parameters: Mapping[str, Any], is_built_in: bool) -> dict[str, Any]:
        return {key: self._value(value, is_built_in) for key, value in parameters.items()}

    def _value(self, value: Any, is_built_in: bool) -> Any:
        """Return a parameter's value if it may be published, and else what stands in its place."""
        if isinstance(value, int | float | None):
            return value
        text = spell(value)
        if self._is_harmless(text, is_built_in):
            return value
        return self.hidden.setdefault(text, f"hidden-{len(self.hidden) + 1}")

    def _truth_or_rules(self, kind: str, spec: str) -> str:
        """Return the ``spec`` of a truth or rules, with the texts in a user's plugin hidden."""
        name, options = options_of(spec)
        if came_with_smbench(self._run.provenance, f"{kind} {name}"):
            return spec

        public_options = dict(options)
        for key, text in options.items():
            if not re.fullmatch(_NUMBER, text):
                public_options[key] = self._value(text, is_built_in=False)
        return spec_text(name, public_options)

    # The manifest.

    def graphs(self) -> dict[str, dict[str, Any]]:
        """Return `Run.graphs` as it may be published, in the same order."""
        public_facts = {}
        for family, names in self._run.families.items():
            members = [self.aliases.get(name, name) for name in names]
            public_family = family if members == names else alias_of_family(members)
            for name in names:
                public_facts[name] = self._facts(name) | {"family": public_family}
        return {self.aliases.get(name, name): public_facts[name] for name in self._run.graphs}

    def _facts(self, name: str) -> dict[str, Any]:
        facts = self._run.graphs[name]
        public = _public_entries(facts, _PUBLIC_TEXTS_OF_A_GRAPH)
        if "params" in facts:
            public["params"] = {} if name in self.aliases else facts["params"]
        if facts.get("warnings"):
            doubts = plural(len(facts["warnings"]), "doubt")
            public["warnings"] = [f"its reader had {doubts}, which a bundle leaves out"]
        return public

    def settings(self, public_rows: list[Row]) -> dict[str, Any]:
        """Return the run's settings as they may be published.

        ``public_rows`` are the run's rows as `row` returned them. The settings that hold SPECs or
        paths are not copied, but rebuilt from those rows.
        """
        run = self._run
        main_graphs = [name for name, facts in run.graphs.items() if not facts.get("hard")]
        settings: dict[str, Any] = {
            "graphs": [self._as_listed(name) for name in main_graphs],
            "sparsifiers": list(dict.fromkeys(row.label for row in public_rows)),
            "truth": list(dict.fromkeys(row.truth for row in public_rows)),
            "rules": list(dict.fromkeys(row.rules for row in public_rows)),
            "baseline": self._baseline(public_rows),
        }

        # A setting is `repeated` if its value is used again when a saved run is repeated.
        for key, declared in SETTINGS.items():
            if declared.repeated and declared.takes not in _FREE_TEXT and key in run.settings:
                settings[key] = run.settings[key]
        # Every graph must have the groups' columns, so a public one shows them to be harmless.
        measured = [row for row in run.rows if spans_years(row) and row.status == "ok"]
        if any(row.graph not in self.aliases for row in measured):
            columns = map(self._group_column, run.settings.get("groups", []))
            settings["groups"] = list(dict.fromkeys(columns))
        # A paper's values have free text, which could name a graph of the user's own.
        if "published" in run.settings and not self.aliases:
            settings["published"] = run.settings["published"]
        return settings

    def _baseline(self, public_rows: list[Row]) -> str | None:
        """Return the public label of the run's baseline, if it has one."""
        if not self._run.settings.get("baseline"):
            return None
        for row, public_row in zip(self._run.rows, public_rows, strict=True):
            if is_baseline(self._run, row):
                return public_row.label
        return None

    def _as_listed(self, name: str) -> str | dict[str, list[str]]:
        """Return a graph's item in the setting ``graphs``, which is usually its public name.

        A SPEC with a seed suggests the family of all its seeds. If the graph is a family of its own
        instead, it came from an entry of a dictionary, and is listed as one.
        """
        is_named_by_spec = name == self._run.graphs[name].get("spec")
        if is_named_by_spec and name != without_seed(name) and self._run.family_of(name) == name:
            return {name: [name]}
        return self.aliases.get(name, name)

    def provenance(self) -> dict[str, Any]:
        """Return the run's provenance as it may be published, with its earlier launches.

        It has no times, so that resuming a finished run changes no byte of its bundle.
        """
        latest = self._public_launch(self._run.provenance)
        earlier = map(self._public_launch, self._run.provenance["earlier"])
        distinct = {digest_of(launch): launch for launch in earlier if launch != latest}
        return latest | {"earlier": list(distinct.values())}

    def _public_launch(self, provenance: Mapping[str, Any]) -> dict[str, Any]:
        public = {key: provenance.get(key) for key in _PUBLIC_ENTRIES_OF_A_LAUNCH}
        if public["plugins"]:
            public["plugins"] = self.by_public_names(public["plugins"])
        machine = provenance.get("machine", {})
        # The system's name is followed by the release of its kernel, which may name the host.
        system, _, _ = machine.get("system", "").partition(" ")
        public["machine"] = {
            "system": system,
            "processor": machine.get("processor"),
            "cores": machine.get("cores"),
        }
        return public


def _name_with(row: Row, public_params: Mapping[str, Any]) -> str | None:
    """Return a row's name for reports. It may hold parameters, which may need hiding."""
    name = row.name
    if not name:
        return name
    for key, public_value in public_params.items():
        name = name.replace(f"{key}={spell(row.params[key])}", f"{key}={spell(public_value)}")
    return name


def _message_of(row: Row) -> str | None:
    """Return a row's message. That of a failure is replaced, as it may quote a path or a label."""
    if row.status == "ok":
        return row.message
    return f"{_FAILURES.get(row.status, 'it failed')}; a bundle leaves out the message"
