"""The result of `explain`, as Python users hold it, as the terminal shows it, and as files."""

import io
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.markup import escape

from smbench.base.errors import plural, printable
from smbench.files.writing import delimited
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.reports.summaries import BLANK, table, text
from smbench.reports.words import amount, size_of
from smbench.study.explain.comparison import Comparison

FILES = [
    *("explanation.json", "vertices.csv", "parts.csv"),
    *(f"{name}.{end}" for name in ("plans", "reasons") for end in ("svg", "pdf", "png")),
]
_SHOWN_VERTICES = 6


@dataclass(frozen=True, repr=False)
class Explanation:
    """Two plans on one graph. Every difference is the first plan's value less the second's."""

    graph: Graph
    sparsifiers: tuple[str, str]
    limits: Limits
    _comparison: Comparison

    @property
    def plans(self) -> list[dict[str, Any]]:
        """For each: the ``sparsifier``, its ``edges``, its ``value``, and its ``ratio`` with the interval."""
        found = self._comparison
        return [
            {"sparsifier": name, "queries": len(plan), "value": float(values.sum()), "edges": plan.tolist()}
            | dict(zip(("ratio", "ratio_low", "ratio_high"), ratio or [None] * 3, strict=True))
            for name, plan, values, ratio in zip(
                self.sparsifiers, found.plans, found.values, found.ratios, strict=False
            )
        ]

    @property
    def vertices(self) -> list[dict[str, Any]]:
        """For each: its ``chances`` of a match under each plan and with every edge tested, and its ``difference``."""
        found, graph = self._comparison, self.graph
        tests = np.column_stack([graph.degrees(plan) for plan in found.plans]).tolist()
        chances, gaps = found.chances.clip(0, 1).T.tolist(), (found.values[0] - found.values[1]).tolist()
        return [
            {"label": label, "degree": degree, "tests": tests[v], "chances": chances[v], "difference": gaps[v]}
            for v, (label, degree) in enumerate(zip(graph.labels, graph.degrees().tolist(), strict=True))
        ]

    @property
    def parts(self) -> dict[str, list[dict[str, Any]]]:
        """For each way to group vertices or edges, the groups. Their differences add up to `difference`."""
        keys = "difference", "difference_low", "difference_high"
        return {
            name: [part._asdict() | dict(zip(keys, part.difference, strict=True)) for part in parts]
            for name, parts in self._comparison.parts.items()
        }

    @property
    def difference(self) -> float:
        return float(self._comparison.values[0].sum() - self._comparison.values[1].sum())

    @property
    def sentence(self) -> str:
        found, (first, second) = self._comparison, self.sparsifiers
        if not (gap := found.difference):
            return "Nothing can be matched, so the plans do not differ in value."
        if gap.low <= 0 <= gap.high:
            return f"{first} and {second} do not differ beyond chance: {gap.low:+.3f} to {gap.high:+.3f} in the ratio."
        ahead, behind = self.sparsifiers if gap.value > 0 else (second, first)
        size = size_of(gap)
        return f"{ahead} is ahead of {behind} by {size} in the ratio, which is {amount(abs(self.difference))} in value."

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        header = {"graph": self.graph.name, "degree_limit": self.limits.degree, "query_limit": self.limits.queries}
        totals = {"trials": self._comparison.trials, "optimum": float(self._comparison.values[2].sum())}
        lists = {"plans": self.plans, "parts": self.parts, "vertices": self.vertices}
        return header | totals | {"difference": self.difference} | lists

    def plot(self) -> dict[str, Any]:
        """Two matplotlib figures: the ``plans`` on the graph, and the ``reasons`` as bars."""
        from smbench.reports.plan_drawing import plans_figure, reasons_figure

        return {
            "plans": plans_figure(self.graph, self.sparsifiers, self._comparison),
            "reasons": reasons_figure(self.sparsifiers, self._comparison),
        }

    def __repr__(self) -> str:
        Console(file=(shown := io.StringIO()), width=80, color_system=None, force_jupyter=False).print(view_of(self))
        return shown.getvalue().rstrip()


def view_of(explanation: Explanation) -> RenderableType:
    def both(numbers: Any, form: str) -> str:
        return " / ".join(format(number, form) for number in numbers)

    trials = explanation._comparison.trials
    plans = [
        [
            plan["sparsifier"],
            f"{plan['queries']:,}",
            amount(plan["value"]),
            "-" if plan["ratio"] is None else f"{plan['ratio']:.3f}",
        ]
        for plan in explanation.plans
    ]
    shown: list[RenderableType] = [
        text(f"{explanation.graph.name}, {explanation.limits}", "bold"),
        table(["sparsifier", "queries", "value", "ratio"], plans),
        *(BLANK, text(explanation.sentence, "bold")),
    ]
    for name, parts in explanation.parts.items():
        rows = [
            [
                p["group"],
                f"{p['size']:,}",
                both(p["tests"], ","),
                f"{p['difference']:+.3g}",
                f"±{p['difference_high'] - p['difference']:.2g}",
            ]
            for p in parts
        ]
        shown += (
            [BLANK, table([escape(printable(name)), "members", "tests", "difference", "95%"], rows)]
            if len(rows) > 1
            else []
        )
    largest = sorted(explanation.vertices, key=lambda vertex: -abs(vertex["difference"]))[:_SHOWN_VERTICES]
    rows = [
        [v["label"], v["degree"], both(v["tests"], ","), both(v["chances"], ".2f"), f"{v['difference']:+.3g}"]
        for v in largest
    ]
    method = f"over {plural(trials, 'trial')}" if trials else "over all realizations"
    legend = (
        f"Each difference is the value of {' less that of '.join(explanation.sparsifiers)}, {method}. "
        "Tests and chances are those of the first plan and the second; the last chance is with every edge tested. "
        "These are two single plans: `run` averages over an algorithm's own randomness."
    )
    return Group(
        *shown,
        BLANK,
        table(["vertex", "degree", "tests", "chance of a match", "difference"], rows),
        BLANK,
        text(legend, "dim"),
    )


def files_of(explanation: Explanation) -> dict[str, bytes]:
    from smbench.reports.figures import render

    chances = "chance_first", "chance_second", "chance_if_all_tested"
    vertices = [["vertex", "degree", "tests_first", "tests_second", *chances, "difference"]]
    vertices += [
        [str(v["label"]), v["degree"], *v["tests"], *v["chances"], v["difference"]] for v in explanation.vertices
    ]
    keys = "difference", "difference_low", "difference_high"
    parts: list[list[Any]] = [
        ["by", "group", "size", "tests_first", "tests_second", "value_first", "value_second", *keys]
    ]
    for name, own in explanation.parts.items():
        parts += [[name, p["group"], p["size"], *p["tests"], *p["values"], *map(p.get, keys)] for p in own]
    texts = {
        "explanation.json": json.dumps(explanation.to_dict(), allow_nan=False, default=str) + "\n",
        "vertices.csv": "".join(delimited(vertices)),
        "parts.csv": "".join(delimited(parts)),
    }
    images = {
        f"{name}.{end}": image for name, figure in explanation.plot().items() for end, image in render(figure).items()
    }
    return {name: content.encode(errors="backslashreplace") for name, content in texts.items()} | images
