"""`Explanation`: the result of `explain`, as Python users hold it, in the terminal, and as files.

`study/explain/comparison.py` measures two plans on one graph. It splits their difference in value
among the vertices. It also groups the vertices or the edges in several ways, such as by degree, and
each group's share of the difference is a *part*. `Explanation` turns the resulting arrays into
plain records. `explanation_tables.py` lays those out, and `plan_drawing.py` draws the figures.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from rich.console import Group, RenderableType

from smbench.base.errors import plural
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.reports import explanation_tables, figure_files
from smbench.reports.formatting import amount, unsigned_difference
from smbench.reports.text_lines import plain_text
from smbench.reports.widgets import BLANK, text
from smbench.study.explain.comparison import GroupDifference, PlanDifference
from smbench.study.runs.rows import limit_fields_of

FILES = [
    "explanation.json",
    "vertices.csv",
    "parts.csv",
    *figure_files("plans"),
    *figure_files("reasons"),
]
"""The names of the files that `files_of` makes, so that a folder can be checked before the work."""


@dataclass(frozen=True, repr=False)
class Explanation:
    """Two plans on one graph, and where the difference in their values comes from.

    `explain` returns one, and printing it gives the command's tables. A plan's *value* is the
    expected weight that it lets you match. Every difference is the first plan's value less the
    second's.

    Example:
        >>> import smbench
        >>> pairs = smbench.Graph(4, [0, 2], [1, 3], weight=[1, 3], p_edge=0.5, p_vertex=1)
        >>> rivals = {"light": lambda *_: [0], "heavy": lambda *_: [1]}
        >>> explanation = smbench.explain(pairs, rivals, queries=1, exact=True)
        >>> [round(plan["value"], 3) for plan in explanation.plans]
        [0.5, 1.5]
        >>> round(explanation.difference, 3)
        -1.0
    """

    graph: Graph
    """The graph on which both plans were made."""
    sparsifiers: tuple[str, str]
    """The names of the two algorithms."""
    limits: Limits
    """The limits that both plans keep to."""
    _comparison: PlanDifference
    """Its ``values`` have a row for each plan, and a third for testing every edge."""

    @property
    def plans(self) -> list[dict[str, Any]]:
        """A record for each of the two plans.

        It has the ``sparsifier``, the ids of the ``edges`` and their number as ``queries``, the
        ``cost``, the ``value``, and the ``ratio`` between ``ratio_low`` and ``ratio_high``. The
        last three are ``None`` if nothing can be matched.
        """
        comparison = self._comparison
        records = []
        for index, plan in enumerate(comparison.plans):
            ratio, low, high = comparison.ratios[index] or (None, None, None)
            record = {
                "sparsifier": self.sparsifiers[index],
                "queries": len(plan),
                "value": float(comparison.values[index].sum()),
                "edges": plan.tolist(),
                "cost": self.limits.cost(self.graph, plan),
                "ratio": ratio,
                "ratio_low": low,
                "ratio_high": high,
            }
            records.append(record)
        return records

    @property
    def vertices(self) -> list[dict[str, Any]]:
        """A record for each vertex.

        It has the ``label``, the ``degree``, the number of ``tests`` under each plan, and its part
        of the ``difference``. Its three ``chances`` of a match are those under the first plan,
        under the second, and with every edge tested.
        """
        graph = self.graph
        comparison = self._comparison
        degrees = graph.degrees().tolist()
        tests = np.column_stack([graph.degrees(plan) for plan in comparison.plans]).tolist()
        chances = comparison.chances.clip(0, 1).T.tolist()
        differences = (comparison.values[0] - comparison.values[1]).tolist()
        return [
            {
                "label": label,
                "degree": degrees[vertex],
                "tests": tests[vertex],
                "chances": chances[vertex],
                "difference": differences[vertex],
            }
            for vertex, label in enumerate(graph.labels)
        ]

    @property
    def parts(self) -> dict[str, list[dict[str, Any]]]:
        """For each way to group the vertices or the edges, such as ``degree``, its groups.

        A group's record has its name as ``group``, its ``size``, its ``tests`` and ``values`` under
        each plan, and its ``difference`` between ``difference_low`` and ``difference_high``. The
        differences of one list add up to the whole `difference`.
        """
        return {
            grouping: [_part_record(part) for part in parts]
            for grouping, parts in self._comparison.parts.items()
        }

    @property
    def difference(self) -> float:
        """The first plan's value less the second's."""
        values = self._comparison.values
        return float(values[0].sum() - values[1].sum())

    @property
    def sentence(self) -> str:
        """A sentence that says which plan is ahead and by how much, if that is beyond chance."""
        first, second = self.sparsifiers
        in_ratio = self._comparison.difference  # between the plans' ratios, with its interval
        if not in_ratio:
            return "Nothing can be matched, so the plans do not differ in value."
        if in_ratio.low <= 0 <= in_ratio.high:
            return (
                f"{first} and {second} do not differ beyond chance: "
                f"{in_ratio.low:+.3f} to {in_ratio.high:+.3f} in the ratio."
            )
        ahead, behind = (first, second) if in_ratio.value > 0 else (second, first)
        return (
            f"{ahead} is ahead of {behind} by {unsigned_difference(in_ratio)} in the ratio, "
            f"which is {amount(abs(self.difference))} in value."
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the explanation as plain data, as ``--json`` prints it.

        Returns:
            A dictionary with the name of the ``graph``, the limits, the number of ``trials``, the
            ``optimum``, and the `difference`, `plans`, `parts` and `vertices`.

        Example:
            >>> import smbench
            >>> rivals = ["greedy", "random"]
            >>> explanation = smbench.explain("florentine", rivals, degree=1, trials=5)
            >>> record = explanation.to_dict()
            >>> record["trials"], len(record["vertices"])
            (5, 15)
        """
        return {
            "graph": self.graph.name,
            **limit_fields_of(self.limits),
            "trials": self._comparison.trials,
            "optimum": float(self._comparison.values[2].sum()),
            "difference": self.difference,
            "plans": self.plans,
            "parts": self.parts,
            "vertices": self.vertices,
        }

    def plot(self) -> dict[str, Any]:
        """Return two figures that show how the plans differ.

        Returns:
            Matplotlib figures by name: ``plans`` draws both plans on the graph, and ``reasons``
            draws the `parts` as bars.

        Example:
            >>> import smbench
            >>> rivals = ["greedy", "random"]
            >>> explanation = smbench.explain("florentine", rivals, degree=1, trials=5)
            >>> list(explanation.plot())
            ['plans', 'reasons']
        """
        from smbench.reports.plan_drawing import plans_figure, reasons_figure

        return {
            "plans": plans_figure(self.graph, self.sparsifiers, self._comparison),
            "reasons": reasons_figure(self.sparsifiers, self._comparison),
        }

    def __repr__(self) -> str:
        return plain_text(view_of(self))


