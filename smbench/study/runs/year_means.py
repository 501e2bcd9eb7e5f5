"""The means that a line of the summary has if its rows are about several match runs.

A *history* is one graph of a family, and each has a row. The interval of a mean over histories has
two parts. One is the spread between them. The other is the error that they have in common, because
they all use the same random numbers for their trials. `statistics/means.py` measures that part from
the weights of the trials. Of the other figures a row saves only a standard error, so we take the
same share of their variance to be in common.

A *margin* is half the width of a 95% interval. `summary.py` calls `fields_over_years`.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from smbench.model.groups import OTHERS
from smbench.problem.statistics.intervals import Interval, Spread, spread_of_mean, standard_error
from smbench.problem.statistics.means import Estimate, gap, spreads_of
from smbench.problem.statistics.sample import Sample
from smbench.study.runs.rows import SERIES_OVER_TIME, Row, grouped

GroupEntry = dict[str, Any]
"""The figures of one group of patients, as in `Row.groups` or in a line's."""

_EntriesByName = dict[str, GroupEntry]
"""One history's groups by one column."""


class Mean(NamedTuple):
    """A mean over trials, and over histories if there are several."""

    value: float
    error: float
    """Its standard error."""
    margin: float | None
    """It is ``None`` for a single trial of a single history, which shows no spread."""


class Trials(NamedTuple):
    """The trials behind some histories' rows."""

    number: int
    """The fewest that any row has."""
    common_share: float
    """The share of a figure's variance over the trials that all the histories have in common."""
    observations: int
    """From how many observations that part was estimated, as in `Spread`."""

    @classmethod
    def all_in_common(cls, number: int) -> "Trials":
        """Return trials whose whole error counts, as that of a single history does."""
        return cls(number, 1.0, number)

    @classmethod
    def of(cls, rows: Sequence[Row], samples: Sequence[Sample] = ()) -> "Trials":
        """Return those of some rows. Without a sample for each, all error counts as common."""
        number = min(row.trials or 1 for row in rows)
        if len(rows) == 1 or len(samples) < len(rows):
            return cls.all_in_common(number)

        weights = [_weight_of(sample) for sample in samples]
        typical_error = np.mean([standard_error(weight.by_trial) for weight in weights])
        if not typical_error:
            return cls.all_in_common(number)
        _, in_common, _ = spreads_of([weights], weights=[1])
        share = min(1.0, float(in_common.variance / typical_error**2))
        return cls(number, share, in_common.observations)


def _weight_of(sample: Sample) -> Estimate:
    """Return the mean weight that was matched, with each trial's part in it."""
    weights = sample.optimum - sample.loss
    mean = float(weights.mean())
    return Estimate(mean, weights - mean, by_repeat=np.zeros(1), unseen=0)


def mean_of(values: Sequence[float], errors: Sequence[float], trials: Trials) -> Mean:
    """Return the mean of the histories' values, each with its standard error over the trials."""
    between = spread_of_mean(np.array(values, float))
    in_common = Spread(trials.common_share * float(np.mean(errors)) ** 2, trials.observations)
    error = math.sqrt(between.variance + in_common.variance)
    margin = math.sqrt(between.squared_margin() + in_common.squared_margin())
    shows_spread = len(values) > 1 or trials.number > 1
    return Mean(float(np.mean(values)), error, margin if shows_spread else None)


def mean_transplants(rows: Sequence[Row], trials: Trials) -> Mean:
    """Return the mean of the transplants in some rows, each of another history."""
    values = [row.transplants or 0 for row in rows]
    errors = [row.transplants_se or 0 for row in rows]
    return mean_of(values, errors, trials)


def fields_over_years(rows: Sequence[Row], samples: Sequence[Sample] = ()) -> dict[str, Any]:
    """Return a line's fields from ``transplants`` on.

    ``rows`` has one row for each history, and ``samples`` the values of their trials.
    """
    trials = Trials.of(rows, samples)
    transplants = mean_transplants(rows, trials)
    low = high = None
    if transplants.margin is not None:
        low = max(0.0, transplants.value - transplants.margin)
        high = transplants.value + transplants.margin

    of_hindsight = [row.optimum_transplants for row in rows]
    optimum_transplants = None
    if None not in of_hindsight:
        optimum_transplants = float(np.mean(np.array(of_hindsight, float)))
    return {
        "transplants": transplants.value,
        "transplants_se": transplants.error,
        "transplants_margin": transplants.margin,
        "transplants_low": low,
        "transplants_high": high,
        "optimum_transplants": optimum_transplants,
        "optimum_is_bound": any(row.optimum_is_bound for row in rows),
        "over_time": _mean_over_time(rows, trials),
        "groups": _mean_groups(rows, trials),
    }


def _mean_over_time(rows: Sequence[Row], trials: Trials) -> dict[str, list[Any]]:
    """Return the mean of each series, with the lists ``NAME_se`` and ``NAME_margin``."""
    records = [row.over_time for row in rows if row.over_time]
    over_time: dict[str, list[Any]] = {}
    for name in SERIES_OVER_TIME:
        values_by_run = zip(*(record[name] for record in records), strict=True)
        errors_by_run = zip(*(record[f"{name}_se"] for record in records), strict=True)
        means = [
            mean_of(values, errors, trials)
            for values, errors in zip(values_by_run, errors_by_run, strict=True)
        ]
        over_time[name] = [mean.value for mean in means]
        over_time[f"{name}_se"] = [mean.error for mean in means]
        over_time[f"{name}_margin"] = [mean.margin for mean in means]
    return over_time


