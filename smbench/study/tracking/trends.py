"""Reading asv's results, and finding the commits at which a benchmark got worse."""

import itertools
import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

# Timings vary most. A ratio moves a little whenever a change shifts the sparsifier's random draws.
_FACTORS = {"bytes": 1.15}
_TRACKED_FACTOR = 1.05
_LEAST_CHANGE = 0.003
_COLUMNS = ("result", "stats_q_25", "stats_q_75")


@dataclass(frozen=True)
class GitCommit:
    hash: str
    subject: str


@dataclass(frozen=True)
class Step:
    commit: int
    """An index into the history's commits."""
    before: float
    after: float | None
    """``None`` if the benchmark began to fail."""


@dataclass(frozen=True)
class Trend:
    name: str
    unit: str
    values: list[float | None]
    """One for each commit; ``None`` where it was skipped or failed."""
    regressions: list[Step]


@dataclass(frozen=True)
class History:
    commits: list[GitCommit]
    trends: list[Trend]
    notes: list[str]
    site: str | None

    @property
    def regressions(self) -> int:
        return sum(len(trend.regressions) for trend in self.trends)


class Measurement(NamedTuple):
    """A value with its quartiles; all ``None`` for a failure."""

    value: float | None
    low: float | None
    high: float | None
    unit: str


def measurements(
    file: Path, benchmarks: dict[str, Any], *, since: float, bench: str = ""
) -> Iterator[tuple[str, Measurement]]:
    """One commit's results from a time on. Their rows are positional, and leave out trailing columns.

    asv dates a benchmark as a whole, and keeps the old values of the parameters that ``bench`` did not select.
    """
    results = json.loads(file.read_bytes())
    for name, row in results["results"].items():
        record = dict(zip(results["result_columns"], row, strict=False))
        if (record.get("started_at") or 0) < 1000 * (since - 1):
            continue
        unit, params = benchmarks.get(name, {}).get("unit", ""), record.get("params") or []
        choices = zip(
            itertools.product(*params), itertools.product(*map(_unquoted, params)), strict=True
        )
        for index, (as_asv_writes, choice) in enumerate(choices):
            value, low, high = (
                (record.get(key) or [None] * (index + 1))[index] for key in _COLUMNS
            )
            is_skipped = value is not None and math.isnan(value)
            if re.search(bench, _title(name, as_asv_writes)) and not is_skipped:
                yield _title(name, choice), Measurement(value, low or value, high or value, unit)


def _title(name: str, choice: Sequence[str]) -> str:
    return f"{name}({', '.join(choice)})" if choice else name


def _unquoted(values: list[str]) -> list[str]:
    """Unless that would make two alike."""
    bare = [value.strip("'") for value in values]
    return bare if len(set(bare)) == len(values) else values


def _short_names(titles: set[str]) -> dict[str, str]:
    """The class and the method, where no other benchmark has the same two."""
    names = {title.partition("(")[0] for title in titles}
    short = {name: ".".join(name.split(".")[-2:]) for name in names}
    counts = Counter(short.values())
    parts = {title: title.partition("(") for title in titles}
    return {
        title: (short[name] if counts[short[name]] == 1 else name) + "".join(rest)
        for title, (name, *rest) in parts.items()
    }


def trends_of(by_commit: Sequence[dict[str, Measurement]], time_factor: float) -> list[Trend]:
    trends, shown = [], _short_names({name for found in by_commit for name in found})
    working = {
        name
        for found in by_commit
        for name, measured in found.items()
        if measured.value is not None
    }
    for name in sorted(working, key=shown.__getitem__):
        series = [(index, found[name]) for index, found in enumerate(by_commit) if name in found]
        unit, steps, last = series[-1][1].unit, [], None
        factor = time_factor if unit == "seconds" else _FACTORS.get(unit, _TRACKED_FACTOR)
        for (_, previous), (index, measured) in itertools.pairwise(series):
            last = previous if previous.value is not None else last
            began_to_fail = measured.value is None and previous.value is not None
            if (
                last
                and last.value is not None
                and (began_to_fail or _is_worse(last, measured, factor))
            ):
                steps.append(Step(index, last.value, measured.value))
        trends.append(
            Trend(
                shown[name],
                unit,
                [found[name].value if name in found else None for found in by_commit],
                steps,
            )
        )
    return trends


def _is_worse(before: Measurement, after: Measurement, factor: float) -> bool:
    """Higher is worse, as everywhere in asv."""
    if before.value is None or after.value is None:
        return False
    least = 0 if after.unit == "seconds" else _LEAST_CHANGE
    return after.value > max(factor * before.value, before.value + least) and (after.low or 0) > (
        before.high or 0
    )
