"""The result of `worst`, as Python users hold it."""

import shlex
from dataclasses import dataclass, field
from typing import Any

from smbench.base.errors import plural, printable
from smbench.base.settings import SEARCH_SETTINGS, SETTINGS, singular
from smbench.reports import words
from smbench.study.runs.rows import LIMIT_FIELDS, PROBLEM, Row
from smbench.study.study import Study
from smbench.study.worst.finding import Found


@dataclass(frozen=True, repr=False)
class WorstCase:
    """The worst graph found. Its figures are from trials and generators that the search never saw."""

    _found: Found
    graph: str | None
    """A file, or else a SPEC. `run` reads either."""
    failures: list[dict[str, str]] = field(default_factory=list)
    """For each way in which an algorithm failed: its ``status``, its ``message``, and the simplest ``graph``."""

    @property
    def rows(self) -> list[Row]:
        """The algorithm's, and then its rival's."""
        return self._found.rows

    @property
    def ratio(self) -> float | None:
        return self.rows[0].ratio if self.rows else None

    @property
    def ok(self) -> bool:
        return not self.failures and all(row.status == "ok" for row in self.rows)

    @property
    def sentence(self) -> str:
        if not (blocks := self._found.blocks):
            return "No graph could be measured, as an algorithm failed on each."
        kept = [
            f"{row.label} keeps {words.ratio(row)} ({words.interval(row)})"
            for row in self.rows
            if row.ratio is not None
        ]
        return f"{' and '.join(kept) or 'Nothing could be measured'} on a graph of {blocks.describe()}."

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        records: list[dict[str, Any]] = [
            row.to_dict() | {"sparsifier": row.label} for row in self.rows
        ]
        own, rival, *_ = *records, dict[str, Any](), dict[str, Any]()
        blocks, difference = self._found.blocks, self._found.difference
        interval = (difference and difference.interval) or (None, None, None)
        ratios = "ratio", "ratio_low", "ratio_high"
        return {
            "graph": self.graph,
            "recipe": blocks and str(blocks),
            "vertices": blocks and blocks.n,
            "edges": blocks and blocks.m,
            "description": self.sentence,
            **{
                key: own.get(key)
                for key in ("sparsifier", *ratios, *PROBLEM, *LIMIT_FIELDS.values())
            },
            "rival": rival.get("sparsifier"),
            **{f"rival_{key}": rival.get(key) for key in ratios},
            **dict(zip(("difference", "difference_low", "difference_high"), interval, strict=True)),
            "candidates": self._found.tried,
            "failures": self.failures,
            "rows": [row.to_dict() for row in self.rows],
        }

    def plot(self) -> Any:
        """A matplotlib figure of the graph, with each algorithm's tests."""
        from smbench.reports.block_diagram import block_diagram

        return self._found.blocks and block_diagram(
            self._found.blocks, self.rows, self._found.tests
        )

    def __repr__(self) -> str:
        paragraphs = [self.sentence, *self._reading(), *self._how_to_repeat()]
        paragraphs += [
            f"{row.label}: {row.status}: {row.message}" for row in self.rows if row.status != "ok"
        ]
        paragraphs += [
            f"Found a fault on {one['graph']}: {one['status']}: {one['message']}"
            for one in self.failures
        ]
        return "\n\n".join(map(printable, paragraphs))

    def _how_to_repeat(self) -> list[str]:
        """Nothing if a command cannot name the algorithms, the truth or the rules."""
        study = self._found.study
        if not study or not all(
            isinstance(item, str) for item in (*study.sparsifiers, *study.truth, *study.rules)
        ):
            return []
        given, usual, command = (
            study.record(),
            Study().record(),
            ["smbench", "run", "-g", str(self.graph)],
        )
        for name in "sparsifiers", *SEARCH_SETTINGS:
            if SETTINGS[name].repeated and given[name] != usual[name]:
                for value in given[name] if isinstance(given[name], list) else [given[name]]:
                    command += [
                        f"--{singular(name).replace('_', '-')}",
                        *([] if value is True else [str(value)]),
                    ]
        return [f"To measure it again: {shlex.join(command)}"]

    def _reading(self) -> list[str]:
        if not self.rows:
            return []
        row, difference, said = self.rows[0], self._found.difference, []
        if difference and (interval := difference.interval):
            size = words.size_of(interval)
            verdicts = {
                "worse": f"{row.label} is {size} behind, so that much is lost by the algorithm and not by the budget.",
                "better": f"{row.label} is even {size} ahead of its rival there.",
                "cannot tell": "The two do not differ beyond chance.",
            }
            said.append(verdicts[difference.verdict])
        tried = plural(self._found.tried, "graph")
        method = f"This is the worst of {tried} tried at {row.limits}, {words.setting(row)}, measured on fresh trials."
        return [*said, f"{method} A search is evidence, and no proof that there is no worse graph."]
