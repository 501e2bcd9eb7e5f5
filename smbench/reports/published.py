"""A run's own values beside those that its study quotes from a paper."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from smbench.base.errors import plural
from smbench.reports.axes import Point, points_of, text_of
from smbench.study.runs.published import Curve, Published, published_of
from smbench.study.runs.rows import LIMIT_FIELDS, PROBLEM, Row, Run, grouped, panel_of, setting_of
from smbench.study.runs.summary import FamilyRow


class PairedCurve(NamedTuple):
    line: FamilyRow
    """One of its lines."""
    panel: str
    """What tells it from the curves of the same algorithm."""
    at: list[float]
    theirs: list[float]
    ours: list[float]


@dataclass(frozen=True)
class Beside:
    published: Published
    curves: list[PairedCurve]

    @property
    def points(self) -> list[dict[str, Any]]:
        return [
            {"family": curve.line.graph, "sparsifier": curve.line.label, "setting": curve.panel}
            | {"at": at, "published": theirs, "ours": ours}
            for curve in self.curves
            for at, theirs, ours in zip(curve.at, curve.theirs, curve.ours, strict=True)
        ]

    @property
    def furthest(self) -> dict[str, Any] | None:
        return max(
            self.points, key=lambda point: abs(point["ours"] - point["published"]), default=None
        )

    @property
    def sentence(self) -> str:
        published, point = self.published, self.furthest
        if point is None:
            return f"No result here has the settings of the values from {published.source}."
        count, total = len(self.points), len(published.at) * len(published.curves)
        some = (
            plural(total, "value") if count == total else f"{count:,} of {plural(total, 'value')}"
        )
        place = ", ".join(
            filter(None, [point["family"], point["setting"], f"{published.x} {point['at']:g}"])
        )
        return (
            f"Over {some} from {published.source}, the {published.quantity} differs by at most "
            f"{abs(point['ours'] - point['published']):.3f}: {point['sparsifier']} on {place} has {point['ours']:.3f}, "
            f"where the paper has {point['published']:g}."
        )

    def to_dict(self) -> dict[str, Any]:
        published, point = self.published, self.furthest
        largest = point and abs(point["ours"] - point["published"])
        header = {"source": published.source, "x": published.x, "quantity": published.quantity}
        return header | {"largest_difference": largest, "points": self.points}


def beside_published(run: Run, lines: Sequence[FamilyRow]) -> Beside | None:
    if not (table := run.settings.get("published")):
        return None
    published, points = published_of(table), points_of(run, lines, {})
    rows = grouped(
        (row for row in run.rows if row.ratio is not None), lambda row: _line_of(run, row)
    )
    values = {
        (panel_of(row), row.limits): row.value for row in run.rows if row.spec == published.baseline
    }

    def ours(line: FamilyRow) -> float | None:
        own = rows.get(_line_of(run, line), [])
        if published.baseline is None:
            found = [row.ratio or 0 for row in own]
        else:
            found = [
                (row.value or 0) / base - 1
                for row in own
                if (base := values.get((panel_of(row), row.limits)))
            ]
        return (
            float((np.median if published.average == "median" else np.mean)(found))
            if found
            else None
        )

    paired = []
    for curve in published.curves:
        along = _lines_along(points, curve, published.x)
        found = [
            (at, theirs, value)
            for at, theirs in zip(published.at, curve.values, strict=True)
            if (line := along.get(text_of(at))) and (value := ours(line)) is not None
        ]
        if found:
            line = along[text_of(found[0][0])]
            paired.append(
                PairedCurve(line, _panel(published, curve), *map(list, zip(*found, strict=True)))
            )
    return Beside(published, paired)


def published_sentence(run: Run, lines: Sequence[FamilyRow]) -> str:
    beside = beside_published(run, lines)
    return beside.sentence if beside else ""


def _line_of(run: Run, row: Row) -> tuple[Any, ...]:
    family = row.graph if isinstance(row, FamilyRow) else run.family_of(row.graph)
    return family, row.label, setting_of(row), row.limits


def _lines_along(points: Sequence[Point], curve: Curve, x: str) -> dict[str, FamilyRow]:
    """By the text of x. Where several lines fit, none is the paper's."""

    def at(point: Point, axis: str) -> str:
        return text_of(point.at(LIMIT_FIELDS.get(axis, axis)))

    fitting = (
        point
        for point in points
        if all(at(point, key) == text_of(own) for key, own in curve.where.items())
    )
    return {
        text: own[0].line
        for text, own in grouped(fitting, lambda point: at(point, x)).items()
        if len(own) == 1
    }


def _panel(published: Published, curve: Curve) -> str:
    varied = [
        key for key in curve.where if len({other.where.get(key) for other in published.curves}) > 1
    ]
    return ", ".join(
        f"{key} {curve.where[key]}" for key in varied if key in (*PROBLEM, *LIMIT_FIELDS)
    )
