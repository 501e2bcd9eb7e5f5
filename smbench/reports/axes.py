"""A study's results as points, whose coordinates can be asked for by name.

An *axis* is anything that a figure can be drawn along, or that ``--where`` can choose by: a result
such as ``ratio``, a setting such as ``pe``, a metric, or a parameter of the algorithm, of the
graphs' source, of the truth or of the rules. A `Point` is one line of the run's summary, which
holds the means over a family of graphs, such as one generator's at several seeds. `Point.at` gives
its value on any axis.

The charts and `published.py` work on points. A new axis goes into `Point.at` and `Point.axes`.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from smbench.base.errors import InputError, unknown
from smbench.registry.parameters import spell
from smbench.registry.specs import options_of
from smbench.reports.year_phrases import nouns_of
from smbench.study.runs.rows import LIMIT_FIELDS, PROBLEM_FIELDS, Row, Run, per_run, spans_years
from smbench.study.runs.summary import FamilyRow

SIZE_AXES = ("vertices", "edges")
"""The axes for the mean size of a family's graphs."""

_LEAST_SECONDS = 1e-6  # a coarse clock may give 0, which has no place on a logarithmic axis
# The fields of a line that are axes under their own names.
_SETTING_FIELDS = ("sparsifier", *LIMIT_FIELDS.values(), *PROBLEM_FIELDS)
# The fields of a line that hold a SPEC, whose parameters are axes such as ``truth.sigma``.
_SPEC_FIELDS = ("truth", "rules")
_LIMIT_FIELD_BY_AXIS = {"queries": "query_limit", "degree": "degree_limit", "cost": "budget"}
_TITLES = {
    "pv": "p_v",
    "pe": "p_e",
    "degree": "maximum degree",
    "seconds": "build time",
    "limit": "limit found",
    "edge_cost": "edge cost",
    "vertex_cost": "vertex cost",
    "difference": "ratio less the baseline's",
}
# The titles that differ over several match runs. `{matches}` is the graph's word for transplants.
_TITLES_OVER_YEARS = {
    "queries": "tests a run",
    "cost": "cost a run",
    "degree": "maximum degree in a run",
    "seconds": "time of a call",
    "ratio": "ratio to hindsight",
    "transplants": "{matches}",
    "transplants_difference": "{matches} less baseline's",
}


@dataclass(frozen=True)
class Point:
    """A line of the summary, with the coordinates that the line itself does not hold."""

    line: FamilyRow
    source: dict[str, Any]
    """The size of its graphs and the parameters of their source, from `family_axes`."""
    has_costs: bool
    """Whether its study has costs. If not, a parameter or a metric may take the name ``cost``."""

    @cached_property
    def spec_parameters(self) -> dict[str, Any]:
        """The parameters of the truth and of the rules, by names such as ``truth.sigma``."""
        parameters = {}
        for field in _SPEC_FIELDS:
            _, options = options_of(getattr(self.line, field))
            for name, text in options.items():
                parameters[f"{field}.{name}"] = _parsed(text)
        return parameters

    def at(self, axis: str) -> Any:
        """Return its value on an axis, or ``None`` if it has none there.

        Over several match runs, the queries and the cost are those of one run, like the limits.
        """
        line = self.line
        results = {
            "queries": per_run(line, "queries"),
            "degree": line.degree_used or line.max_degree,  # the first is set only under a target
            "ratio": line.ratio,
            "seconds": None if line.seconds is None else max(line.seconds, _LEAST_SECONDS),
            "limit": line.limit_found,
            "target": line.target,
            "difference": line.difference,
            "cost": per_run(line, "cost") if self.has_costs else None,
            "transplants": line.transplants,
            "transplants_difference": line.transplants_difference,
        }
        settings = {field: getattr(line, field) for field in _SETTING_FIELDS}
        settings["family"] = line.graph

        # Names can clash, and then the first value counts. The rounds that an adaptive algorithm
        # played come last, so that ``rounds`` is a parameter wherever there is one of that name.
        by_priority = (
            results,
            settings,
            line.metrics,
            line.params,
            self.source,
            self.spec_parameters,
            line.defaults,  # of the algorithm's parameters that were not given
            {"rounds": line.rounds},
        )
        for values in by_priority:
            if values.get(axis) is not None:
                return values[axis]
        return None

    @property
    def axes(self) -> list[str]:
        """The names of the axes that a user may ask for, because this point has them."""
        names = ["queries", "degree", "ratio", "seconds", "family", "difference"]
        if self.has_costs:
            names.append("cost")
        if self.line.target:
            names += ["target", "limit"]
        if spans_years(self.line):
            names += ["transplants", "transplants_difference"]
        names += _SETTING_FIELDS
        names += [*self.line.metrics, *self.line.params, *self.source, *self.spec_parameters]
        return names


