"""Whether a saved run's list of graphs is one that its settings could have given.

Each graph in `Run.graphs` has a name, a family, and perhaps a role: it may be *hard*, which keeps
it out of the ranking's means, or for *tuning*, which hides its rows. A forger could drop a bad
result by changing any of these, so each is derived from the settings and the graph's SPEC.

A graph's *facts* are its entry in `Run.graphs`. In a bundle, a graph of the user's own has no SPEC,
and goes by an *alias* such as ``graph-1a2b3c``. `layout.py` calls `faults_of_graphs`.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from smbench.base.errors import InputError
from smbench.registry.specs import options_of, without_seed
from smbench.study.publishing.redaction import alias_of_family
from smbench.study.publishing.saved_specs import parameters_in, without_number
from smbench.study.publishing.saved_tests import oldest_release
from smbench.study.runs.rows import Run
from smbench.study.runs.same_graphs import is_alias
from smbench.study.runs.tuning import set_aside
from smbench.study.study import Study, hard_part

_FIRST_RELEASE_TO_LIST_FAMILIES = 0, 4

_Faults = Iterator[tuple[str, str]]
"""Pairs of a graph's name and what is wrong with it."""


def faults_of_graphs(run: Run, study: Study, *, is_bundle: bool) -> dict[str, str]:
    """Return by name the first fault of each graph that the run's ``study`` could not have had."""
    faults = [
        *_faults_of_names(run, is_bundle=is_bundle),
        *_faults_of_hard_graphs(run, study),
        *_faults_of_families(run, is_bundle=is_bundle),
        *_faults_of_tuning(run, study),
    ]
    return dict(reversed(faults))  # the last entry of a name stays, which is now its first fault


def _faults_of_names(run: Run, *, is_bundle: bool) -> _Faults:
    listed = _names_listed_in_bundle(run) if is_bundle else set(run.provenance.get("graphs", ()))
    for name in sorted(listed - run.graphs.keys()):
        yield name, "the run's settings have this graph, and the run does not"

    for name, facts in run.graphs.items():
        if name not in listed:
            yield name, "its graph is not among those of the run's settings"
        for key in sorted({"family", "params", "spec"} - facts.keys()):
            yield name, f"the run does not give the {key} of its graph"

        # A name may not pose as the SPEC of another graph. Any other name is the author's choice.
        spec = facts.get("spec")
        plain_name = without_number(name)
        if spec and plain_name != spec and parameters_in(plain_name):
            yield name, f"its graph is named like a SPEC, but is {spec}"
        if is_bundle and (fault := _fault_of_alias(name, facts)):
            yield name, fault


def _names_listed_in_bundle(run: Run) -> set[str]:
    """Return the graphs that a bundle's settings list, and the hard ones, which they never list."""
    names = {name for name, facts in run.graphs.items() if facts.get("hard")}
    for item in run.settings.get("graphs", ()):
        if isinstance(item, Mapping):
            names.update(item.keys())
        else:
            names.add(str(item))
    return names


def _fault_of_alias(name: str, facts: Mapping[str, Any]) -> str | None:
    """Say if a bundle's graph has both a SPEC and an alias, or neither."""
    if facts.get("spec"):
        if is_alias(name):
            return "its graph has a SPEC, and yet is named as one of the author's own"
    elif not is_alias(name) or facts.get("params"):
        return "its graph has no SPEC, and yet a name or parameters, which a bundle leaves out"
    return None


def _faults_of_hard_graphs(run: Run, study: Study) -> _Faults:
    unseen_specs = list(hard_part(study).graphs) if study.hard else []
    for name, facts in run.graphs.items():
        if not facts.get("hard"):
            continue
        if facts.get("spec") in unseen_specs:
            unseen_specs.remove(facts["spec"])
        else:
            yield name, "its graph is marked as hard, but is none that --hard added to the run"
    for spec in unseen_specs:
        yield spec, "--hard adds this graph to the run, but it is not marked as hard"


