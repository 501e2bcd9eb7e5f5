"""Benchmarks over commits, in the terminal."""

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
        yield Group(*(text(f"{commit.hash[:8]}  {commit.subject}") for commit in history.commits), BLANK)
        rows = []
        for trend in history.trends:
            known = [value for value in trend.values if value is not None]
            marks = text(" ".join(history.commits[step.commit].hash[:8] for step in trend.regressions), "bold red")
            rows.append(
                (trend.name, _sparkline(trend, levels), _value(known[0], trend), _value(known[-1], trend), marks)
            )
        yield table(["benchmark", "trend", "first", "last", "worse at"], rows, left=(0, 1, 4))
        for index, commit in enumerate(history.commits):
            steps = [(trend, step) for trend in history.trends for step in trend.regressions if step.commit == index]
            if steps:
                yield Group(BLANK, text(f"Regression at {commit.hash[:8]}: {commit.subject}", "bold red"))
                yield from (text(f"  {t.name}: {_value(s.before, t)} -> {_value(s.after, t)}") for t, s in steps)
        yield BLANK
        yield from (text(f"note: {note}", "yellow") for note in history.notes)
        yield text(f"{plural(history.regressions, 'regression')} in {plural(len(history.commits), 'commit')}.", "bold")


def _sparkline(trend: Trend, levels: str) -> Text:
    """Heights start from 0, so that noise looks flat."""
    highest = max(value or 0 for value in trend.values) or 1
    worse, line = {step.commit for step in trend.regressions}, Text(overflow="fold")
    for index, value in enumerate(trend.values):
        level = " " if value is None else levels[round(max(0, value) / highest * (len(levels) - 1))]
        line.append(level, "red" if index in worse else "cyan")
    return line


def _value(value: float | None, trend: Trend) -> str:
    if value is None:
        return "failed"
    if trend.unit == "bytes":
        return f"{value / 1e6:,.0f} MB"
    return words.duration(value) if trend.unit == "seconds" else words.amount(value)