def points_of(run: Run, lines: Sequence[FamilyRow], where: Mapping[str, object]) -> list[Point]:
    """Return a point for each line that has a ratio, has missed no target, and fits ``where``.

    ``where`` has, for some axes, the value to keep or a list of such values.

    Raises:
        InputError: If ``where`` names an axis or a value that no point has.
    """
    sources = {family: family_axes(run, graphs) for family, graphs in run.families.items()}
    has_costs = any(line.limits.has_costs for line in lines)
    points = [
        Point(line, sources[line.graph], has_costs)
        for line in lines
        if line.ratio is not None and not line.missed_target
    ]
    for axis, wanted in where.items():
        points = _points_at(points, full_axis_name(points, axis), wanted)
    return points


def _points_at(points: list[Point], axis: str, wanted: object) -> list[Point]:
    """Return the points that have the wanted value on an axis, or one of several such values."""
    values = wanted if isinstance(wanted, list | tuple) else [wanted]
    wanted_texts = {canonical_text(value) for value in values}
    # Points are chosen by their limits, and not by what they used: degree=3 is the limit 3.
    field = LIMIT_FIELDS.get(axis, axis)

    present_texts = {spell(point.at(field)) for point in points}
    if absent_texts := wanted_texts - present_texts:
        raise InputError(unknown(axis, min(absent_texts), present_texts))
    return [point for point in points if spell(point.at(field)) in wanted_texts]


def family_axes(run: Run, graphs: Sequence[str]) -> dict[str, Any]:
    """Return the mean size of some graphs, and the parameters of their source on which they agree.

    The graphs are given by name. The result has a value for each axis, such as ``vertices``.
    """
    all_facts = [run.graphs[name] for name in graphs]
    # Where the run saved no parameters for a graph, they are read from its name, which is a SPEC.
    all_params = [
        facts.get("params", options_of(name)[1])
        for name, facts in zip(graphs, all_facts, strict=True)
    ]

    values = {}
    for key, text in all_params[0].items():
        if all(params.get(key) == text for params in all_params):
            values[key] = _parsed(text)
    for axis in SIZE_AXES:
        sizes = [facts[axis] for facts in all_facts if axis in facts]
        if sizes:
            values[axis] = sizes[0] if len(set(sizes)) == 1 else float(np.mean(sizes))
    return values


def spending_axes(points: Sequence[Point]) -> dict[str, str]:
    """Return the axes of what the plans spend, each with the field that holds a line's limit.

    The main axis comes first. It is the cost if there are budgets, or targets in a study with
    costs, and otherwise the queries.
    """
    if any(point.line.budget or (point.line.target and point.has_costs) for point in points):
        axes = ["cost", "queries", "degree"]
    elif any(point.has_costs for point in points):
        axes = ["queries", "degree", "cost"]
    else:
        axes = ["queries", "degree"]
    return {axis: _LIMIT_FIELD_BY_AXIS[axis] for axis in axes}


def full_axis_name(points: Sequence[Point], axis: str) -> str:
    """Return the name under which `Point.at` knows an axis that a user has named.

    A parameter of the truth or the rules needs no prefix, unless something else has its name.

    Raises:
        InputError: If no point has such an axis.
    """
    known_axes = {name for point in points for name in point.axes}
    with_prefixes = [f"{field}.{axis}" for field in _SPEC_FIELDS]
    for name in axis, *with_prefixes:
        if name in known_axes:
            return name
    raise InputError(unknown("axis", axis, known_axes))


def axis_title(axis: str, lines: Sequence[Row] = ()) -> str:
    """Return the words with which a figure labels an axis, along which it shows some ``lines``."""
    if axis == "ratio" and any(line.optimum_is_bound for line in lines):
        return "ratio, at least"
    if axis in _TITLES_OVER_YEARS and any(map(spans_years, lines)):
        return _TITLES_OVER_YEARS[axis].format(matches=nouns_of(lines).matches)
    return _TITLES.get(axis, axis)


def canonical_text(value: Any) -> str:
    """Return a text that is the same for equal values, such as ``0.5`` and ``"0.50"``."""
    return spell(_parsed(spell(value)))


def _parsed(text: str) -> Any:
    """Return the number, the flag or the ``None`` that a text spells, or else the text itself."""
    for number_type in int, float:
        with suppress(ValueError):
            return number_type(text)
    return {"true": True, "false": False, "none": None}.get(text, text)
