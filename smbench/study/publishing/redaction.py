"""What of a run may be published. Numbers pass, and a text passes only if it is listed here."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from smbench.base.errors import plural
from smbench.base.seeds import digest_of
from smbench.base.settings import ADDRESS, SETTINGS, SPEC
from smbench.registry.discovery import Registry
from smbench.registry.graphs import is_public
from smbench.registry.parameters import spell
from smbench.registry.specs import Spec, options_of, spec_text, without_seed
from smbench.study.measure import OWN_NOTES
from smbench.study.provenance import came_with_smbench
from smbench.study.runs.rows import Row, Run, is_baseline

_ROW_TEXTS = {
    *(
        "sparsifier",
        "package",
        "package_version",
        "suite",
        "status",
        "ceiling_note",
        "edge_cost",
        "vertex_cost",
    ),
    *(
        "key",
        "graph_digest",
        "rounded_digest",
        "code_digest",
        "realizations",
        "generators",
        "machine",
    ),
}
_GRAPH_TEXTS = {"noun", "digest", "loaded", "spec", "costs"}
_FREE_TEXT = SPEC, ADDRESS, Path, str
_FAILURES = {"invalid": "its result broke a limit or a rule", "timeout": "it ran out of time"}


def _numbers_of(record: Mapping[str, Any], texts: set[str]) -> dict[str, Any]:
    return {
        key: value
        for key, value in record.items()
        if key in texts or isinstance(value, int | float | None)
    }


def alias_of_family(members: list[str]) -> str:
    """Return what a bundle calls a family with a graph of the user's own, whose ``members`` have these names there."""
    return members[0] if len(members) == 1 else f"family-{digest_of(members)[:6]}"


