"""`Results`: a run as Python users hold it, with methods that sum it up, draw it and export it.

`run`, `evaluate` and `load_run` return one. The saved data are in its base class `Run`. The work of
each method is done in another module. The modules that need matplotlib, jinja2, pandas or rich are
imported only when they are used, so that smbench starts quickly.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal

from smbench.base.errors import InputError, unknown
from smbench.problem.chances import Chances
from smbench.reports.axes import family_axes
from smbench.reports.published import compare_with_published
from smbench.reports.years import records as year_records
from smbench.study.runs.rows import Run
from smbench.study.runs.standings import Standing, Standings
from smbench.study.runs.summary import NESTED_KEYS, FamilyRow
from smbench.study.runs.target_trials import too_few_trials
from smbench.study.runs.verdicts import Difference, RowContests

FORMAT = 1
"""The version of the JSON that `Results.to_dict` gives."""

_TABLES = ("rows", "summary", "ranking", "over_time", "groups")


class _DefaultAxis(str):
    """The type of the defaults for ``x`` and ``y`` in `Results.plot`.

    They were released as "queries" and "ratio", and must stay equal to those texts. But the default
    x is the cost in a study with budgets, and the default y along the match runs is transplants. So
    `plot` must tell a default from the same text that the caller passes. It does so with ``is``,
    which needs an object of its own.
    """

    __slots__ = ()


_MAIN_AXIS = _DefaultAxis("queries")
_MAIN_RESULT = _DefaultAxis("ratio")


@dataclass(frozen=True, repr=False)
class Results(Run):
    """The results of a run: its ``rows``, with its ``settings`` and its ``provenance``.

    `run`, `evaluate` and `load_run` return one. A row is the result of one algorithm on one graph,
    at one setting and under one set of limits. Printing the results gives the same report as the
    command line, and a notebook shows their answer with a figure.

    Example:
        >>> import smbench
        >>> path = smbench.Graph(4, [0, 1, 2], [1, 2, 3], p_edge=0.5, p_vertex=1)
        >>> results = smbench.run(path, "greedy", degree=2, exact=True, debug=True)
        >>> [(row.sparsifier, round(row.ratio, 3)) for row in results.rows]
        [('greedy', 1.0)]
    """

    chances: Chances | None = None
    """Each vertex's chance of a match, if `evaluate` was asked for that, and else ``None``.

    It has a record for each of the ``vertices`` and of the ``groups``, and the labels of the
    ``untested`` vertices that could be matched.
    """

    @classmethod
    def of(cls, run: Run) -> "Results":
        """Return the results that hold a run's data. The data are shared, and not copied.

        Args:
            run: A run as smbench holds it inside, or other results.

        Returns:
            New results with the same fields.

        Example:
            >>> import smbench
            >>> results = smbench.run("florentine", "greedy", degree=1, trials=5, debug=True)
            >>> smbench.Results.of(results).rows is results.rows
            True
        """
        return cls(**{field.name: getattr(run, field.name) for field in fields(run)})

    @cached_property
    def _standings(self) -> Standings:
        return Standings(self)

    @cached_property
    def warnings(self) -> list[str]:
        """The reasons to doubt these results, each as a sentence.

        They concern the graphs, the plugins, too few trials for a target, and times that were
        taken on different machines.
        """
        warnings = [*super().warnings, *too_few_trials(self)]
        machines = {row.machine for row in self.rows if row.machine and row.seconds is not None}
        if len(machines) > 1:
            warnings.append(
                f"the rows were timed on {len(machines)} machines, so do not compare their times"
            )
        return warnings

    @property
    def summary(self) -> list[FamilyRow]:
        """A line of means for each family of graphs, setting, set of limits and algorithm.

        A line has the fields of a row, and its ``graph`` is the name of the family.
        """
        return self._standings.summary.lines

    @property
    def ranking(self) -> list[Standing]:
        """The algorithms by their mean ratio over all contests, the best first.

        Each of the rules has a ranking of its own, in which the adaptive algorithms are ranked
        apart from the one-shot ones. The list holds these rankings one after another.
        """
        return self._standings.ranking

    def differences(self) -> list[Difference]:
        """Return the difference in ratio between each two rival rows, graph by graph.

        Rows are rivals if they share a graph, a setting and limits, and are both one-shot or both
        adaptive. They are compared on the same trials. The intervals are widened for their number,
        so that with 95% confidence all of them hold at once.

        Returns:
            The differences. Each has the ``first`` and the ``second`` row, of which the first has
            the higher ratio, and an ``interval`` and a ``verdict``.

        Example:
            >>> import smbench
            >>> pairs = smbench.Graph(4, [0, 2], [1, 3], weight=[1, 3], p_edge=1, p_vertex=1)
            >>> rivals = {"light": lambda *_: [0], "heavy": lambda *_: [1]}
            >>> results = smbench.run(pairs, rivals, queries=1, exact=True, debug=True)
            >>> (difference,) = results.differences()
            >>> difference.first.label, difference.verdict, round(difference.interval.value, 3)
            ('heavy', 'better', 0.5)
        """
        return RowContests(self).differences()

    def verdicts(self) -> list[Difference]:
        """Return the difference in mean ratio between each two rivals, family by family.

        This is like `differences`, but between the lines of the `summary`. Two algorithms are
        compared on the same graphs of the family.

        Returns:
            The differences, whose ``first`` and ``second`` are lines of the summary.

        Example:
            >>> import smbench
            >>> family = "erdos-renyi:n=10:m=20:seed=1..3"
            >>> results = smbench.run(family, ["greedy", "random"], degree=1, trials=5, debug=True)
            >>> len(results.differences()), len(results.verdicts())
            (3, 1)
        """
        return self._standings.verdicts

    def plot(
        self, x: str = _MAIN_AXIS, y: str = _MAIN_RESULT, *, ax: Any = None, **where: object
    ) -> Any:
        """Return a figure of ``y`` against ``x``, with a curve for each algorithm.

        It shows the lines of the `summary`, in a panel for each family and setting.

        A study over several match runs has more axes. Against any ``x``, ``y`` may be
        ``transplants`` or ``transplants_difference``. Along ``x="run"`` it is ``transplants``,
        ``tests`` or ``waiting``, and along ``x="group"`` it is ``matched`` or ``wait``. The
        ``queries`` and the ``cost`` are those of one run.

        Args:
            x: One of ``queries``, ``cost``, ``degree``, ``pv``, ``pe``, ``vertices`` and ``edges``,
                or a parameter of a source, a sparsifier or a truth. If the study has budgets, it is
                ``cost`` by default.
            y: One of ``ratio``, ``difference`` (from the baseline), ``seconds``, ``queries``,
                ``cost``, ``degree`` (the plans' largest) and ``limit`` (that was found for a
                target), or a metric.
            ax: Your own matplotlib axes to draw on: one, or one for each panel.
            **where: The values of the lines to keep, as in ``pe=0.5`` or
                ``sparsifier=["edcs", "greedy"]``.

        Returns:
            A new matplotlib figure, or that of ``ax``.

        Raises:
            InputError: If an axis or a value is not in these results, if ``y`` is no number, or if
                ``ax`` has fewer axes than there are panels.

        Example:
            >>> import smbench
            >>> results = smbench.run("florentine", "greedy", queries=[2, 4], trials=5, debug=True)
            >>> (panel,) = results.plot("queries", "ratio").axes
            >>> panel.get_xlabel(), panel.get_ylabel()
            ('queries', 'ratio')
        """
        from smbench.reports.charts import chosen_chart
        from smbench.reports.figures import draw_on, figure_of

        given_x = None if x is _MAIN_AXIS else x
        given_y = None if y is _MAIN_RESULT else y
        chart = chosen_chart(self, self.summary, given_x, given_y, where)
        return figure_of(chart) if ax is None else draw_on(chart, ax)

    def view(self, *, rows: bool = False, full: bool = False) -> Any:
        """Return the report that the command line prints, in its colours and at any width.

        A report of over 100 lines gives way to an overview, unless ``rows`` or ``full`` is true.

        Args:
            rows: Whether to show each graph's own rows, after the means of its family.
            full: Whether to show every table of a large study.

        Returns:
            An object for the library rich to print.

        Example:
            >>> import io, rich, smbench
            >>> results = smbench.run("florentine", "greedy", degree=1, trials=5, debug=True)
            >>> report = io.StringIO()
            >>> rich.print(results.view(rows=True), file=report)
            >>> "95% interval" in report.getvalue()
            True
        """
        from smbench.reports.terminal import TerminalReport

        return TerminalReport(self, self._standings, rows=rows, full=full)

    def to_dict(self) -> dict[str, Any]:
        """Return the results as plain data, as ``--json`` prints them.

        Returns:
            A dictionary with the ``settings``, the ``rows``, the ``summary``, the ``ranking`` and
            more. It has ``reads``, ``tuning``, ``merged``, ``published`` and ``chances`` only if
            the run has those.

        Example:
            >>> import smbench
            >>> results = smbench.run("florentine", "greedy", degree=1, trials=5, debug=True)
            >>> results.to_dict()["rows"][0]["degree_limit"]
            1
        """
        record = {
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
        }
        if self.reads:
            record["reads"] = self.reads
        if self.tuning:
            record["tuning"] = self.tuning
        if self.merged:
            record["merged"] = self.merged
        if comparison := compare_with_published(self, self.summary):
            record["published"] = comparison.to_dict()
        if self.chances:
            record["chances"] = vars(self.chances)
        return record

    def to_frame(
        self, table: Literal["rows", "summary", "ranking", "over_time", "groups"] = "rows"
    ) -> Any:
        """Return the rows, the summary or the ranking as a pandas data frame.

        Each metric and each parameter of a sparsifier gets a column. The rows and the summary also
        have their family, the size of their graphs, and the parameters of the graphs' source. If
        the name of such a column is taken, it gets the prefix ``metric_``, ``param_`` or
        ``source_``.

        In a study over several match runs, the summary's ``over_time`` and ``groups`` are tables of
        their own, with a row for each line and match run, or for each line and group.

        Args:
            table: ``"rows"``, ``"summary"``, ``"ranking"``, ``"over_time"`` or ``"groups"``.

        Returns:
            A data frame with one row for each item of that table.

        Raises:
            ImportError: If pandas is not installed.
            InputError: If there is no such table.

        Example:
            >>> import smbench
            >>> results = smbench.run("florentine", "greedy", degree=[1, 2], trials=5, debug=True)
            >>> results.to_frame()[["degree_limit", "vertices"]].values.tolist()
            [[1, 15], [2, 15]]
        """
        try:
            import pandas
        except ImportError:
            raise ImportError(
                "a data frame needs pandas; install it, or smbench's extra 'pandas'"
            ) from None
        if table not in _TABLES:
            raise InputError(unknown("table", table, _TABLES))

        if table == "over_time":
            records = year_records.over_time_records(self.summary)
            return pandas.DataFrame(list(records), columns=year_records.OVER_TIME_COLUMNS)
        if table == "groups":
            records = year_records.group_records(self.summary)
            return pandas.DataFrame(list(records), columns=year_records.GROUP_COLUMNS)

        items = getattr(self, table)
        frame = pandas.DataFrame([item.to_dict() for item in items])
        frame = frame.drop(columns=list(NESTED_KEYS), errors="ignore")
        if table == "rows":
            frame["family"] = [self.family_of(row.graph) for row in items]
            _add_columns(frame, "source", [family_axes(self, [row.graph]) for row in items])
        elif table == "summary":
            graphs_by_family = self.families
            sources = [family_axes(self, graphs_by_family[line.graph]) for line in items]
            _add_columns(frame, "source", sources)
        _add_columns(frame, "metric", [item.metrics for item in items])
        _add_columns(frame, "param", [item.params for item in items])
        return frame

    def __rich__(self) -> Any:
        return self.view(full=bool(self.settings.get("full")))

    def __repr__(self) -> str:
        from smbench.reports.text_lines import plain_text

        return plain_text(self.__rich__())

    def _repr_html_(self) -> str:
        from smbench.reports.html import notebook_html

        return notebook_html(self, self._standings)


def _add_columns(frame: Any, prefix: str, records: list[dict[str, Any]]) -> None:
    """Add a column for each key in ``records``, which has one record for each row of the frame."""
    names = dict.fromkeys(name for record in records for name in record)
    for name in names:
        title = f"{prefix}_{name}" if name in frame else name
        frame[title] = [record.get(name) for record in records]
