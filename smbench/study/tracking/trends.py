"""Reading asv's results, and finding the commits at which a benchmark got worse.

`measurements` reads the results of one commit. `trends_of` lines those of several commits up into a
*trend* for each benchmark, and marks its *regressions*. As everywhere in asv, higher is worse.

A benchmark may have parameters. Each combination of their values is measured apart, and has a
*title* such as ``Suite.time_build(greedy, 3)``.
"""

import itertools
import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

CLOCK_SLACK_SECONDS = 1
"""By how much a saved result may seem older than the run that made it."""

# By what factor a value must rise to count as worse: for memory, and for any other number that a
# benchmark tracks. Times vary most, so the user chooses the factor for those.
_MEMORY_FACTOR = 1.15
_TRACKED_FACTOR = 1.05
_LEAST_CHANGE = 0.003
"""The least absolute rise that counts as worse, for any value but a time.

A ratio moves a little whenever a change shifts the sparsifier's random draws.
"""


@dataclass(frozen=True)
class GitCommit:
    """One of the commits in a `History`.

    Example:
        >>> from smbench.study.tracking.trends import GitCommit
        >>> GitCommit("2fc9aeb", "Try an idea").subject
        'Try an idea'
    """

    hash: str
    """The commit's full hash."""
    subject: str
    """The first line of its message."""


@dataclass(frozen=True)
class Step:
    """A regression: a commit at which a benchmark got worse, or began to fail.

    Example:
        >>> from smbench.study.tracking.trends import Step
        >>> step = Step(commit=2, before=0.5, after=1.5)
        >>> step.after / step.before
        3.0
    """

    commit: int
    """The commit, as an index into `History.commits`."""
    before: float
    """The last value that the benchmark had before."""
    after: float | None
    """Its value at this commit, or ``None`` if it began to fail."""


@dataclass(frozen=True)
class Trend:
    """The values of one benchmark over the commits of a `History`.

    Example:
        >>> from smbench.study.tracking.trends import Step, Trend
        >>> trend = Trend("Suite.time_build", "seconds", [0.5, None, 1.5], [Step(2, 0.5, 1.5)])
        >>> [trend.values[step.commit] for step in trend.regressions]
        [1.5]
    """

    name: str
    """The benchmark's class and method, with the values of any parameters."""
    unit: str
    """The unit of the values, such as ``seconds`` or ``bytes``."""
    values: list[float | None]
    """The value at each commit. It is ``None`` where the benchmark was skipped or failed."""
    regressions: list[Step]
    """The commits at which it got worse."""


@dataclass(frozen=True)
class History:
    """The result of `history`: how each benchmark went over some commits.

    Example:
        >>> from smbench.study.tracking.trends import GitCommit, History, Step, Trend
        >>> commits = [GitCommit("d1e1161", "Start"), GitCommit("2fc9aeb", "Try an idea")]
        >>> trend = Trend("Suite.time_build", "seconds", [0.5, 1.5], [Step(1, 0.5, 1.5)])
        >>> result = History(commits, [trend], notes=[], site=None)
        >>> result.regressions, result.commits[trend.regressions[0].commit].subject
        (1, 'Try an idea')
    """

    commits: list[GitCommit]
    """The commits that were chosen, the oldest first."""
    trends: list[Trend]
    """The trend of each benchmark that worked at any of them, in the order of their names."""
    notes: list[str]
    """Remarks on commits that were skipped or are missing, and on benchmarks that fail."""
    site: str | None
    """The folder of asv's site, or ``None`` if that was not published."""

    @property
    def regressions(self) -> int:
        """The number of regressions in all trends."""
        return sum(len(trend.regressions) for trend in self.trends)


class Measurement(NamedTuple):
    """One benchmark's result at one commit. If it failed, all three numbers are ``None``."""

    value: float | None
    low: float | None
    """The lower quartile of its samples, or the `value` if asv gives no quartile."""
    high: float | None
    """The upper quartile, likewise."""
    unit: str


