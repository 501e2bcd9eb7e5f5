"""What happened over the match runs of each trial, and the means that a row shows of it.

A *patient* is any vertex but an altruist. A *transplant* is a patient who is matched, so an edge of
a two-way graph makes two. A patient's *wait* is the number of runs from their arrival to their
match, which is 0 if they are matched at once. The docstrings of `Row` describe each figure.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.model.groups import groups_by_column, patients_of
from smbench.problem.statistics.intervals import standard_error

UNMATCHED = -1


class Timeline(NamedTuple):
    """The record of one trial. A referee fills in its arrays, run by run."""

    weight: Floats
    """By run, the weight that was matched."""
    transplants: Ints
    """By run."""
    tests: Ints
    """By run."""
    waiting: Ints
    """By run, the patients in the pool at its start."""
    matched_in: Ints
    """By vertex, the run in which it got its transplant, or `UNMATCHED`."""

    @classmethod
    def empty(cls, runs: int, vertices: int) -> "Timeline":
        """Return the record of a trial that has not begun."""
        transplants, tests, waiting = np.zeros((3, runs), np.int32)
        matched_in = np.full(vertices, UNMATCHED, np.int16)  # as every trial's is kept
        return cls(np.zeros(runs), transplants, tests, waiting, matched_in)


def fields_over_time(timelines: Sequence[Timeline]) -> dict[str, Any]:
    """Return the fields ``transplants``, ``transplants_se`` and ``over_time`` of a row."""
    # Each table has a row for each trial, and a column for each run.
    tables = {
        "transplants_so_far": np.cumsum([timeline.transplants for timeline in timelines], axis=1),
        "tests_so_far": np.cumsum([timeline.tests for timeline in timelines], axis=1),
        "waiting": np.array([timeline.waiting for timeline in timelines]),
    }
    over_time = {}
    for name, table in tables.items():
        over_time[name] = table.mean(axis=0).tolist()
        over_time[f"{name}_se"] = [standard_error(of_run) for of_run in table.T.astype(float)]
    return {
        "transplants": over_time["transplants_so_far"][-1],
        "transplants_se": over_time["transplants_so_far_se"][-1],
        "over_time": over_time,
    }


def fields_by_group(
    timelines: Sequence[Timeline],
    graph: Graph,
    columns: Sequence[str],
    arrival: Ints,
    takes_part: Bools,
) -> list[dict[str, Any]]:
    """Return the field ``groups`` of a row, with an entry for each group of each column.

    Only the patients in the mask ``takes_part`` are grouped. ``arrival`` is by vertex.
    """
    patients = np.intersect1d(patients_of(graph), np.flatnonzero(takes_part))
    if not columns or not len(patients):
        return []
    matched_in = np.array([timeline.matched_in[patients] for timeline in timelines])
    is_matched = matched_in != UNMATCHED
    waits = np.where(is_matched, matched_in - arrival[patients], 0)

    entries = []
    for column in columns:
        cells = graph.column(column)
        groups = groups_by_column([cells[patient] for patient in patients.tolist()])
        for number, name in enumerate(groups.names):
            is_member = groups.of_items == number
            figures = _figures_of_group(is_matched[:, is_member], waits[:, is_member])
            entries.append({"column": column, "group": name, **figures})
    return entries


def _figures_of_group(is_matched: Bools, waits: Ints) -> dict[str, Any]:
    """Return one group's figures, from two tables by trial and by patient."""
    patients = is_matched.shape[1]
    matched = is_matched.sum(axis=1)
    shares = matched / patients

    wait = wait_se = None
    if matched.any():
        summed_waits = waits.sum(axis=1)
        wait = float(summed_waits.sum() / matched.sum())
        # The wait is a ratio of two means, so its error comes from the delta method.
        wait_se = standard_error((summed_waits - wait * matched) / matched.mean())
    return {
        "patients": patients,
        "matched": float(shares.mean()),
        "matched_se": standard_error(shares),
        "wait": wait,
        "wait_se": wait_se,
    }
