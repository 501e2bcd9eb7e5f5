"""Finding out from a study's results which numbers it swept.

A number is *swept* if it differs between points that are otherwise alike, as ``pe`` does under
``--pe 0.3,0.6``, or ``n`` in ``erdos-renyi:n=20,40``. `charts.py` draws a figure along each such
number, and `curves.py` joins the points of a sweep. `axes.py` explains points and axes.

A point's *line* is a row of the run's summary, with the means over a family of graphs.
"""

import re

from smbench.reports.axes import SIZE_AXES, Point
from smbench.study.runs.rows import PROBLEM_FIELDS, grouped
from smbench.study.runs.summary import FamilyRow


def swept_axes(points: list[Point]) -> list[str]:
    """Return the axes of the settings and the parameters that were swept, with ``pe`` first.

    The graphs' sizes are left out, as they only follow from the parameters of a source.
    """
    candidates: dict[str, None] = {}  # used as a set that keeps its order
    for point in points:
        for axis in (
            "pe",
            *PROBLEM_FIELDS,
            *point.line.params,
            *point.source,
            *point.spec_parameters,
        ):
            candidates[axis] = None
    return [axis for axis in candidates if axis not in SIZE_AXES and _first_sweep(points, axis)]


def is_size_axis(points: list[Point], axis: str) -> bool:
    """Return whether an axis is the graphs' size, or a parameter of their source that sets it."""
    if axis in SIZE_AXES:
        return True
    sweep = _first_sweep(points, axis)
    if not sweep or axis not in sweep[0].source:
        return False
    return len({point.at("vertices") for point in sweep}) > 1


def _first_sweep(points: list[Point], axis: str) -> list[Point]:
    """Return the points of the first family and algorithm that have several numbers on an axis.

    The list is empty if there are none. The axis may be a parameter in the name of the family or of
    the algorithm, so the names are compared without it.
    """

    def family_and_algorithm(point: Point) -> tuple[str, str]:
        return without_parameter(point.line.graph, axis), without_parameter(point.line.label, axis)

    numeric = [point for point in points if is_number(point.at(axis))]
    for alike in grouped(numeric, family_and_algorithm).values():
        if len({point.at(axis) for point in alike}) > 1:
            return alike
    return []


def parameters_acting_as_limits(points: list[Point]) -> dict[str, str]:
    """Return, by sparsifier, the parameter that was swept in place of a limit.

    Without limits, a parameter such as ``rounds=2,5,10`` sets how much is tested, so its points
    make one curve. That is assumed only if it is the sparsifier's one swept number.
    """
    unlimited = [point.line for point in points if is_unlimited(point.line)]
    parameters = {}
    for sparsifier, lines in grouped(unlimited, lambda line: line.sparsifier).items():
        swept = _swept_parameters(lines)
        if len(swept) == 1:
            parameters[sparsifier] = swept[0]
    return parameters


def _swept_parameters(lines: list[FamilyRow]) -> list[str]:
    """Return the names of the numeric parameters in which one sparsifier's lines differ."""
    numeric = set()
    for line in lines:
        numeric |= {name for name, value in line.params.items() if is_number(value)}
    return [name for name in numeric if len({line.params.get(name) for line in lines}) > 1]


def is_unlimited(line: FamilyRow) -> bool:
    """Return whether a line has neither a limit nor a target."""
    return not (line.limits.is_limited or line.target)


def is_number(value: object) -> bool:
    """Return whether a value is an int or a float. A bool is not, though ``isinstance`` says so."""
    return type(value) in (int, float)


def without_parameter(spec: str, name: str) -> str:
    """Return a SPEC without one of its parameters."""
    return re.sub(rf":{re.escape(name)}=[^:]*", "", spec)
