"""Which figures a study gets. A chart is a list of panels over the lines of its summary."""

import itertools
import re
from collections.abc import Callable, Container, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from matplotlib.axes import Axes

from smbench.base.errors import InputError
from smbench.registry.algorithms import name_without
from smbench.registry.specs import spec_text
from smbench.reports import words
from smbench.reports.axes import Point, known_axis, points_of, spent_axes
from smbench.reports.panels import (
    TITLES,
    Curve,
    Styles,
    draw_curves,
    draw_degrees,
    draw_heat_map,
    draw_published,
    draw_ranking,
    draw_scaling,
    draw_target,
)
from smbench.reports.published import beside_published
from smbench.reports.styles import CEILING, PUBLISHED, line_styles
from smbench.study.runs.rows import (
    CHANCES,
    LIMIT_FIELDS,
    PROBLEM,
    VARIANT,
    Run,
    fixed_limits,
    grouped,
    panel_of,
    setting_of,
)
from smbench.study.runs.standings import Standings
from smbench.study.runs.summary import FamilyRow

MOST_PANELS = 16
_EFFORTS = ("seconds", "queries", "cost", "degree", "limit")
_EXPONENTS = "Both axes are logarithmic. An exponent k means that y grows like x^k, by least squares on the logarithms."
_BANDS = "Bands and bars are 95% intervals."


@dataclass(frozen=True)
class Panel:
    title: str
    subtitle: str
    draw: Callable[[Axes], None]


@dataclass(frozen=True)
class Chart:
    name: str
    heading: str
    caption: str
    panels: list[Panel]
    styles: Styles
    """Those of its legend."""


def charts_of(run: Run, standings: Standings) -> list[Chart]:
    """The trade-offs with each kind of spending, and at the middle budget one chart for all else that varies."""
    points = points_of(run, [line for line in standings.summary.lines if not run.is_hard(line)], {})
    middle = [
        point
        for own in grouped(points, lambda point: point.line.graph).values()
        for point in _middle(own)
    ]
    main, *_ = spent = list(spent_axes(points))
    charts = [*_published(run, points), *_ranking(run, standings, points), _targets(run, points)]
    charts += [_along(points, x, "ratio") for x in spent]
    charts += [
        _along(points, x, "difference", f"The baseline is {run.settings.get('baseline')}.")
        for x in spent
    ]
    for x in _varied(points):
        some = middle if len({point.at(x) for point in middle}) > 1 else points
        at = "At the middle budget." if len(some) < len(points) else ""
        has_target = any(point.line.target for point in some)
        ys = {
            "ratio": True,
            "seconds": _is_size(points, x),
            "limit": has_target,
            "degree": has_target,
        }
        charts += [_along(some, x, y, at) for y, applies in ys.items() if applies]
    charts += [
        _along(points, main, name) for name in words.metric_names(point.line for point in points)
    ]
    charts += [
        _heat_maps(middle),
        replace(_along(points, main, "seconds"), name="build-time"),
        _degrees(middle),
    ]
    charts = [
        _abridged(chart)
        for chart in {chart.name: chart for chart in charts}.values()
        if chart.panels
    ]
    missed = ", ".join(
        sorted({line.label for line in standings.summary.lines if line.missed_target})
    )
    return [
        replace(c, caption=f"{c.caption} Missed targets are left out: {missed}.") if missed else c
        for c in charts
    ]


def chosen_chart(
    run: Run, lines: Sequence[FamilyRow], x: str | None, y: str, where: Mapping[str, object]
) -> Chart:
    points = points_of(run, lines, where)
    x = next(iter(spent_axes(points))) if x is None else x
    x, y = (
        {"p_v": "pv", "p_e": "pe", "time": "seconds", "build": "seconds"}.get(axis, axis)
        for axis in (x, y)
    )
    x, y = known_axis(points, x), known_axis(points, y)
    if not all(isinstance(point.at(y), int | float | None) for point in points):
        raise InputError(f"{y} is no number, so it can only be the x axis")
    if not (chart := _along(points, x, y)).panels:
        raise InputError(f"no row has both {x} and {y}")
    return chart