def measurements(
    file: Path, benchmarks: dict[str, Any], *, since: float, bench: str = ""
) -> Iterator[tuple[str, Measurement]]:
    """Yield the title and the result of each benchmark in asv's file for one commit.

    The file also keeps the results of earlier runs, which are left out.

    Args:
        file: The file of results.
        benchmarks: The contents of asv's ``benchmarks.json``, which has the units.
        since: When the run started, in seconds.
        bench: The pattern by which the run chose its benchmarks. asv dates a benchmark as a whole,
            but keeps the old values of those parameters that the pattern did not select.
    """
    results = json.loads(file.read_bytes())
    for name, row in results["results"].items():
        # A row is a list, and leaves out its last columns if they are empty.
        record = dict(zip(results["result_columns"], row, strict=False))
        started_in_milliseconds = record.get("started_at") or 0
        if started_in_milliseconds < 1000 * (since - CLOCK_SLACK_SECONDS):
            continue

        unit = benchmarks.get(name, {}).get("unit", "")
        params = record.get("params") or []
        as_written = itertools.product(*params)
        as_shown = itertools.product(*map(_unquoted, params))
        for index, (written, shown) in enumerate(zip(as_written, as_shown, strict=True)):
            result = _measurement_at(record, index, unit)
            # asv writes NaN for a benchmark that was skipped, and null for one that failed.
            is_skipped = result.value is not None and math.isnan(result.value)
            if re.search(bench, _title(name, written)) and not is_skipped:
                yield _title(name, shown), result


def _measurement_at(record: dict[str, Any], index: int, unit: str) -> Measurement:
    """Return a benchmark's result for the combination of parameters with this index."""

    def entry(column: str) -> Any:
        entries = record.get(column)
        return entries[index] if entries else None

    value = entry("result")
    return Measurement(value, entry("stats_q_25") or value, entry("stats_q_75") or value, unit)


def _title(name: str, values: Sequence[str]) -> str:
    return f"{name}({', '.join(values)})" if values else name


def _unquoted(values: list[str]) -> list[str]:
    """Return a parameter's values without quotation marks, unless that would make two alike."""
    bare = [value.strip("'") for value in values]
    return bare if len(set(bare)) == len(values) else values


def trends_of(by_commit: Sequence[dict[str, Measurement]], time_factor: float) -> list[Trend]:
    """Return the trend of each benchmark that worked at any commit, sorted by name.

    ``by_commit`` has each commit's results by title. A time counts as worse if it is over
    ``time_factor`` times the one before.
    """
    titles: set[str] = set()
    working: set[str] = set()
    for results in by_commit:
        titles.update(results)
        working.update(title for title, result in results.items() if result.value is not None)
    short_titles = _short_titles(titles)

    trends = []
    for title in sorted(working, key=short_titles.__getitem__):
        series = {
            commit: results[title] for commit, results in enumerate(by_commit) if title in results
        }
        unit = series[max(series)].unit  # as at the latest commit
        values = [results[title].value if title in results else None for results in by_commit]
        regressions = _regressions(series, _factor_for(unit, time_factor))
        trends.append(Trend(short_titles[title], unit, values, regressions))
    return trends


def _short_titles(titles: set[str]) -> dict[str, str]:
    """Return each title without its module, unless another benchmark has that class and method."""
    names = {title.partition("(")[0] for title in titles}
    short_names = {name: ".".join(name.split(".")[-2:]) for name in names}
    counts = Counter(short_names.values())

    short_titles = {}
    for title in titles:
        name, bracket, values = title.partition("(")
        if counts[short_names[name]] == 1:
            name = short_names[name]
        short_titles[title] = name + bracket + values
    return short_titles


def _factor_for(unit: str, time_factor: float) -> float:
    if unit == "seconds":
        return time_factor
    return _MEMORY_FACTOR if unit == "bytes" else _TRACKED_FACTOR


def _regressions(series: dict[int, Measurement], factor: float) -> list[Step]:
    """Return the regressions in one benchmark's results, whose keys are indices of commits.

    After some failures, a result is compared with the last one that worked.
    """
    steps = []
    last_working = None
    for (_, previous), (commit, result) in itertools.pairwise(series.items()):
        if previous.value is not None:
            last_working = previous
        if last_working is None:
            continue
        began_to_fail = result.value is None and previous.value is not None
        if began_to_fail or _is_worse(last_working, result, factor):
            assert last_working.value is not None
            steps.append(Step(commit, last_working.value, result.value))
    return steps


def _is_worse(before: Measurement, after: Measurement, factor: float) -> bool:
    """Return whether a value rose by enough to matter, and by more than its noise."""
    if before.value is None or after.value is None:
        return False
    least_change = 0 if after.unit == "seconds" else _LEAST_CHANGE
    threshold = max(factor * before.value, before.value + least_change)
    quartiles_are_apart = (after.low or 0) > (before.high or 0)
    return after.value > threshold and quartiles_are_apart
