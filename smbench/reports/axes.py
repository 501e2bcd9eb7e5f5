"""The things that can vary in a study, as the coordinates of a summary's line."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from smbench.base.errors import InputError, unknown
from smbench.registry.parameters import spell
from smbench.registry.specs import options_of
from smbench.study.runs.rows import PROBLEM, Run
from smbench.study.runs.summary import FamilyRow

_FIELDS = ("sparsifier", "degree_limit", "query_limit", *PROBLEM)
_PARTS = ("truth", "rules")
LIMITS = {"degree": "degree_limit", "queries": "query_limit"}
"""Lines are chosen by their limits, not by what they used."""


def family_axes(run: Run, graphs: Sequence[str]) -> dict[str, Any]:
    """The mean size of some graphs, and the parameters of their source on which they agree."""
    facts = [run.graphs[name] for name in graphs]
    params = [own.get("params", options_of(name)[1]) for name, own in zip(graphs, facts, strict=True)]
    axes = {key: _typed(text) for key, text in params[0].items() if all(own.get(key) == text for own in params)}
    for key in "vertices", "edges":
        if sizes := [own[key] for own in facts if key in own]:
            axes[key] = sizes[0] if len(set(sizes)) == 1 else float(np.mean(sizes))
    return axes


def _typed(text: str) -> Any:
    for kind in int, float:
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False, "none": None}.get(text, text)


@dataclass(frozen=True)
class Point:
    line: FamilyRow
    source: dict[str, Any]

    @cached_property
    def parts(self) -> dict[str, Any]:
        """The parameters of the truth and the rules, such as ``truth.sigma``."""
        options = {part: options_of(getattr(self.line, part))[1] for part in _PARTS}
        return {f"{part}.{key}": _typed(text) for part in _PARTS for key, text in options[part].items()}

    def at(self, axis: str) -> Any:
        line = self.line
        own = {"queries": line.queries, "degree": line.max_degree, "ratio": line.ratio, "seconds": line.seconds}
        own["difference"] = line.difference
        named = {"family": line.graph} | {key: getattr(line, key) for key in _FIELDS}
        played = {"rounds": line.rounds}
        for known in own, named, line.metrics, line.params, self.source, self.parts, line.defaults, played:
            if known.get(axis) is not None:
                return known[axis]
        return None

    @property
    def axes(self) -> list[str]:
        measured = ["queries", "degree", "ratio", "seconds", "family", "difference"]
        return [*measured, *_FIELDS, *self.line.metrics, *self.line.params, *self.source, *self.parts]


def points_of(run: Run, lines: Sequence[FamilyRow], where: Mapping[str, object]) -> list[Point]:
    sources = {family: family_axes(run, graphs) for family, graphs in run.families.items()}
    points = [Point(line, sources[line.graph]) for line in lines if line.ratio is not None and not line.missed_target]
    for axis, wanted in where.items():
        axis = known_axis(points, axis)
        texts = {text_of(value) for value in (wanted if isinstance(wanted, list | tuple) else [wanted])}
        key = LIMITS.get(axis, axis)
        if strays := texts - (present := {spell(point.at(key)) for point in points}):
            raise InputError(unknown(axis, min(strays), present))
        points = [point for point in points if spell(point.at(key)) in texts]
    return points


def text_of(value: Any) -> str:
    """One spelling for equal values."""
    return spell(_typed(spell(value)))


def known_axis(points: Sequence[Point], axis: str) -> str:
    """Its full name. A parameter of the truth or the rules needs no prefix, unless something else has its name."""
    known = {name for point in points for name in point.axes}
    for name in axis, *(f"{part}.{axis}" for part in _PARTS):
        if name in known:
            return name
    raise InputError(unknown("axis", axis, known))
