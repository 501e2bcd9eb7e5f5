"""What a paper needs of figures and headlines: fair scales, exponents and colours."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_rgb

import smbench
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Algorithm
from smbench.reports import conclusions
from smbench.reports.charts import charts_of
from smbench.reports.figures import figure_of
from smbench.reports.styles import line_styles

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


def lab(colour):
    """CIE L*a*b*, in which a distance of 2 is just visible."""
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = [[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]] @ linear
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.fixture(scope="module")
def row():
    return smbench.run(pairs(1), "greedy", queries=1, **QUICK).rows[0]


def styles_of(row, names, variants=1):
    rows = {
        f"{name}:k={k}": replace(row, sparsifier=name) for name in names for k in range(variants)
    }
    return list(line_styles(rows).values())


@pytest.mark.parametrize("variants", [1, 3])
def test_a_plugins_colour_is_far_from_every_built_in_one(row, variants):
    registry = Registry()
    built_in = [
        name
        for name, algorithm in registry.all(Algorithm).items()
        if registry.origins[algorithm].builtin
    ]
    ours = styles_of(row, built_in)
    theirs = styles_of(row, [f"mine{n}" for n in range(8)], variants)
    distances = (
        np.linalg.norm(lab(a["color"]) - lab(b["color"]))
        for a, b in itertools.product(ours, theirs)
    )
    assert min(distances) > 25


def test_many_plugins_all_look_different(row):
    styles = styles_of(row, [f"mine{n}" for n in range(30)])
    assert len({(style["color"], style["marker"]) for style in styles}) == 30
