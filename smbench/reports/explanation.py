"""The result of `explain`, as Python users hold it, as the terminal shows it, and as files."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from rich.console import Group, RenderableType

from smbench.base.errors import plural
from smbench.files.writing import delimited
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.reports import figure_files
from smbench.reports.summaries import BLANK, table, text
from smbench.reports.terminal import plain_text
from smbench.reports.words import amount, fraction, size_of
from smbench.study.explain.comparison import PlanDifference
from smbench.study.runs.rows import fields_of

FILES = [
    "explanation.json",
    "vertices.csv",
    "parts.csv",
    *figure_files("plans"),
    *figure_files("reasons"),
]
_SHOWN_VERTICES = 6


@dataclass(frozen=True, repr=False)
class Explanation:
    """Two plans on one graph. Every difference is the first plan's value less the second's."""

    graph: Graph
    sparsifiers: tuple[str, str]
    limits: Limits
    _comparison: PlanDifference

    @property
    def plans(self) -> list[dict[str, Any]]:
        """For each: the ``sparsifier``, its ``edges``, ``cost`` and ``value``, and its ``ratio`` with the interval."""
        found = self._comparison
        return [
            {
                "sparsifier": name,
                "queries": len(plan),
                "value": float(values.sum()),
                "edges": plan.tolist(),
            }
            | {"cost": self.limits.cost(self.graph, plan)}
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
        chances, gaps = (
            found.chances.clip(0, 1).T.tolist(),
            (found.values[0] - found.values[1]).tolist(),
        )
        return [
            {
                "label": label,
                "degree": degree,
                "tests": tests[v],
                "chances": chances[v],
                "difference": gaps[v],
            }
            for v, (label, degree) in enumerate(
                zip(graph.labels, graph.degrees().tolist(), strict=True)
            )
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
        header = {"graph": self.graph.name, **fields_of(self.limits)}
        totals = {
            "trials": self._comparison.trials,
            "optimum": float(self._comparison.values[2].sum()),
        }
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
        return plain_text(view_of(self))


def view_of(explanation: Explanation) -> RenderableType:
    amounts = ["cost", "value"] if explanation.limits.has_costs else ["value"]

    def both(numbers: Any, form: str) -> str:
        return " / ".join(format(number, form) for number in numbers)

    def plan_cells(plan: dict[str, Any]) -> list[str]:
        return [
            plan["sparsifier"],
            f"{plan['queries']:,}",
            *(amount(plan[key]) for key in amounts),
            fraction(plan["ratio"]),
        ]

    def part_cells(part: dict[str, Any]) -> list[str]:
        gap, margin = part["difference"], part["difference_high"] - part["difference"]
        return [
            part["group"],
            f"{part['size']:,}",
            both(part["tests"], ","),
            f"{gap:+.3g}",
            f"±{margin:.2g}",
        ]

    trials = explanation._comparison.trials
    shown: list[RenderableType] = [
        text(f"{explanation.graph.name}, {explanation.limits}", "bold"),
        table(["sparsifier", "queries", *amounts, "ratio"], map(plan_cells, explanation.plans)),
        *(BLANK, text(explanation.sentence, "bold")),
    ]
    for name, parts in explanation.parts.items():
        if len(parts) > 1:
            shown += [
                BLANK,
                table([name, "members", "tests", "difference", "95%"], map(part_cells, parts)),
            ]
    largest = sorted(explanation.vertices, key=lambda vertex: -abs(vertex["difference"]))[
        :_SHOWN_VERTICES
    ]
    rows = [
        [
            v["label"],
            v["degree"],
            both(v["tests"], ","),
            both(v["chances"], ".2f"),
            f"{v['difference']:+.3g}",
        ]
        for v in largest
    ]
    method = f"over {plural(trials, 'trial')}" if trials else "over all realizations"
    legend = (
        f"Each difference is the value of {' less that of '.join(explanation.sparsifiers)}, {method}. "
        "Tests and chances are those of the first plan and the second; the last chance is with every edge tested. "
        "These are two single plans: `run` averages over an algorithm's own randomness."
    )
    shown += [BLANK, table(["vertex", "degree", "tests", "chance of a match", "difference"], rows)]
    return Group(*shown, BLANK, text(legend, "dim"))


def files_of(explanation: Explanation) -> dict[str, bytes]:
    from smbench.reports.figures import render

    chances = "chance_first", "chance_second", "chance_if_all_tested"
    vertices = [["vertex", "degree", "tests_first", "tests_second", *chances, "difference"]]
    vertices += [
        [str(v["label"]), v["degree"], *v["tests"], *v["chances"], v["difference"]]
        for v in explanation.vertices
    ]
    keys = "difference", "difference_low", "difference_high"
    parts: list[list[Any]] = [
        ["by", "group", "size", "tests_first", "tests_second", "value_first", "value_second", *keys]
    ]
    for name, own in explanation.parts.items():
        parts += [
            [name, p["group"], p["size"], *p["tests"], *p["values"], *map(p.get, keys)] for p in own
        ]
    texts = {
        "explanation.json": json.dumps(explanation.to_dict(), allow_nan=False, default=str) + "\n",
        "vertices.csv": _with_names(vertices, explanation.sparsifiers),
        "parts.csv": _with_names(parts, explanation.sparsifiers),
    }
    files = {name: content.encode(errors="backslashreplace") for name, content in texts.items()}
    for name, figure in explanation.plot().items():
        files |= render(name, figure)
    return files


def _with_names(table: list[list[Any]], sparsifiers: tuple[str, str]) -> str:
    """Return a table as CSV, with two more columns that say which sparsifier is the first and which the second."""
    header, *rows = table
    return "".join(
        delimited([[*header, "first", "second"], *([*row, *sparsifiers] for row in rows)])
    )
