"""The charts that have a form of their own, and are not just one axis against another.

They show the published values, the ranking, the limits that reach a target, the ratio by both
chances, and the degrees. `charts.py` puts them into a report, and `panels.py` draws them. Each
function takes points, which `axes.py` explains. A point's *line* is a row of the run's summary,
with the means over a family of graphs.
"""

from collections.abc import Hashable
from functools import partial

from smbench.reports import words
from smbench.reports.axes import Point, axis_title
from smbench.reports.chart_types import Chart, Panel
from smbench.reports.panels import (
    draw_degrees,
    draw_heat_map,
    draw_published,
    draw_ranking,
    draw_target,
)
from smbench.reports.published import compare_with_published
from smbench.reports.ranking_table import has_ranking_to_show
from smbench.reports.styles import PUBLISHED, line_styles
from smbench.study.runs.rows import (
    VARIANT,
    Run,
    fixed_limits,
    graph_and_setting_of,
    grouped,
    setting_of,
)
from smbench.study.runs.standings import Standings
from smbench.study.runs.summary import FamilyRow

# The colours of a heat map run from its lowest ratio to 1. They start from this value if that is
# lower, so that the scale has a range even if every ratio is 1.
_HIGHEST_START_OF_SCALE = 0.99


def published_chart(run: Run, points: list[Point]) -> Chart | None:
    """Return the chart of our values beside a paper's, if the study quotes any that fit."""
    comparison = compare_with_published(run, [point.line for point in points])
    if not comparison or not comparison.curves:
        return None

    # Markers stand for the published values here, so ours are plain lines.
    usual_styles = line_styles({curve.line.label: curve.line for curve in comparison.curves})
    plain_line = {"linestyle": "-", "marker": ""}
    styles = {label: style | plain_line for label, style in usual_styles.items()}

    by_panel = grouped(comparison.curves, lambda curve: (curve.line.graph, curve.setting))
    panels = [
        Panel(family, setting, partial(draw_published, curves, comparison.published, styles))
        for (family, setting), curves in by_panel.items()
    ]
    caption = f"Lines are ours, and circles are published. {comparison.sentence}"
    legend = styles | {"published": PUBLISHED}
    return Chart("published", "Beside the published values", caption, panels, legend)


def ranking_chart(run: Run, standings: Standings, points: list[Point]) -> Chart | None:
    """Return the chart of each algorithm's mean ratio against its time, if there is a ranking.

    Runs without times are drawn against the cost, or else against the queries.
    """
    if not has_ranking_to_show(run, standings, (point.line for point in points)):
        return None
    ranking = standings.ranking
    x = "seconds" if words.is_timed(ranking) else words.spending_fields(ranking)[-1]
    # `line_styles` needs any one line of each algorithm, and an entry holds only its worst.
    styles = line_styles({entry.label: entry.worst_at for entry in ranking})

    panels = []
    has_several_rules = len({entry.rules for entry in ranking}) > 1
    by_panel = grouped(ranking, lambda entry: (entry.rules, entry.spans_years))
    for (rules, is_over_years), entries in by_panel.items():
        title = f"Under the rules {rules}" if has_several_rules else "All contests"
        if is_over_years:
            title += ", over years"
        draw = partial(draw_ranking, entries, x, styles)
        panels.append(Panel(title, "higher and further left is better", draw))
    heading = f"Mean ratio against {axis_title(x, [entry.worst_at for entry in ranking])}"
    return Chart("ranking", heading, "Bars are 95% intervals.", panels, styles)


def target_chart(run: Run, points: list[Point]) -> Chart:
    """Return the chart of the limit that each algorithm needs to reach a target ratio."""

    def contest_of(line: FamilyRow) -> Hashable:
        return graph_and_setting_of(line), line.target, fixed_limits(run, line)

    lines = [point.line for point in points if point.line.target]
    styles = line_styles({line.label: line for line in lines})
    panels = []
    for rivals in grouped(lines, contest_of).values():
        first = rivals[0]
        subtitle = f"{words.setting(first)}, {words.limits_or_target(first)}"
        panels.append(Panel(first.graph, subtitle, partial(draw_target, run, rivals, styles)))
    caption = (
        "A bar is as long as the limit that was found, and is solid as far as the plans use it."
    )
    return Chart("target", "The limits that reach the target", caption, panels, styles)


def heat_map_chart(points: list[Point]) -> Chart:
    """Return the chart of the ratio by p_v and p_e, with a panel for each algorithm and family.

    The points must be those at one set of limits in each family.
    """

    def all_but_chances(line: FamilyRow) -> Hashable:
        return line.graph, line.label, setting_of(line, VARIANT)  # the caps, truth, rules and costs

    groups = grouped((point.line for point in points), all_but_chances).values()
    heat_maps = [lines for lines in groups if len(lines) > 1]
    ratios = [line.ratio or 0 for lines in heat_maps for line in lines]
    lowest = min([_HIGHEST_START_OF_SCALE, *ratios])

    panels = []
    for lines in heat_maps:
        first = lines[0]
        title = ", ".join([first.graph, *words.departures(first)])
        subtitle = f"{first.label}, {words.limits_or_target(first)}"
        if any(line.optimum_is_bound for line in lines):
            subtitle += ", lower bounds"
        panels.append(Panel(title, subtitle, partial(draw_heat_map, lines, lowest)))
    caption = "Each sparsifier at the middle budget, on one scale."
    return Chart("heat-map", "Ratio by p_v and p_e", caption, panels, styles={})


def degree_chart(points: list[Point]) -> Chart:
    """Return the chart of how many vertices have each number of tests.

    The points must be those at one set of limits in each family.
    """
    lines = [point.line for point in points]
    styles = line_styles({line.label: line for line in lines})
    panels = [
        Panel(rivals[0].graph, words.setting(rivals[0]), partial(draw_degrees, rivals, styles))
        for rivals in grouped(lines, graph_and_setting_of).values()
    ]
    caption = "How the tests are spread, at the middle budget."
    if words.any_over_years(lines):
        caption += " A vertex's peak is the most tests that it had in one match run."
    return Chart("degrees", "Degree distribution", caption, panels, styles)
