"""Whether the names, families and roles of a run's graphs are those that its settings and their SPECs give."""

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

_FIRST_TO_LIST_FAMILIES = 0, 4


def faults_of_graphs(run: Run, study: Study, *, is_bundle: bool) -> dict[str, str]:
    """Return by its name what is wrong with each graph that a ``run`` of this ``study`` could not have had."""
    found = [
        *_faults_of_names(run, is_bundle=is_bundle),
        *_faults_of_hard_graphs(run, study),
        *_faults_of_families(run, is_bundle=is_bundle),
        *_faults_of_tuning(run, study),
    ]
    return dict(reversed(found))  # the first fault of each stays


def _faults_of_names(run: Run, *, is_bundle: bool) -> Iterator[tuple[str, str]]:
    listed = set(run.provenance.get("graphs", ()))
    if is_bundle:
        listed = {name for name, facts in run.graphs.items() if facts.get("hard")}
        for item in run.settings.get("graphs", ()):
            listed.update(item if isinstance(item, Mapping) else [str(item)])
    for name in sorted(listed - run.graphs.keys()):
        yield name, "the run's settings have this graph, and the run does not"
    for name, facts in run.graphs.items():
        spec = facts.get("spec")
        if name not in listed:
            yield name, "its graph is not among those of the run's settings"
        for key in sorted({"family", "params", "spec"} - facts.keys()):
            yield name, f"the run does not give the {key} of its graph"
        # A name may not pose as the SPEC of another graph. Any other is the author's to choose.
        if spec and without_number(name) != spec and parameters_in(without_number(name)):
            yield name, f"its graph is named like a SPEC, but is {spec}"
        if is_bundle and not spec and (not is_alias(name) or facts.get("params")):
            yield (
                name,
                "its graph has no SPEC, and yet a name or parameters, which a bundle leaves out",
            )
        if is_bundle and spec and is_alias(name):
            yield name, "its graph has a SPEC, and yet is named as one of the author's own"


def _faults_of_hard_graphs(run: Run, study: Study) -> Iterator[tuple[str, str]]:
    unseen = list(hard_part(study).graphs) if study.hard else []
    for name, facts in run.graphs.items():
        if facts.get("hard") and facts.get("spec") in unseen:
            unseen.remove(facts["spec"])
        elif facts.get("hard"):
            yield name, "its graph is marked as hard, but is none that --hard added to the run"
    for spec in unseen:
        yield spec, "--hard adds this graph to the run, but it is not marked as hard"


def _faults_of_tuning(run: Run, study: Study) -> Iterator[tuple[str, str]]:
    choosing: set[str] = set()
    if study.tune:
        graphs = {
            name: facts | {"family": run.family_of(name)} for name, facts in run.graphs.items()
        }
        own_graphs = {name: facts for name, facts in graphs.items() if not facts.get("hard")}
        algorithms = {row.label: row.sparsifier for row in run.rows}
        try:
            choosing = set_aside(own_graphs, list(algorithms.values()))
        except InputError as error:
            # The rows that an unfinished run lacks may be those of the variants.
            yield from (
                (name, f"its settings cannot have been run: {error}")
                for name in graphs
                if not run.missing
            )
            return
    for name, facts in run.graphs.items():
        if facts.get("tuning", False) != (name in choosing):
            yield (
                name,
                f"the run's settings {'do' if name in choosing else 'do not'} set its graph aside for --tune",
            )


def _faults_of_families(run: Run, *, is_bundle: bool) -> Iterator[tuple[str, str]]:
    """A family is the seeds of a SPEC, the files of a pattern, or an entry of a dictionary: see `instances_of`."""
    given: list[Any] = run.settings.get("graphs", [])
    families = run.families
    keys = {key for item in given if isinstance(item, Mapping) for key in item}
    texts = {options_of(item)[0].strip() for item in given if isinstance(item, str)}
    # A bundle keeps the key of a dictionary only where the names do not show it, and earlier ones kept none.
    may_be_unlisted = is_bundle and oldest_release(run) < _FIRST_TO_LIST_FAMILIES

    def is_member(name: str, family: str) -> bool:
        plain, spec = without_number(name), run.graphs[name].get("spec")
        is_named_by_author = plain != spec
        if family == without_seed(name) and not (is_bundle and is_named_by_author):
            return not (name == family and _family_by_number(plain) in keys)
        if family in (plain, _family_by_number(plain)):
            is_split_off = family == plain and _family_by_number(plain) in families
            return family in keys or (
                is_bundle and not is_split_off and (is_named_by_author or may_be_unlisted)
            )
        return not spec and options_of(family)[0] in texts

    for family, names in families.items():
        has_aliases = is_bundle and any(map(is_alias, names))
        is_right_alias = has_aliases and family == alias_of_family(names)
        for name in names:
            if not (is_right_alias if has_aliases else is_member(name, family)):
                yield name, f"the family of its graph cannot be {family[:80]}"


def _family_by_number(name: str) -> str | None:
    """The graphs of a dictionary's entry ``mine`` are named ``mine 1``, ``mine 2`` and so on."""
    numbered = re.fullmatch(r"(.*) \d+", name, re.DOTALL)
    return numbered[1] if numbered else None
