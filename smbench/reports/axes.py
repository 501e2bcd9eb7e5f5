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
from smbench.study.runs.rows import LIMIT_FIELDS, PROBLEM, Run
from smbench.study.runs.summary import FamilyRow

_FIELDS = ("sparsifier", *LIMIT_FIELDS.values(), *PROBLEM)
_PARTS = ("truth", "rules")
_LIMITED_BY = {"queries": "query_limit", "degree": "degree_limit", "cost": "budget"}


def family_axes(run: Run, graphs: Sequence[str]) -> dict[str, Any]:
    """The mean size of some graphs, and the parameters of their source on which they agree."""
    facts = [run.graphs[name] for name in graphs]
    params = [
        own.get("params", options_of(name)[1]) for name, own in zip(graphs, facts, strict=True)
    ]
    axes = {
        key: _typed(text)
        for key, text in params[0].items()
        if all(own.get(key) == text for own in params)
    }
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
    has_costs: bool
    """Whether its study has. If not, a parameter or a metric may take the name ``cost``."""

    @cached_property
    def parts(self) -> dict[str, Any]:
        """The parameters of the truth and the rules, such as ``truth.sigma``."""
        options = {part: options_of(getattr(self.line, part))[1] for part in _PARTS}
        return {
            f"{part}.{key}": _typed(text) for part in _PARTS for key, text in options[part].items()
        }

    def at(self, axis: str) -> Any:
        line = self.line
        own = {
            "queries": line.queries,
            "degree": line.degree_used or line.max_degree,
            "ratio": line.ratio,
        }
        own |= {"seconds": line.seconds, "limit": line.limit_found, "target": line.target}
        own |= {"difference": line.difference, "cost": line.cost if self.has_costs else None}
        named = {"family": line.graph} | {key: getattr(line, key) for key in _FIELDS}
        played = {"rounds": line.rounds}
        for known in (
            own,
            named,
            line.metrics,
            line.params,
            self.source,
            self.parts,
            line.defaults,
            played,
        ):
            if known.get(axis) is not None:
                return known[axis]
        return None

    @property
    def axes(self) -> list[str]:
        measured = ["queries", "degree", "ratio", "seconds", "family", "difference"]
        measured += ["cost"] if self.has_costs else []
        measured += ["target", "limit"] if self.line.target else []
        return [
            *measured,
            *_FIELDS,
            *self.line.metrics,
            *self.line.params,
            *self.source,
            *self.parts,
        ]


def points_of(run: Run, lines: Sequence[FamilyRow], where: Mapping[str, object]) -> list[Point]:
    sources = {family: family_axes(run, graphs) for family, graphs in run.families.items()}
    has_costs = any(line.limits.has_costs for line in lines)
    points = [
        Point(x, sources[x.graph], has_costs)
        for x in lines
        if x.ratio is not None and not x.missed_target
    ]
    for axis, wanted in where.items():
        axis = known_axis(points, axis)
        texts = {
            text_of(value) for value in (wanted if isinstance(wanted, list | tuple) else [wanted])
        }
        key = LIMIT_FIELDS.get(
            axis, axis
        )  # lines are chosen by their limits, not by what they used
        if strays := texts - (present := {spell(point.at(key)) for point in points}):
            raise InputError(unknown(axis, min(strays), present))
        points = [point for point in points if spell(point.at(key)) in texts]
    return points


def spent_axes(points: Sequence[Point]) -> dict[str, str]:
    """The axes of what plans spend, each with the field of its limit. The main one is first: under budgets, cost."""
    axes = ["queries", "degree", *(["cost"] if any(point.has_costs for point in points) else [])]
    if any(point.line.budget or (point.line.target and point.has_costs) for point in points):
        axes.insert(0, "cost")
    return {axis: _LIMITED_BY[axis] for axis in axes}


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