class Redaction:
    def __init__(self, run: Run, registry: Registry) -> None:
        self._run = run
        self.hidden: dict[str, str] = {}
        """By each value of a parameter that may be a path or a label, what stands in its place."""
        self.aliases: dict[str, str] = {}
        """By the name of each graph that is the user's own, what it is called instead."""
        for name, facts in run.graphs.items():
            # Early releases saved no SPEC, but named a generated graph by it.
            if not facts.get("spec", is_public(Spec(*options_of(name)), registry)):
                alias = f"graph-{facts.get('loaded', facts.get('digest', 'unmade'))[:6]}"
                self.aliases[name] = (
                    f"{alias} ({len(self.aliases) + 1})"
                    if alias in self.aliases.values()
                    else alias
                )

    def row(self, row: Row) -> Row:
        is_ours = came_with_smbench(self._run.provenance, row.sparsifier)
        params = {key: self._value(value, is_ours) for key, value in row.params.items()}
        name = row.name
        for key in params:  # in a grid, a display name holds the parameters that vary
            name = name and name.replace(
                f"{key}={spell(row.params[key])}", f"{key}={spell(params[key])}"
            )
        declared = self._run.provenance.get("plugins", {})
        metrics = [
            key
            for key in row.metrics
            if f"metric {key}" in declared or self._is_harmless(key, is_ours)
        ]
        failure = f"{_FAILURES.get(row.status, 'it failed')}; a bundle leaves out the message"
        texts = {
            "graph": self.aliases.get(row.graph, row.graph),
            "name": name,
            "params": params,
            "defaults": {key: self._value(value, is_ours) for key, value in row.defaults.items()},
            "truth": self._part("truth", row.truth),
            "rules": self._part("rules", row.rules),
            "message": row.message if row.status == "ok" else failure,
            "notes": [note for note in row.notes if OWN_NOTES.fullmatch(note)],
            "degree_counts": row.degree_counts,
            "metrics": {key: row.metrics[key] for key in metrics},
            "metrics_se": {key: row.metrics_se.get(key, 0.0) for key in metrics},
        }
        return Row.from_dict(_numbers_of(vars(row), _ROW_TEXTS) | texts)

    def _is_harmless(self, text: str, is_ours: bool) -> bool:
        """It is no path. On a user's own graph, any word that a plugin takes or gives could be someone's name."""
        return not re.search(r"[/\\]", text) and (is_ours or not self.aliases)

    def _value(self, value: Any, is_ours: bool) -> Any:
        if isinstance(value, int | float | None) or self._is_harmless(spell(value), is_ours):
            return value
        return self.hidden.setdefault(spell(value), f"hidden-{len(self.hidden) + 1}")

    def _part(self, kind: str, spec: str) -> str:
        name, options = options_of(spec)
        if came_with_smbench(self._run.provenance, f"{kind} {name}"):
            return spec
        texts = {
            key: text
            for key, text in options.items()
            if not re.fullmatch(r"-?[\d.]+(e[+-]\d+)?", text)
        }
        return spec_text(
            name, options | {key: self._value(text, is_ours=False) for key, text in texts.items()}
        )

    def graphs(self) -> dict[str, dict[str, Any]]:
        shown = {}
        for family, names in self._run.families.items():
            members = [self.aliases.get(name, name) for name in names]
            for name in names:
                shown[name] = self._facts(name) | {
                    "family": family if members == names else alias_of_family(members)
                }
        return {self.aliases.get(name, name): shown[name] for name in self._run.graphs}

    def _facts(self, name: str) -> dict[str, Any]:
        facts = self._run.graphs[name]
        kept = _numbers_of(facts, _GRAPH_TEXTS)
        if "params" in facts:
            kept["params"] = {} if name in self.aliases else facts["params"]
        if doubts := len(facts.get("warnings", ())):
            kept["warnings"] = [
                f"its reader had {plural(doubts, 'doubt')}, which a bundle leaves out"
            ]
        return kept

    def settings(self, rows: list[Row]) -> dict[str, Any]:
        """``rows`` are the run's, as `row` returned them. What a SPEC or a path said is taken from those."""
        run = self._run
        plain = (
            key for key, one in SETTINGS.items() if one.repeated and one.takes not in _FREE_TEXT
        )
        named = {
            "sparsifiers": [row.label for row in rows],
            "truth": [row.truth for row in rows],
            "rules": [row.rules for row in rows],
        }
        baselines = (
            shown.label for row, shown in zip(run.rows, rows, strict=True) if is_baseline(run, row)
        )
        return {
            "graphs": [
                self._as_listed(name) for name, facts in run.graphs.items() if not facts.get("hard")
            ],
            **{key: list(dict.fromkeys(names)) for key, names in named.items()},
            "baseline": next(baselines, None) if run.settings.get("baseline") else None,
            **{key: run.settings[key] for key in plain if key in run.settings},
            **{
                key: run.settings[key]
                for key in ["published"]
                if key in run.settings and not self.aliases
            },
        }

    def _as_listed(self, name: str) -> str | dict[str, list[str]]:
        """A graph whose name does not show its family is listed as the entry of a dictionary that it was."""
        is_spec_with_seed = name == self._run.graphs[name].get("spec") and name != without_seed(
            name
        )
        if is_spec_with_seed and self._run.family_of(name) == name:
            return {name: [name]}
        return self.aliases.get(name, name)

    def provenance(self) -> dict[str, Any]:
        """Without the time, so that resuming a finished run changes no byte."""
        latest = _launch(self._run.provenance)
        earlier = {
            digest_of(one): one
            for one in map(_launch, self._run.provenance["earlier"])
            if one != latest
        }
        return latest | {"earlier": list(earlier.values())}


def _launch(provenance: Mapping[str, Any]) -> dict[str, Any]:
    kept = {
        key: provenance.get(key)
        for key in ("seed", "versions", "git", "smbench_git", "harness", "plugins")
    }
    machine = provenance.get("machine", {})
    system = machine.get("system", "").partition(" ")[
        0
    ]  # the release of a kernel may name its host
    return kept | {
        "machine": {
            "system": system,
            "processor": machine.get("processor"),
            "cores": machine.get("cores"),
        }
    }