# Groups of patients


def _mean_groups(rows: Sequence[Row], trials: Trials) -> list[GroupEntry]:
    """Return an entry for each group. That of a single history among several names its ``graph``.

    Each history cuts a column of numbers into bands of its own. Where those differ, the histories
    are not averaged, and each keeps its entries.
    """
    histories_by_column: dict[str, dict[str, _EntriesByName]] = {}
    for row in rows:
        entries_by_column = grouped(row.groups or (), lambda entry: str(entry["column"]))
        for column, entries in entries_by_column.items():
            histories_by_column.setdefault(column, {})[row.graph] = _by_name(entries)

    means = []
    for column, by_graph in histories_by_column.items():
        histories = list(by_graph.values())
        if _have_common_groups(histories):
            means += _means_of_column(column, None, histories, trials)
        else:
            for graph, history in by_graph.items():
                means += _means_of_column(column, graph, [history], trials)
    return means


def _by_name(entries: Sequence[GroupEntry]) -> _EntriesByName:
    """Return entries by their names. A repeated one, as of two close numbers, gets a number."""
    by_name: _EntriesByName = {}
    for number, entry in enumerate(entries, 1):
        name = entry["group"]
        while name in by_name:
            name += f" ({number})"
        by_name[name] = entry
    return by_name


def _have_common_groups(histories: Sequence[_EntriesByName]) -> bool:
    """Return whether the histories divide their patients alike, though some may lack a group.

    A group's name says who is in it, so groups of one name are the same. The exception is that of
    all other texts, whose members depend on which texts have a group of their own.
    """
    names = [set(history) for history in histories]
    in_any = set.union(*names)
    in_all = set.intersection(*names)
    if OTHERS in in_any:
        return in_all == in_any
    return 2 * len(in_all) >= len(in_any)


def _names_in_order(histories: Sequence[_EntriesByName]) -> list[str]:
    """Return the names of all groups, each after the one that it follows in its history."""
    names: list[str] = []
    for history in sorted(histories, key=len, reverse=True):
        place = 0
        for name in history:
            if name not in names:
                names.insert(place, name)
            place = names.index(name) + 1
    return names


def _means_of_column(
    column: str, graph: str | None, histories: Sequence[_EntriesByName], trials: Trials
) -> list[GroupEntry]:
    """Return each group's means, over the histories that have it."""
    means = []
    for name in _names_in_order(histories):
        entries = [history[name] for history in histories if name in history]
        mean: GroupEntry = {"column": column, "group": name, "graph": graph}
        mean["instances"] = len(entries)
        mean["patients"] = float(np.mean([entry["patients"] for entry in entries]))
        mean |= _mean_figure(entries, "matched", trials)
        mean |= _mean_figure(entries, "wait", trials)
        if not _shows_spread_of_waits(entries, trials):
            mean["wait_margin"] = None
        means.append(mean)
    return means


def _shows_spread_of_waits(entries: Sequence[GroupEntry], trials: Trials) -> bool:
    """Return whether enough of a group were matched to give its wait a margin.

    That takes two matches, in two histories if there are several. Else the margin would seem small.
    """
    if len(entries) > 1:
        return sum(entry["wait"] is not None for entry in entries) > 1
    (entry,) = entries
    match_count: float = entry["matched"] * entry["patients"] * trials.number
    return round(match_count) > 1


def _mean_figure(
    entries: Sequence[GroupEntry], key: str, trials: Trials
) -> dict[str, float | None]:
    """Return the mean of one figure, with its error and margin, over the entries that have it."""
    keys = key, f"{key}_se", f"{key}_margin"
    known = [entry for entry in entries if entry[key] is not None]
    if not known:
        return dict.fromkeys(keys)
    values = [entry[key] for entry in known]
    errors = [entry[f"{key}_se"] for entry in known]
    if len(known) == 1:  # no spread between histories shows the rest of its error
        trials = Trials.all_in_common(trials.number)
    return dict(zip(keys, mean_of(values, errors, trials), strict=True))


# The difference from a baseline


def transplants_gap(
    ours: Sequence[tuple[Row, Sample]], theirs: Sequence[tuple[Row, Sample]], alpha: float
) -> Interval:
    """Return our transplants less theirs, paired by history and by trial.

    Both have a row with its sample for each history. A sample holds the weight of each trial, so
    the graphs must be unweighted. The interval misses with the chance ``alpha``.
    """
    gaps = [
        gap(_transplants_of(*our), _transplants_of(*their))
        for our, their in zip(ours, theirs, strict=True)
    ]
    mean = float(np.mean([estimate.value for estimate in gaps]))
    spreads = spreads_of([gaps], weights=[1])
    margin = math.sqrt(sum(spread.squared_margin(alpha) for spread in spreads))
    return Interval(mean, mean - margin, mean + margin)


def _transplants_of(row: Row, sample: Sample) -> Estimate:
    """Return the transplants of a row on an unweighted graph, with each trial's part in them."""
    transplants = row.transplants or 0
    transplants_per_weight = transplants / row.value if row.value else 0
    weight = _weight_of(sample)
    return weight._replace(value=transplants, by_trial=transplants_per_weight * weight.by_trial)
