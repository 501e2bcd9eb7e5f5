"""New names for the algorithms of a finished run, as ``report --rename`` gives them.

The result is what ``:as=`` in the algorithms' SPECs would have given: only `Row.name` changes. A
*label* is what reports call an algorithm, which is its name if it has one, and else its SPEC. The
*variants* of an algorithm differ in their parameters. Nothing is written to a saved run.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from smbench.base.errors import InputError, unknown
from smbench.problem.statistics.sample import Sample
from smbench.registry.parameters import spell
from smbench.study.runs.rows import Row, Run, grouped, is_baseline

NewNames = Mapping[str, str] | str | Sequence[str]
"""A dictionary from old names to new ones, or one or more texts ``OLD=NEW``."""

# A SPEC at the start of a text. An equals sign after ":key" is a part of it.
_LEADING_SPEC = re.compile(r"(?::[\w-]+=|[^=])*")


def with_new_names(run: Run, names: NewNames) -> Run:
    """Return a run whose algorithms have other names.

    An old name is a label or a SPEC. Failing that, it may be the name of an algorithm without its
    parameters, and then stands for all its variants.

    Raises:
        InputError: If an old name is unknown or renamed twice, a new one is empty, or two
            algorithms would be shown alike.
    """
    algorithms = list({row.label: row for row in run.rows}.values())
    new_by_old: dict[str, str] = {}
    for old, new in _pairs(names, algorithms):
        for label, name in _names_of_variants(old, new, algorithms).items():
            if new_by_old.setdefault(label, name) != name:
                raise InputError(f"{label} is renamed twice, as {new_by_old[label]!r} and {name!r}")
    _check_distinct(algorithms, new_by_old)

    rows = []
    for row in run.rows:
        is_renamed = row.label in new_by_old
        rows.append(replace(row, name=new_by_old[row.label]) if is_renamed else row)
    originals = {(row.label, row.key): old for row, old in zip(rows, run.rows, strict=True)}

    def samples(row: Row) -> Sample | None:
        # A merged run finds the values of a row's trials by its label.
        return run.samples(originals[row.label, row.key])

    tuning = [
        entry | {"label": new_by_old.get(entry["label"], entry["label"])} for entry in run.tuning
    ]
    settings = dict(run.settings)
    for row in algorithms:
        if is_baseline(run, row):
            settings["baseline"] = new_by_old.get(row.label, row.label)
    return replace(run, rows=rows, samples=samples, tuning=tuning, settings=settings)


def _pairs(names: NewNames, algorithms: list[Row]) -> list[tuple[str, str]]:
    """Return each old name with its new one. ``algorithms`` has one row of each."""
    if isinstance(names, Mapping):
        return list(names.items())
    texts = [names] if isinstance(names, str) else names
    known = {name for row in algorithms for name in (row.label, row.spec, row.sparsifier)}
    return [_split(str(text), known) for text in texts]


def _split(text: str, known: set[str]) -> tuple[str, str]:
    """Return the two names in ``OLD=NEW``.

    Both may hold equals signs, so the old one is the longest ``known`` name that fits.
    """
    if text not in known:
        for sign in reversed(list(re.finditer("=", text))):
            old = text[: sign.start()].strip()
            if old in known:
                return old, text[sign.end() :]

    spec = _LEADING_SPEC.match(text)
    if text in known or spec is None or spec[0] == text:
        raise InputError(f"--rename takes OLD=NEW, and {text!r} has no new name")
    return spec[0], text[spec.end() + 1 :]


def _names_of_variants(old: str, new: str, algorithms: list[Row]) -> dict[str, str]:
    """Return the new name of each algorithm that ``old`` stands for, by its present label."""
    variants = _variants_called(str(old), algorithms)
    if not isinstance(new, str) or not new.strip():
        raise InputError(f"the new name of {old} must be a text that is not empty")
    name = new.strip()

    # As under `:as=`, the name of each variant ends in the parameters that tell it from the others.
    keys = dict.fromkeys(key for row in variants for key in row.params)
    varying = [key for key in keys if len({_parameter(row, key) for row in variants}) > 1]
    names = {}
    for row in variants:
        ending = ", ".join(f"{key}={_parameter(row, key)}" for key in varying)
        names[row.label] = f"{name} ({ending})" if ending else name
    return names


def _variants_called(name: str, algorithms: list[Row]) -> list[Row]:
    for field in "label", "spec", "sparsifier":
        if variants := [row for row in algorithms if getattr(row, field) == name]:
            return variants
    raise InputError(unknown("algorithm", name, (row.label for row in algorithms)))


def _parameter(row: Row, key: str) -> str:
    return spell(row.params.get(key, row.defaults.get(key)))


def _check_distinct(algorithms: list[Row], new_by_old: Mapping[str, str]) -> None:
    old_labels = (row.label for row in algorithms)
    for name, labels in grouped(old_labels, lambda label: new_by_old.get(label, label)).items():
        if len(labels) > 1:
            raise InputError(
                f"{labels[0]} and {labels[1]} would both be shown as {name!r}; "
                "give each a name of its own"
            )
