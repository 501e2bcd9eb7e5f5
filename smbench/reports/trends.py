"""Benchmarks over commits, in the terminal."""

from bisect import bisect

from rich.console import Console, ConsoleOptions, Group, RenderResult
from rich.text import Text

from smbench.base.errors import plural
from smbench.reports import words
from smbench.reports.summaries import BLANK, table, text
from smbench.study.tracking.trends import History, Trend


class HistoryReport:
    def __init__(self, history: History) -> None:
        self._history = history

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        history, levels = self._history, "_.-=*#" if options.ascii_only else "▁▂▃▄▅▆▇█"
        yield Group(
            *(text(f"{commit.hash[:8]}  {commit.subject}") for commit in history.commits), BLANK
        )
        rows = []
        for trend in history.trends:
            known = [value for value in trend.values if value is not None]
            marks = text(
                " ".join(history.commits[step.commit].hash[:8] for step in trend.regressions),
                "bold red",
            )
            rows.append(
                (
                    trend.name,
                    _sparkline(trend, levels),
                    _value(known[0], trend),
                    _value(known[-1], trend),
                    marks,
                )
            )
        yield table(["benchmark", "trend", "first", "last", "worse at"], rows, left=(0, 1, 4))
        for index, commit in enumerate(history.commits):
            steps = [
                (trend, step)
                for trend in history.trends
                for step in trend.regressions
                if step.commit == index
            ]
            if steps:
                yield Group(
                    BLANK, text(f"Regression at {commit.hash[:8]}: {commit.subject}", "bold red")
                )
                yield from (
                    text(f"  {t.name}: {_value(s.before, t)} -> {_value(s.after, t)}")
                    for t, s in steps
                )
        yield BLANK
        yield from (text(f"note: {note}", "yellow") for note in history.notes)
        yield text(_conclusion(history), "bold")


def _conclusion(history: History) -> str:
    """The last line. A commit that was not measured must not pass for one that is sound."""
    measured = set()
    for trend in history.trends:
        measured |= {index for index, value in enumerate(trend.values) if value is not None}
        measured |= {step.commit for step in trend.regressions}
    conclusion = f"{plural(history.regressions, 'regression')} in {plural(len(measured), 'commit')}"
    if len(measured) == 1:
        conclusion += ", as there is no other to compare it with"
    if unmeasured := len(history.commits) - len(measured):
        conclusion += f"; {plural(unmeasured, 'commit')} could not be measured"
    return f"{conclusion}."


def _sparkline(trend: Trend, levels: str) -> Text:
    cuts, line = _cuts(trend, len(levels) - 1), Text(overflow="fold")
    worse = {step.commit for step in trend.regressions}
    for index, value in enumerate(trend.values):
        absent = "x" if index in worse else " "
        line.append(
            absent if value is None else levels[bisect(cuts, value)],
            "red" if index in worse else "cyan",
        )
    return line


def _cuts(trend: Trend, count: int) -> list[float]:
    """The values at which the blocks get higher.

    They start from 0, so that noise looks flat. But a trend that got worse takes the whole height, and each of its
    regressions has a cut of its own, so that a small one shows beside a large one.
    """
    known = [value for value in trend.values if value is not None]
    cuts = [(step.before + step.after) / 2 for step in trend.regressions if step.after is not None][
        :count
    ]
    low, high, others = min(known) if cuts else min(0, *known), max(known), count - len(cuts)
    return sorted(
        cuts + [low + (high - low or 1) * (index + 0.5) / others for index in range(others)]
    )


def _value(value: float | None, trend: Trend) -> str:
    if value is None:
        return "failed"
    if trend.unit == "bytes":
        return f"{value / 1e6:,.0f} MB"
    return words.duration(value) if trend.unit == "seconds" else words.amount(value)
