"""What a paper needs of figures and headlines: fair scales, exponents and colours."""

import functools
import itertools
from dataclasses import replace

import numpy as np
import pytest
from coloraide import Color

import smbench
from smbench.reports import conclusions
from smbench.reports.charts import charts_of
from smbench.reports.figures import figure_of
from smbench.reports.styles import CEILING, line_styles
from smbench.study.study import make_study
from smbench.study.study_files import BUNDLED

QUICK = {"trials": 20, "repeats": 2, "debug": True}


def everything(graph, limits, rng):
    return limits.take(graph, range(graph.m))


def half(graph, limits, rng):
    return limits.take(graph, range(graph.m // 2))


def complete(n):
    return smbench.Graph(n, *np.triu_indices(n, 1), name=f"complete:n={n}")


def pairs(count):
    return smbench.Graph(
        2 * count, range(0, 2 * count, 2), range(1, 2 * count, 2), name=f"pairs:count={count}"
    )


def test_a_headline_says_that_the_leader_made_more_tests():
    results = smbench.run(pairs(100), [everything, half], degree=1, pe=[0.5, 0.9], **QUICK)
    assert "But it made more tests: 100 on average, against 50." in " ".join(repr(results).split())
    assert "But it made more tests" in results._repr_html_()
    priced = smbench.run(pairs(100), [everything, half], degree=1, edge_cost=3, **QUICK)
    headline = conclusions.headline(priced._standings)
    assert headline.endswith("But it cost more: 300 on average, against 150.")


def test_a_headline_is_silent_about_equal_spending():
    graph = pairs(100).replace(weight=np.arange(100.0))
    results = smbench.run(graph, ["greedy", everything], queries=50, **QUICK)
    headline = conclusions.headline(results._standings)
    assert headline.startswith("greedy ranks first")
    assert "But" not in headline


def test_only_panels_of_one_family_share_an_axis_of_queries():
    results = smbench.run(
        [complete(10), complete(40)], everything, degree=[2, 4], pe=[0.5, 0.9], **QUICK
    )
    panels = results.plot().axes
    small, also_small, large, _ = panels
    assert small.get_xlim() == also_small.get_xlim()
    assert small.get_xlim()[1] < 25 < large.get_xlim()[0]
    assert len({axes.get_ylim() for axes in panels}) == 1


def test_a_scaling_plot_is_logarithmic_and_has_the_exponent():
    def square(graph, limits, rng):
        return range((graph.n // 8) ** 2)

    def one_each(graph, limits, rng):
        return range(graph.n)

    results = smbench.run(
        list(map(complete, [8, 16, 64])), [square, one_each], queries=999, **QUICK
    )
    (axes,) = results.plot("vertices", "queries").axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert [text.get_text() for text in axes.artists[0].get_texts()] == ["2.00", "1.00"]
    assert results.plot("vertices", "degree").axes[0].get_yscale() == "log"
    assert results.plot("vertices", "ratio").axes[0].get_xscale() == "linear"


@pytest.mark.slow
@pytest.mark.parametrize(
    "limits", [{"degree": [1, 70]}, {"target": 0.7}, {"budget": [3, 3000], "vertex_cost": 1}]
)
def test_no_marker_touches_an_edge_of_its_panel(limits):
    graphs = [complete(4), complete(40), pairs(3)]
    results = smbench.run(graphs, [everything, half, "random"], pe=[0.3, 1], **limits, **QUICK)
    # Times at whole powers of ten are those that the ends of an axis would cut.
    rows = [replace(row, seconds=10.0 ** -len(row.sparsifier[:6])) for row in results.rows]
    results = replace(results, rows=rows)
    seen = 0
    for chart in charts_of(results, results._standings):
        figure = figure_of(chart)
        for axes in figure.axes:
            for line in axes.lines:
                inside = axes.bbox.padded(-line.get_markersize() / 2 * figure.dpi / 72)
                centres = axes.transData.transform(line.get_xydata())
                assert all(inside.contains(*centre) for centre in centres), chart.name
                seen += 1
    assert seen > 50


@pytest.fixture(scope="module")
def timed():
    return smbench.run(pairs(3), ["greedy", "random", half, everything], queries=2, **QUICK)


@pytest.mark.parametrize(
    ("seconds", "labels"),
    [
        ([0.002, 0.003, 0.004, 0.007], ["1 ms", "2 ms", "5 ms", "10 ms"]),
        ([0.2, 0.3, 2, 4], ["100 ms", "300 ms", "1 s", "3 s", "10 s"]),
        ([0, 0, 0, 0], ["1 µs", "2 µs", "5 µs", "10 µs"]),
        ([0, 2e-5, 3e-4, 4e-4], ["1 µs", "10 µs", "100 µs", "1 ms"]),
        ([2, 30, 200, 500], ["1 s", "10 s", "100 s", "1,000 s"]),
        ([0, 0.01, 1, 5000], None),
    ],
)
def test_time_against_ratio_is_logarithmic_and_has_a_unit(timed, seconds, labels):
    rows = [replace(row, seconds=time) for row, time in zip(timed.rows, seconds, strict=True)]
    figure = replace(timed, rows=rows).plot("seconds", "ratio")
    figure.draw_without_rendering()
    (axes,) = figure.axes
    low, high = axes.get_xlim()
    # A tick at an end of the axis is drawn, even if rounding puts it just outside.
    texts = axes.get_xticklabels()
    shown = [text for text in texts if 0.999 * low < text.get_position()[0] < 1.001 * high]
    boxes = [text.get_window_extent() for text in shown]
    times = np.concatenate([line.get_xdata() for line in axes.lines])

    assert axes.get_xscale() == "log"
    assert len(shown) >= 3
    assert labels is None or [text.get_text() for text in shown] == labels
    assert not any(left.overlaps(right) for left, right in itertools.pairwise(boxes))
    assert len(times) == 4
    assert low < times.min() <= times.max() < high


# Distances are by CIEDE2000, in which about 2 is just visible. Colour blindness is simulated at its
# full strength.
BLINDNESSES = "protan", "deutan", "tritan"
LEAST_DISTANCE = 15
LEAST_DISTANCE_OF_A_PLUGIN = 20
LEAST_DISTANCE_IF_COLOUR_BLIND = 10
# By WCAG's ratio, against white. WCAG asks 3 of graphics, but the colour-blind tell many colours
# apart only by their lightness. So four light ones, which no plugin gets, stay below that.
LEAST_CONTRAST = 2.2
LEAST_CONTRAST_OF_A_PLUGIN = 3


@functools.cache
def seen(colour, blindness):
    return Color(colour).filter(blindness).clip() if blindness else Color(colour)


@functools.cache
def distance(first, second, blindness=None):
    return seen(first, blindness).delta_e(seen(second, blindness), method="2000")


def are_far(first, second, least=LEAST_DISTANCE):
    if_colour_blind = min(distance(first, second, blindness) for blindness in BLINDNESSES)
    return distance(first, second) >= least and if_colour_blind >= LEAST_DISTANCE_IF_COLOUR_BLIND


def confusable(styles):
    """The pairs of lines whose colours are close, and that do not differ in marker and in dash."""

    def marker(style):
        return style["marker"], style["markerfacecolor"] == "white"

    return [
        (first, second)
        for (first, a), (second, b) in itertools.combinations(styles.items(), 2)
        if not are_far(a["color"], b["color"])
        and (marker(a) == marker(b) or a["linestyle"] == b["linestyle"])
    ]


@pytest.fixture(scope="module")
def row():
    return smbench.run(pairs(1), "greedy", queries=1, **QUICK).rows[0]


def styles_of(row, names, variants=1):
    rows = {
        f"{name}:k={k}": replace(row, sparsifier=name) for name in names for k in range(variants)
    }
    return list(line_styles(rows).values())


BUILT_IN = {
    plugin.name: plugin.kind
    for plugin in smbench.plugins()
    if plugin.builtin and plugin.kind in ("sparsifier", "adaptive")
}
MINE = [f"mine{n}" for n in range(8)]


def styles_of_specs(row, specs):
    rows = {}
    for spec in specs:
        name = spec.partition(":")[0]
        is_adaptive = BUILT_IN.get(name) == "adaptive"
        rows[spec] = replace(row, sparsifier=name, adaptive=is_adaptive)
    return line_styles(rows)


def colours_of(row, names, variants=1):
    return {style["color"] for style in styles_of(row, names, variants)}


@pytest.mark.parametrize("variants", [1, 3])
def test_a_plugins_colour_is_far_from_every_built_in_one(row, variants):
    both = itertools.product(colours_of(row, BUILT_IN), colours_of(row, MINE, variants))
    assert min(Color(ours).delta_e(theirs, method="76") for ours, theirs in both) > 25


def test_it_is_so_for_the_colour_blind_too(row):
    both = itertools.product(colours_of(row, BUILT_IN), colours_of(row, MINE))
    assert [pair for pair in both if not are_far(*pair, LEAST_DISTANCE_OF_A_PLUGIN)] == []


def test_any_two_colours_of_the_palette_are_far_apart(row):
    palette = colours_of(row, [*BUILT_IN, *MINE])
    assert len(palette) == 15
    assert [pair for pair in itertools.combinations(palette, 2) if not are_far(*pair)] == []


def test_the_measure_finds_colours_that_only_the_colour_blind_confuse():
    lime, orange = "#6BD600", "#E69F00"
    assert distance(lime, orange) > 2 * LEAST_DISTANCE
    assert not are_far(lime, orange)


def test_there_are_too_few_colours_so_lines_that_share_one_differ_in_marker_and_dash(row):
    styles = styles_of_specs(row, [*BUILT_IN, *MINE])
    assert confusable(styles | {"ceiling": CEILING}) == []


@pytest.mark.parametrize("study", sorted(file.stem for file in BUNDLED.glob("*.toml")))
def test_a_bundled_study_shares_no_colour_and_has_room_for_plugins(row, study):
    specs = make_study(study, {}).sparsifiers
    names = {spec.partition(":")[0] for spec in specs}
    assert len(colours_of(row, [*names, *MINE[:4]])) == len(names) + 4
    assert confusable(styles_of_specs(row, [*specs, *MINE[:4]])) == []


@pytest.mark.parametrize("name", ["algorithm1", "marginal", "adaptive", "mine"])
def test_variants_differ_in_marker_and_dash(row, name):
    assert confusable(styles_of_specs(row, [f"{name}:k={k}" for k in range(5)])) == []


def test_every_colour_and_shade_stands_out_from_white(row):
    def least_contrast(names):
        return min(Color(colour).contrast("white") for colour in colours_of(row, names, 5))

    assert least_contrast(BUILT_IN) >= LEAST_CONTRAST
    assert least_contrast(MINE) >= LEAST_CONTRAST_OF_A_PLUGIN


def test_many_plugins_all_look_different(row):
    styles = styles_of(row, [f"mine{n}" for n in range(30)])
    assert len({(style["color"], style["marker"]) for style in styles}) == 30