def _part_record(part: GroupDifference) -> dict[str, Any]:
    """Return a part's fields, with its interval spread over three keys."""
    value, low, high = part.difference
    return part._asdict() | {"difference": value, "difference_low": low, "difference_high": high}


def view_of(explanation: Explanation) -> RenderableType:
    """Return what `smbench explain` prints, for rich to print."""
    limits = explanation.limits
    sections: list[RenderableType] = [
        text(f"{explanation.graph.name}, {limits}", "bold"),
        explanation_tables.plans_table(explanation.plans, has_costs=limits.has_costs),
        BLANK,
        text(explanation.sentence, "bold"),
    ]
    for grouping, parts in explanation.parts.items():
        if len(parts) > 1:  # a single group would only repeat the whole difference
            sections += [BLANK, explanation_tables.parts_table(grouping, parts)]
    sections += [BLANK, explanation_tables.vertices_table(explanation.vertices)]
    sections += [BLANK, text(_footnote(explanation), "dim")]
    return Group(*sections)


def _footnote(explanation: Explanation) -> str:
    first, second = explanation.sparsifiers
    trials = explanation._comparison.trials
    method = f"over {plural(trials, 'trial')}" if trials else "over all realizations"
    return (
        f"Each difference is the value of {first} less that of {second}, {method}. "
        "Tests and chances are those of the first plan and the second; "
        "the last chance is with every edge tested. "
        "These are two single plans: `run` averages over an algorithm's own randomness."
    )


def files_of(explanation: Explanation) -> dict[str, bytes]:
    """Return the contents of each of the `FILES`, by its name."""
    from smbench.reports.figures import render

    sparsifiers = explanation.sparsifiers
    texts = {
        "explanation.json": json.dumps(explanation.to_dict(), allow_nan=False, default=str) + "\n",
        "vertices.csv": explanation_tables.vertices_csv(explanation.vertices, sparsifiers),
        "parts.csv": explanation_tables.parts_csv(explanation.parts, sparsifiers),
    }
    files = {name: content.encode(errors="backslashreplace") for name, content in texts.items()}
    for name, figure in explanation.plot().items():
        files |= render(name, figure)
    return files