def chosen_charts(
    run: Run,
    lines: Sequence[FamilyRow],
    xs: Sequence[str],
    ys: Sequence[str],
    where: Mapping[str, object],
) -> list[Chart]:
    """One for each x and y, on as many pages as its panels need."""
    across: list[str | None] = [*xs] or [None]
    pairs = dict.fromkeys(itertools.product(across, ys or ["ratio"]))
    return [page for pair in pairs for page in _paged(chosen_chart(run, lines, *pair, where))]


def _paged(chart: Chart) -> list[Chart]:
    pages = [
        chart.panels[start : start + MOST_PANELS]
        for start in range(0, len(chart.panels), MOST_PANELS)
    ]
    return [
        replace(chart, name=f"{chart.name}-{n}" if n > 1 else chart.name, panels=panels)
        for n, panels in enumerate(pages, 1)
    ]


def _abridged(chart: Chart) -> Chart:
    if len(chart.panels) <= MOST_PANELS:
        return chart
    more = f"The first {MOST_PANELS} of {len(chart.panels):,} panels; `report --x` draws all, and --where chooses."
    return replace(chart, caption=f"{chart.caption} {more}", panels=chart.panels[:MOST_PANELS])


def _middle(points: list[Point]) -> list[Point]:
    by_degree = [
        p
        for p in points
        if p.line.degree_limit and not (p.line.query_limit or p.line.budget or p.line.target)
    ]
    budgets = list(grouped(by_degree or points, lambda point: words.budget(point.line)).values())
    return budgets[(len(budgets) - 1) // 2]


def _without(spec: str, key: str) -> str:
    return re.sub(rf":{re.escape(key)}=[^:]*", "", spec)


def _varied(points: list[Point]) -> Iterator[str]:
    """The numbers that differ between lines that are otherwise alike."""
    keys = {
        key: None
        for point in points
        for key in ("pe", *PROBLEM, *point.line.params, *point.source, *point.parts)
    }
    return (key for key in keys if key not in ("vertices", "edges") and _differing_in(points, key))


def _differing_in(points: list[Point], key: str) -> list[Point]:
    """The first lines that are alike but for this number, if any are."""
    numeric = [point for point in points if type(point.at(key)) in (int, float)]
    alike = grouped(
        numeric, lambda point: (_without(point.line.graph, key), _without(point.line.label, key))
    )
    return next((kin for kin in alike.values() if len({point.at(key) for point in kin}) > 1), [])


def _is_size(points: list[Point], x: str) -> bool:
    kin = _differing_in(points, x)
    return x in ("vertices", "edges") or (
        bool(kin) and x in kin[0].source and len({p.at("vertices") for p in kin}) > 1
    )


def _is_scaling(points: list[Point], x: str, y: str) -> bool:
    """Whether it shows an effort against the graphs' size, or against the chances at which a target is reached."""
    is_driver = _is_size(points, x) or (x in CHANCES and all(point.line.target for point in points))
    if y not in _EFFORTS or not is_driver:
        return False
    values = [point.at(axis) for point in points for axis in ([x] if y == "seconds" else [x, y])]
    return all(type(value) in (int, float) and value > 0 for value in values)


def _along(points: list[Point], x: str, y: str, remark: str = "") -> Chart:
    shown = [point for point in points if point.at(x) is not None and point.at(y) is not None]
    limit = spent_axes(points).get(x)
    swept = _swept_sizes(shown) if limit else {}

    def label(point: Point) -> str:
        line = point.line
        size = None if line.limits.is_limited or line.target else swept.get(line.sparsifier)
        return _curve_label(line, varied=(x, size))

    def place(point: Point) -> tuple[str, str]:
        line = point.line
        family = (
            line.graph.partition(":")[0] if x in ("vertices", "edges") else _without(line.graph, x)
        )
        parts = [
            part
            for part in words.setting(line).split(", ")
            if not part.startswith(f"{TITLES.get(x, x)} ")
        ]
        owner, _, parameter = x.partition(".")
        parts = [
            _without(part, parameter) if part.startswith(f"{owner} ") else part for part in parts
        ]
        budget = [] if limit or x in LIMIT_FIELDS.values() else [words.budget(line)]
        return "all families" if x == "family" else family, ", ".join([*parts, *budget])

    styles = line_styles({label(point): point.line for point in shown})
    curves = {
        titles: _curves(own, x, limit, label) for titles, own in grouped(shown, place).items()
    }
    tops = {
        titles: _ceilings(own, x, limit) if y == "ratio" else [] for titles, own in curves.items()
    }
    styles |= {"ceiling": CEILING} if any(tops.values()) else {}
    curves = {titles: own + tops[titles] for titles, own in curves.items()}
    draw = draw_scaling if _is_scaling(shown, x, y) else draw_curves
    panels = [Panel(*titles, partial(draw, own, x, y, styles)) for titles, own in curves.items()]
    drawn = sum(len(curve) for own in curves.values() for name, curve in own if name != "ceiling")
    absent = sorted({point.line.label for point in points} - {point.line.label for point in shown})
    applying = {
        _BANDS: y in ("ratio", "difference"),
        _EXPONENTS: draw is draw_scaling,
        "Dotted lines are adaptive.": any(point.line.adaptive for point in shown),
        "Rows under the other kind of limit alone are not shown.": drawn != len(shown),
        "One call of the plugin; if adaptive, one trial.": y == "seconds",
        remark: bool(remark),
        f"Not shown, for want of a value: {', '.join(absent)}.": bool(absent),
    }
    caption = " ".join(sentence for sentence, applies in applying.items() if applies)
    name = re.sub(r"[^\w-]+", "_", f"{y.replace('seconds', 'build-time')}-{x}")[:100]
    heading = f"{TITLES.get(y, y)} against {TITLES.get(x, x)}"
    return Chart(name, heading[0].upper() + heading[1:], caption, panels, styles)


def _curve_label(line: FamilyRow, varied: Container[str | None]) -> str:
    """The line's label without the parameters that vary along its curve, so that the curve's lines all share it."""
    kept = {key: value for key, value in line.params.items() if key not in varied}
    dropped = {key: value for key, value in line.params.items() if key in varied}
    shared_name = line.name and name_without(line.name, dropped)
    return shared_name or spec_text(line.sparsifier, kept)


def _swept_sizes(points: list[Point]) -> dict[str, str]:
    """Without limits, a parameter such as ``rounds=2,5,10`` is the budget, and its rows make one line."""
    unlimited = [
        point.line for point in points if not (point.line.limits.is_limited or point.line.target)
    ]
    swept = {}
    for name, kin in grouped(unlimited, lambda line: line.sparsifier).items():
        numeric = {
            key for line in kin for key, value in line.params.items() if type(value) in (int, float)
        }
        if (
            len(
                varied := [
                    key for key in numeric if len({line.params.get(key) for line in kin}) > 1
                ]
            )
            == 1
        ):
            swept[name] = varied[0]
    return swept


def _other_limits(line: FamilyRow, limit: str) -> Hashable:
    return tuple(getattr(line, key) for key in LIMIT_FIELDS.values() if key != limit)


def _curves(
    points: list[Point], x: str, limit: str | None, label: Callable[[Point], str]
) -> list[Curve]:
    """Along what is spent, each joins lines that differ in one limit alone: that on x, if it was swept."""

    def values(key: str) -> set[float]:
        return {getattr(point.line, key) for point in points if not point.line.target} - {None}

    curves: Mapping[Hashable, list[Point]]
    if limit is None:
        curves = grouped(points, label)
    elif len(values(limit)) > 1:
        shown = [
            point
            for point in points
            if getattr(point.line, limit) or not point.line.limits.is_limited
        ]
        curves = grouped(shown, lambda point: (label(point), _other_limits(point.line, limit)))
    else:
        swept = max(
            (key for key in LIMIT_FIELDS.values() if key != limit), key=lambda key: len(values(key))
        )
        curves = grouped(
            points,
            lambda point: (
                label(point),
                point.line.target is None and _other_limits(point.line, swept),
            ),
        )

    def order(point: Point) -> tuple[float, float]:
        ratio = (point.line.ratio or 0) if limit else 0
        return point.at(x) if isinstance(point.at(x), int | float) else 0, ratio

    return [(label(curve[0]), sorted(curve, key=order)) for curve in curves.values()]


def _ceilings(curves: list[Curve], x: str, limit: str | None) -> list[Curve]:
    """A ceiling belongs to a limit, so along a budget it is drawn at that limit, if the rows have one."""
    tops = {}
    for point in (point for _, points in curves for point in points):
        if (top := point.line.ceiling) is not None and (place := point.at(limit or x)) is not None:
            at = {"max_degree" if x == "degree" else x: place} if limit else {}
            line = replace(point.line, ratio=top, ratio_low=top, ratio_high=top, **at)
            tops[limit and _other_limits(line, limit), place] = replace(point, line=line)
    lines = grouped(tops, lambda key: key[0]).values()
    return [
        ("ceiling", [tops[key] for key in sorted(keys, key=lambda key: key[1])]) for keys in lines
    ]


def _ranking(run: Run, standings: Standings, points: list[Point]) -> Iterator[Chart]:
    if len(standings.ranking) > 1 and (
        run.merged or len({panel_of(point.line) for point in points}) > 1
    ):
        x = (
            "seconds"
            if words.is_timed(standings.ranking)
            else words.spendings(standings.ranking)[-1]
        )
        styles = line_styles({entry.label: entry.worst_at for entry in standings.ranking})
        by_rules = grouped(standings.ranking, lambda entry: entry.rules)
        panels = [
            Panel(
                f"Under the rules {rules}" if len(by_rules) > 1 else "All contests",
                "higher and further left is better",
                partial(draw_ranking, entries, x, styles),
            )
            for rules, entries in by_rules.items()
        ]
        yield Chart(
            "ranking",
            f"Mean ratio against {TITLES.get(x, x)}",
            "Bars are 95% intervals.",
            panels,
            styles,
        )


def _targets(run: Run, points: list[Point]) -> Chart:
    lines = [point.line for point in points if point.line.target]
    styles = line_styles({line.label: line for line in lines})
    panels = [
        Panel(
            own[0].graph,
            f"{words.setting(own[0])}, {words.budget(own[0])}",
            partial(draw_target, run, own, styles),
        )
        for own in grouped(
            lines, lambda line: (panel_of(line), line.target, fixed_limits(run, line))
        ).values()
    ]
    caption = (
        "A bar is as long as the limit that was found, and is solid as far as the plans use it."
    )
    return Chart("target", "The limits that reach the target", caption, panels, styles)


def _published(run: Run, points: list[Point]) -> Iterator[Chart]:
    if (beside := beside_published(run, [point.line for point in points])) and beside.curves:
        styles = line_styles({curve.line.label: curve.line for curve in beside.curves})
        styles = {
            label: style | {"linestyle": "-", "marker": ""} for label, style in styles.items()
        }
        panels = [
            Panel(
                own[0].line.graph, subtitle, partial(draw_published, own, beside.published, styles)
            )
            for (_, subtitle), own in grouped(
                beside.curves, lambda curve: (curve.line.graph, curve.panel)
            ).items()
        ]
        caption = f"Lines are ours, and circles are published. {beside.sentence}"
        yield Chart(
            "published",
            "Beside the published values",
            caption,
            panels,
            styles | {"published": PUBLISHED},
        )


def _degrees(points: list[Point]) -> Chart:
    styles = line_styles({point.line.label: point.line for point in points})
    groups = grouped((point.line for point in points), panel_of).values()
    panels = [
        Panel(own[0].graph, words.setting(own[0]), partial(draw_degrees, own, styles))
        for own in groups
    ]
    return Chart(
        "degrees",
        "Degree distribution",
        "How the tests are spread, at the middle budget.",
        panels,
        styles,
    )


def _heat_maps(points: list[Point]) -> Chart:
    def others(line: FamilyRow) -> Hashable:
        return line.graph, line.label, setting_of(line, VARIANT)

    maps = [
        lines
        for lines in grouped((point.line for point in points), others).values()
        if len(lines) > 1
    ]
    lowest = min([0.99, *(line.ratio or 0 for lines in maps for line in lines)])
    panels = [
        Panel(
            ", ".join([own[0].graph, *words.departures(own[0])]),
            f"{own[0].label}, {words.budget(own[0])}",
            partial(draw_heat_map, own, lowest),
        )
        for own in maps
    ]
    return Chart(
        "heat-map",
        "Ratio by p_v and p_e",
        "Each sparsifier at the middle budget, on one scale.",
        panels,
        {},
    )
