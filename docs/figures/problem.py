"""The README's picture of the problem: python docs/figures/problem.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import smbench

PLACES = np.array(
    [(0, 1), (1, 1.5), (2, 1.6), (3, 1.1), (3.1, 0.1), (2.1, -0.4), (0.9, -0.3), (1.5, 0.6)]
)
PAIRS = [
    (0, 1),
    (1, 2),
    (2, 3),
    (3, 4),
    (4, 5),
    (5, 6),
    (0, 6),
    (0, 7),
    (1, 7),
    (2, 7),
    (3, 7),
    (4, 7),
    (5, 7),
    (1, 6),
]
PAIRS += [(2, 5)]
TESTED, FAILED, DROPOUT = [0, 1, 2, 3, 5, 6, 11, 12], [0, 3], 6
GREY, BLUE, GREEN, RED = "#cccccc", "#0072B2", "#009E73", "#D55E00"


def draw(axes, title, styles, absent=None):
    for edge, style in styles.items():
        axes.plot(*PLACES[list(PAIRS[edge])].T, **style, zorder=1)
    fills = ["white" if vertex == absent else "#444444" for vertex in range(len(PLACES))]
    axes.scatter(*PLACES.T, 130, fills, edgecolors="#444444", zorder=2)
    if absent is not None:
        axes.annotate(
            "dropped out",
            PLACES[absent],
            (0, -18),
            textcoords="offset points",
            ha="center",
            color=RED,
        )
    axes.set(aspect=1, ylim=(-0.75, 1.8))
    axes.set_title(title, fontsize=11)
    axes.set_axis_off()


if __name__ == "__main__":
    graph = smbench.Graph(len(PLACES), *np.transpose(PAIRS))
    passed = [edge for edge in TESTED if edge not in FAILED and DROPOUT not in PAIRS[edge]]
    matched = smbench.maximum_matching(graph, passed).edges.tolist()
    figure = Figure((10, 2.9), layout="constrained")
    first, second, third = figure.subplots(1, 3)
    possible = {edge: {"color": GREY} for edge in range(graph.m)}
    draw(first, f"{graph.m} matches are possible", possible)
    draw(
        second,
        f"An algorithm picks {len(TESTED)} to test",
        possible | {e: {"color": BLUE, "lw": 2.5} for e in TESTED},
    )
    outcomes = {edge: {"color": RED, "linestyle": ":"} for edge in TESTED} | {
        edge: {"color": GREEN} for edge in passed
    }
    outcomes |= {edge: {"color": GREEN, "lw": 6} for edge in matched}
    draw(third, f"{len(passed)} pass, and {len(matched)} of those go ahead", outcomes, DROPOUT)
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
