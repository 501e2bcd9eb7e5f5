"""A run's own values beside those that its study quotes from a paper.

A study file may have a table ``[published]``, which `study/runs/published.py` reads. It has some
*curves*, each with the paper's values along one axis, and with a ``where`` that says which lines of
our summary it corresponds to. This module finds those lines, and works out the paper's quantity for
them. The terminal, the page, the JSON and a chart all show the result.

A *line* holds the means over a family of graphs, and a `Point` gives a line's value on any axis.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from smbench.base.errors import plural
from smbench.reports.axes import Point, canonical_text, points_of
from smbench.study.runs.published import Curve, Published, published_of
from smbench.study.runs.rows import (
    LIMIT_FIELDS,
    PROBLEM_FIELDS,
    Row,
    Run,
    graph_and_setting_of,
    grouped,
    setting_of,
)
from smbench.study.runs.summary import FamilyRow


class PairedCurve(NamedTuple):
    """One of the paper's curves, at those of its places for which the run has a value too."""

    line: FamilyRow
    """Our line at the first place. It tells the family and the algorithm."""
    setting: str
    """What tells it from the other curves of the same algorithm, such as ``cycles 3``."""
    xs: list[float]
    """The places, on the paper's x axis."""
    theirs: list[float]
    """The paper's value at each place."""
    ours: list[float]
    """The run's value at each place."""


@dataclass(frozen=True)
class PublishedComparison:
    """A paper's values, paired with a run's."""

    published: Published
    curves: list[PairedCurve]
    """Only those for which the run has some value."""

    @property
    def points(self) -> list[dict[str, Any]]:
        """A record for each pair of values, as the JSON lists them."""
        records = []
        for curve in self.curves:
            for x, theirs, ours in zip(curve.xs, curve.theirs, curve.ours, strict=True):
                record = {
                    "family": curve.line.graph,
                    "sparsifier": curve.line.label,
                    "setting": curve.setting,
                    "at": x,
                    "published": theirs,
                    "ours": ours,
                }
                records.append(record)
        return records

    @property
    def sentence(self) -> str:
        """A sentence on how many values were compared, and on the pair that differs most."""
        published = self.published
        points = self.points
        if not points:
            return f"No result here has the settings of the values from {published.source}."

        quoted_count = len(published.at) * len(published.curves)  # `at` has the paper's x values
        compared = plural(quoted_count, "value")
        if len(points) != quoted_count:
            compared = f"{len(points):,} of {compared}"

        furthest = max(points, key=_distance)
        place_parts = [furthest["family"], furthest["setting"], f"{published.x} {furthest['at']:g}"]
        place = ", ".join(filter(None, place_parts))
        return (
            f"Over {compared} from {published.source}, the {published.quantity} differs by at most "
            f"{_distance(furthest):.3f}: {furthest['sparsifier']} on {place} has "
            f"{furthest['ours']:.3f}, where the paper has {furthest['published']:g}."
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the part ``published`` of a run's JSON."""
        points = self.points
        return {
            "source": self.published.source,
            "x": self.published.x,
            "quantity": self.published.quantity,
            "largest_difference": max(map(_distance, points), default=None),
            "points": points,
        }


def _distance(point: dict[str, Any]) -> float:
    return float(abs(point["ours"] - point["published"]))


def compare_with_published(run: Run, lines: Sequence[FamilyRow]) -> PublishedComparison | None:
    """Return the summary's lines beside the paper's values, or ``None`` if none are quoted."""
    table = run.settings.get("published")
    if not table:
        return None
    published = published_of(table)
    points = points_of(run, lines, where={})
    our_value = _our_quantity(run, published)

    paired_curves = []
    for curve in published.curves:
        if paired := _paired_curve(published, curve, points, our_value):
            paired_curves.append(paired)
    return PublishedComparison(published, paired_curves)


def published_sentence(run: Run, lines: Sequence[FamilyRow]) -> str:
    """Return how far a run is from the paper's values, or an empty text if none are quoted."""
    comparison = compare_with_published(run, lines)
    return comparison.sentence if comparison else ""


def _our_quantity(run: Run, published: Published) -> Callable[[FamilyRow], float | None]:
    """Return a function that gives the paper's quantity for a line, or ``None`` if it has none.

    The quantity is the mean or the median of a ratio, or of a gain over a baseline. It is taken
    graph by graph, so it needs the line's rows.
    """
    with_ratio = (row for row in run.rows if row.ratio is not None)
    rows_by_line = grouped(with_ratio, lambda row: _line_key(run.family_of(row.graph), row))
    baseline_values = {
        (graph_and_setting_of(row), row.limits): row.value
        for row in run.rows
        if row.spec == published.baseline
    }

    def quantity_on_graph(row: Row) -> float | None:
        if published.baseline is None:
            return row.ratio or 0
        baseline_value = baseline_values.get((graph_and_setting_of(row), row.limits))
        if not baseline_value:
            return None
        return (row.value or 0) / baseline_value - 1  # the gain: 0.2 is 20% above the baseline

    def quantity(line: FamilyRow) -> float | None:
        rows = rows_by_line.get(_line_key(line.graph, line), [])
        values = [value for value in map(quantity_on_graph, rows) if value is not None]
        if not values:
            return None
        return float(np.median(values) if published.average == "median" else np.mean(values))

    return quantity


def _line_key(family: str, row: Row) -> Hashable:
    """Return what a line of the summary has in common with its rows, and with no others."""
    return family, row.label, setting_of(row), row.limits


def _paired_curve(
    published: Published,
    curve: Curve,
    points: Sequence[Point],
    our_value: Callable[[FamilyRow], float | None],
) -> PairedCurve | None:
    """Return one of the paper's curves with our values, or ``None`` if we have none of them."""
    lines_by_x = _lines_along(points, curve, published.x)
    xs, theirs, ours = [], [], []
    for x, their_value in zip(published.at, curve.values, strict=True):
        line = lines_by_x.get(canonical_text(x))
        value = our_value(line) if line else None
        if value is not None:
            xs.append(x)
            theirs.append(their_value)
            ours.append(value)
    if not xs:
        return None
    first_line = lines_by_x[canonical_text(xs[0])]
    return PairedCurve(first_line, _distinguishing_setting(published, curve), xs, theirs, ours)


def _lines_along(points: Sequence[Point], curve: Curve, x: str) -> dict[str, FamilyRow]:
    """Return the lines that fit a curve's ``where``, by the text of their value on ``x``.

    A place at which several lines fit is left out, as none of them is known to be the paper's.
    """

    def text_at(point: Point, axis: str) -> str:
        # A paper gives the limits, and not what the plans used.
        return canonical_text(point.at(LIMIT_FIELDS.get(axis, axis)))

    def fits(point: Point) -> bool:
        conditions = curve.where.items()
        return all(text_at(point, axis) == canonical_text(value) for axis, value in conditions)

    points_by_x = grouped(filter(fits, points), lambda point: text_at(point, x))
    return {text: fitting[0].line for text, fitting in points_by_x.items() if len(fitting) == 1}


def _distinguishing_setting(published: Published, curve: Curve) -> str:
    """Return a text such as ``cycles 3``, of the settings and limits that tell a curve apart."""
    phrases = []
    for axis, value in curve.where.items():
        is_setting = axis in PROBLEM_FIELDS or axis in LIMIT_FIELDS
        values = {other.where.get(axis) for other in published.curves}
        if is_setting and len(values) > 1:
            phrases.append(f"{axis} {value}")
    return ", ".join(phrases)
