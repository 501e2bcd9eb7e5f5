"""The worst ratio found against the degree, for the paper's two algorithms, beside its guarantees.

python docs/figures/worst_by_degree.py [CANDIDATES]
"""

import itertools
import sys
from pathlib import Path

from matplotlib.figure import Figure

import smbench

DEGREES = [2, 3, 5, 10, 20]
NAMES = {"algorithm1": ("Algorithm 1", "#0072B2", "o"), "edcs": ("EDCS", "#E69F00", "s")}
GUARANTEES = {
    False: {"algorithm1": (0.6568, "0.6568"), "edcs": (2 / 3, "2/3")},
    True: {"algorithm1": (0.501, "0.501")},
}


def lowest(algorithm: str, pv: float, weighted: bool, candidates: int) -> list[smbench.Row]:
    """A graph found at one degree is tried at all.

    The lowest at each is then measured once more, on a new seed.
    """
    settings = {"pv": pv, "pe": 0.5, "trials": 200, "repeats": 2}
    cases = (
        smbench.worst(algorithm, weighted=weighted, degree=d, candidates=candidates, **settings)
        for d in DEGREES
    )
    rows = smbench.run(
        [case.graph for case in cases], algorithm, degree=DEGREES, seed=1, **settings
    ).rows
    worst = (
        min((row for row in rows if row.degree_limit == d), key=lambda row: row.ratio)
        for d in DEGREES
    )
    settings |= {"trials": 1000, "repeats": 20, "seed": 2}
    return [
        smbench.run(row.graph, algorithm, degree=row.degree_limit, **settings).rows[0]
        for row in worst
    ]


def draw(curves: dict[tuple[bool, str, float], list[float]]) -> Figure:
    figure = Figure((9, 4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for (weighted, algorithm, pv), ratios in curves.items():
        name, colour, marker = NAMES[algorithm]
        style = {"linestyle": "-"} if pv < 1 else {"linestyle": "--", "markerfacecolor": "white"}
        label = f"{name}, {f'dropouts (p_v {pv})' if pv < 1 else 'no dropouts'}"
        panels[int(weighted)].plot(
            DEGREES, ratios, color=colour, marker=marker, label=label, **style
        )
    for weighted, axes in zip(GUARANTEES, panels, strict=True):
        for algorithm, (level, text) in GUARANTEES[weighted].items():
            name, colour, _ = NAMES[algorithm]
            axes.axhline(level, color=colour, linewidth=0.8)
            side = "bottom" if algorithm == "edcs" else "top"
            axes.text(
                21,
                level + (0.005 if side == "bottom" else -0.01),
                f"{name}: {text}",
                color=colour,
                ha="right",
                va=side,
            )
        axes.set(
            xscale="log",
            xlabel="most tests at a vertex",
            ylim=(0, 1),
            title="weighted" if weighted else "unweighted",
        )
        axes.set_xticks(DEGREES, list(map(str, DEGREES)))
        axes.minorticks_off()
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("ratio on the worst graph found")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return figure


if __name__ == "__main__":
    curves = {}
    for weighted, algorithm, pv in itertools.product([False, True], NAMES, [0.7, 1.0]):
        rows = lowest(algorithm, pv, weighted, int(sys.argv[1]) if sys.argv[1:] else 600)
        curves[weighted, algorithm, pv] = [row.ratio for row in rows]
        for row in rows:
            print(
                weighted,
                algorithm,
                pv,
                row.degree_limit,
                f"{row.ratio:.3f} {row.ratio_low:.3f}",
                row.graph,
                flush=True,
            )
    draw(curves).savefig(Path(__file__).with_suffix(".png"), dpi=130)