def _faults_of_tuning(run: Run, study: Study) -> _Faults:
    try:
        tuning_graphs = _expected_tuning_graphs(run) if study.tune else set()
    except InputError as error:
        # An unfinished run is excused, as the rows that it lacks may be those of the variants.
        if not run.missing:
            for name in run.graphs:
                yield name, f"its settings cannot have been run: {error}"
        return

    for name, facts in run.graphs.items():
        is_expected = name in tuning_graphs
        if facts.get("tuning", False) != is_expected:
            verb = "do" if is_expected else "do not"
            yield name, f"the run's settings {verb} set its graph aside for --tune"


def _expected_tuning_graphs(run: Run) -> set[str]:
    """Return the names of the graphs that ``--tune`` sets aside, given the run's variants."""
    graphs = {}
    for name, facts in run.graphs.items():
        if not facts.get("hard"):
            graphs[name] = facts | {"family": run.family_of(name)}
    algorithm_by_label = {row.label: row.sparsifier for row in run.rows}
    return set_aside(graphs, list(algorithm_by_label.values()))


def _faults_of_families(run: Run, *, is_bundle: bool) -> _Faults:
    rules = _FamilyRules(run, is_bundle=is_bundle)
    for family, names in rules.families.items():
        if is_bundle and any(map(is_alias, names)):
            # A bundle names such a family after all its members, so they stand or fall together.
            misplaced = [] if family == alias_of_family(names) else names
        else:
            misplaced = [name for name in names if not rules.may_belong(name, family)]
        for name in misplaced:
            yield name, f"the family of its graph cannot be {family[:80]}"


class _FamilyRules:
    """Says which family a graph can have come from, under a run's setting ``graphs``.

    `study/instances.py` makes a family in three ways: from the seeds of a SPEC, from an entry of a
    dictionary, or from the files that match a pattern. The entry ``{"mine": [a, b]}`` gives the
    family ``mine``, with the graphs ``mine 1`` and ``mine 2``.
    """

    def __init__(self, run: Run, *, is_bundle: bool) -> None:
        self._run = run
        self._is_bundle = is_bundle
        self.families = run.families

        self._dictionary_keys: set[str] = set()
        self._patterns: set[str] = set()
        for item in run.settings.get("graphs", []):
            if isinstance(item, Mapping):
                self._dictionary_keys.update(item.keys())
            elif isinstance(item, str):
                self._patterns.add(options_of(item)[0].strip())

        # A bundle keeps the key of a dictionary only where the graphs' names do not show it. The
        # bundles of earlier releases kept none.
        self._lacks_all_keys = is_bundle and oldest_release(run) < _FIRST_RELEASE_TO_LIST_FAMILIES

    def may_belong(self, name: str, family: str) -> bool:
        """Return whether the graph of this ``name`` can be an instance of this ``family``."""
        spec = self._run.graphs[name].get("spec")
        plain_name = without_number(name)
        is_named_by_author = plain_name != spec
        entry = _dictionary_entry_of(plain_name)

        # Below, a graph "has left its entry" if it is named like ``mine 2``, but claims to be a
        # family of its own although there is an entry or a family ``mine``.

        # The seeds of a SPEC, or a single graph. In a bundle, a name of the author's own choice
        # counts as a dictionary's instead.
        if family == without_seed(name) and not (self._is_bundle and is_named_by_author):
            has_left_its_entry = name == family and entry in self._dictionary_keys
            return not has_left_its_entry

        # An entry of a dictionary, with one graph or with several numbered ones.
        if family in (plain_name, entry):
            if family in self._dictionary_keys:
                return True
            has_left_its_entry = family == plain_name and entry in self.families
            may_lack_its_key = self._is_bundle and (is_named_by_author or self._lacks_all_keys)
            return may_lack_its_key and not has_left_its_entry

        # The files of a pattern.
        return not spec and options_of(family)[0] in self._patterns


def _dictionary_entry_of(name: str) -> str | None:
    """Return ``mine`` for a name such as ``mine 2``, as the graphs of such an entry are named."""
    numbered = re.fullmatch(r"(.*) \d+", name, re.DOTALL)
    return numbered[1] if numbered else None
