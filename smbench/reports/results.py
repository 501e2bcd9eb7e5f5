"""A run as Python users hold it."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal

from smbench.base.errors import InputError, unknown
from smbench.problem.chances import Chances
from smbench.reports.axes import family_axes
from smbench.reports.published import beside_published
from smbench.study.runs.rows import Run
from smbench.study.runs.standings import Standing, Standings
from smbench.study.runs.summary import FamilyRow
from smbench.study.runs.target_trials import too_few_trials
from smbench.study.runs.verdicts import Contest, Difference

FORMAT = 1


class _DefaultAxis(str):
    """Equal to the released default, yet told from the same word where a caller gives it."""

    __slots__ = ()


_MAIN_AXIS = _DefaultAxis("queries")


@dataclass(frozen=True, repr=False)
class Results(Run):
    """The ``rows`` of a run, with its ``settings`` and ``provenance``. It prints, and shows in a notebook."""

    chances: Chances | None = None
    """From `evaluate`, if they were asked for: ``vertices``, ``groups`` and the ``untested``."""

    @classmethod
    def of(cls, run: Run) -> "Results":
        return cls(**{entry.name: getattr(run, entry.name) for entry in fields(run)})

    @cached_property
    def _standings(self) -> Standings:
        return Standings(self)

    @cached_property
    def warnings(self) -> list[str]:
        """Doubts about graphs and plugins, too few trials for a target, and times that cannot be compared."""
        machines = len(
            {row.machine for row in self.rows if row.machine and row.seconds is not None}
        )
        mixed = (
            [f"the rows were timed on {machines} machines, so do not compare their times"]
            if machines > 1
            else []
        )
        return [*super().warnings, *too_few_trials(self), *mixed]

    @property
    def summary(self) -> list[FamilyRow]:
        """A line of means for each family, setting, budget and sparsifier. Its ``graph`` is the family."""
        return self._standings.summary.lines

    @property
    def ranking(self) -> list[Standing]:
        """The algorithms over all contests, the best first, and the adaptive ones apart."""
        return self._standings.ranking

    def verdicts(self) -> list[Difference]:
        """Like `differences`, but between the lines of the summary, paired by instance."""
        return self._standings.summary.verdicts

    def plot(
        self, x: str = _MAIN_AXIS, y: str = "ratio", *, ax: Any = None, **where: object
    ) -> Any:
        """A matplotlib figure of ``y`` against ``x``.

        ``y`` is ``ratio``, ``difference``, ``seconds``, ``queries``, ``cost``, the plans' largest ``degree``, the
        ``limit`` found for a target, or a metric.
        ``x`` is ``queries``, ``cost``, ``degree``, ``pv``, ``pe``, ``vertices``, ``edges``, or a parameter of a source,
        a sparsifier or a truth. If the study has budgets, it is ``cost`` by default.
        ``where`` keeps only some lines, as in ``pe=0.5`` or ``sparsifier=["edcs", "greedy"]``.
        With ``ax``, it draws on your own axes: one, or one for each panel.
        """
        from smbench.reports.charts import chosen_chart
        from smbench.reports.figures import draw_on, figure_of

        chart = chosen_chart(self, self.summary, None if x is _MAIN_AXIS else x, y, where)
        return figure_of(chart) if ax is None else draw_on(chart, ax)

    def view(self, *, rows: bool = False) -> Any:
        """The terminal's report, for rich to print. ``rows`` adds each instance to a family's means."""
        from smbench.reports.terminal import TerminalReport

        return TerminalReport(self, self._standings, rows=rows)

    def differences(self) -> list[Difference]:
        """Paired differences between all rivals at each budget, corrected for their number."""
        return Contest(self).differences()

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        beside = beside_published(self, self.summary)
        return {
            "format": FORMAT,
            "settings": self.settings,
            "provenance": self.provenance,
            "graphs": self.graphs,
            "notes": self.notes,
            "warnings": self.warnings,
            "reused": self.reused,
            "rows": [row.to_dict() for row in self.rows],
            "summary": [line.to_dict() for line in self.summary],
            "ranking": [entry.to_dict() for entry in self.ranking],
            "ranking_notes": self._standings.notes,
            **({"reads": self.reads} if self.reads else {}),
            **({"tuning": self.tuning} if self.tuning else {}),
            **({"merged": self.merged} if self.merged else {}),
            **({"published": beside.to_dict()} if beside else {}),
            **({"chances": vars(self.chances)} if self.chances else {}),
        }

    def to_frame(self, table: Literal["rows", "summary", "ranking"] = "rows") -> Any:
        """A pandas data frame. Rows gain their family, their graph's size, and its source's parameters.

        Those, a sparsifier's parameters and the metrics each get a column, prefixed only if the name is taken.
        """
        try:
            import pandas
        except ImportError:
            raise ImportError(
                "a data frame needs pandas; install it, or smbench's extra 'pandas'"
            ) from None
        if table not in ("rows", "summary", "ranking"):
            raise InputError(unknown("table", table, ["rows", "summary", "ranking"]))
        frame, items = (
            pandas.DataFrame([item.to_dict() for item in getattr(self, table)]),
            getattr(self, table),
        )
        extras = {
            "metric": [item.metrics for item in items],
            "param": [item.params for item in items],
        }
        if table == "rows":
            frame["family"] = [self.family_of(row.graph) for row in items]
        if table != "ranking":
            families = self.families
            facts = [
                family_axes(self, [item.graph] if table == "rows" else families[item.graph])
                for item in items
            ]
            extras = {"source": facts} | extras
        for prefix, records in extras.items():
            for name in dict.fromkeys(name for record in records for name in record):
                frame[f"{prefix}_{name}" if name in frame else name] = [
                    record.get(name) for record in records
                ]
        return frame

    def __rich__(self) -> Any:
        return self.view()

    def __repr__(self) -> str:
        from smbench.reports.terminal import plain_text

        return plain_text(self.view())

    def _repr_html_(self) -> str:
        from smbench.reports.html import notebook_html

        return notebook_html(self, self._standings)
