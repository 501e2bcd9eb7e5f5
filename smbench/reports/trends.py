"""What `smbench history` prints: how each benchmark moved over some commits.

A `Trend` is one benchmark's value at each commit, and a *regression* is a commit at which it got
worse. `study/tracking/trends.py` finds both. Here a trend is drawn as a *sparkline*: one character
for each commit, whose height shows the value. A regression's ``commit`` is an index into the
history's commits.
"""

from bisect import bisect
from collections.abc import Iterator

from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.text import Text

from smbench.base.errors import plural
from smbench.reports.formatting import amount, duration
from smbench.reports.widgets import BLANK, table, text
from smbench.study.tracking.trends import GitCommit, History, Trend

# The characters of a sparkline, from low to high.
_LEVELS = "▁▂▃▄▅▆▇█"
_ASCII_LEVELS = "_.-=*#"
_HASH_LENGTH = 8


class HistoryReport:
    """The view of a history, for rich to print. It suits itself to a terminal without Unicode."""

    def __init__(self, history: History) -> None:
        self._history = history

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        history = self._history
        commits = [text(f"{_short_hash(commit)}  {commit.subject}") for commit in history.commits]
        yield Group(*commits, BLANK)

        levels = _ASCII_LEVELS if options.ascii_only else _LEVELS
        rows = [_trend_cells(history, trend, levels) for trend in history.trends]
        yield table(["benchmark", "trend", "first", "last", "worse at"], rows, left=(0, 1, 4))

        for index in range(len(history.commits)):
            yield from _regressions_at(history, index)
        yield BLANK
        for note in history.notes:
            yield text(f"note: {note}", "yellow")
        yield text(_conclusion(history), "bold")


def _short_hash(commit: GitCommit) -> str:
    return commit.hash[:_HASH_LENGTH]


def _trend_cells(history: History, trend: Trend, levels: str) -> list[object]:
    measured = [value for value in trend.values if value is not None]
    first = _value_text(measured[0], trend.unit)
    last = _value_text(measured[-1], trend.unit)
    worse_at = " ".join(_short_hash(history.commits[step.commit]) for step in trend.regressions)
    return [trend.name, _sparkline(trend, levels), first, last, text(worse_at, "bold red")]


def _regressions_at(history: History, index: int) -> Iterator[RenderableType]:
    """Yield a heading and a line for each benchmark that got worse at one commit, if any did."""
    lines = []
    for trend in history.trends:
        for step in trend.regressions:
            if step.commit == index:
                before = _value_text(step.before, trend.unit)
                after = _value_text(step.after, trend.unit)
                lines.append(text(f"  {trend.name}: {before} -> {after}"))
    if lines:
        commit = history.commits[index]
        heading = f"Regression at {_short_hash(commit)}: {commit.subject}"
        yield Group(BLANK, text(heading, "bold red"))
        yield from lines


def _conclusion(history: History) -> str:
    """Return the last line. A commit that was not measured must not pass for one that is sound."""
    measured = set()
    for trend in history.trends:
        measured |= {index for index, value in enumerate(trend.values) if value is not None}
        # A commit at which a benchmark began to fail has no value, but it was measured.
        measured |= {step.commit for step in trend.regressions}

    conclusion = f"{plural(history.regressions, 'regression')} in {plural(len(measured), 'commit')}"
    if len(measured) == 1:
        conclusion += ", as there is no other to compare it with"
    if unmeasured := len(history.commits) - len(measured):
        conclusion += f"; {plural(unmeasured, 'commit')} could not be measured"
    return f"{conclusion}."


def _sparkline(trend: Trend, levels: str) -> Text:
    """Return a character for each commit: red at a regression, and an x where failures began."""
    thresholds = _level_thresholds(trend, len(levels) - 1)
    regressed = {step.commit for step in trend.regressions}
    line = Text(overflow="fold")
    for index, value in enumerate(trend.values):
        if value is not None:
            character = levels[bisect(thresholds, value)]
        elif index in regressed:
            character = "x"
        else:
            character = " "
        line.append(character, "red" if index in regressed else "cyan")
    return line


def _level_thresholds(trend: Trend, count: int) -> list[float]:
    """Return the ``count`` values at which a sparkline goes up by one level, in rising order.

    The scale starts from 0, so that noise looks flat. But a trend that got worse takes the whole
    height, and each of its regressions has a threshold of its own, half way between the values
    before and after it, so that a small one shows beside a large one. The other thresholds are
    spread evenly.
    """
    midpoints = [
        (step.before + step.after) / 2 for step in trend.regressions if step.after is not None
    ]
    at_regressions = midpoints[:count]

    measured = [value for value in trend.values if value is not None]
    low = min(measured) if at_regressions else min(0, *measured)
    span = (max(measured) - low) or 1  # so that a flat trend's thresholds lie above its values
    remaining = count - len(at_regressions)
    evenly_spread = [low + span * (index + 0.5) / remaining for index in range(remaining)]
    return sorted(at_regressions + evenly_spread)


def _value_text(value: float | None, unit: str) -> str:
    if value is None:
        return "failed"
    if unit == "bytes":
        return f"{value / 1e6:,.0f} MB"
    if unit == "seconds":
        return duration(value)
    return amount(value)
