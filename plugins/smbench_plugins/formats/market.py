"""The spatial crowdsourcing markets of Tong et al.

Such a file lists no edges. It lists workers and tasks, each with a place and a window of time. An
edge joins a worker to each task within the worker's radius. The sources ``gmission`` and
``everysender`` read their downloads with `read_market` too.
"""

import math
import re
from collections.abc import Iterator

import numpy as np

import smbench
from smbench_plugins.formats.listing import Floats, Indices
from smbench_plugins.formats.market_runs import Interval, Runs, in_runs
from smbench_plugins.formats.records import numbered_lines, real_number, whole_number

_Side = dict[str, Floats]  # the workers or the tasks: an array for each of their fields

# The numbers on the line of a worker and of a task. Its letter, w or t, follows the time.
_FIELDS = {
    "w": ("time", "x", "y", "radius", "capacity", "duration", "rate"),
    "t": ("time", "x", "y", "duration", "pay"),
}
_RANGES = {
    "rate": (0, 1),
    "capacity": (1, math.inf),
    "radius": (0, math.inf),
    "duration": (0, math.inf),
    "pay": (0, math.inf),
}
_LARGEST_NUMBER = 1e15
# A share of the radius, so that a task exactly on the circle counts, however its distance rounds.
_RADIUS_TOLERANCE = 1e-12
_LINES_SAMPLED = 30  # for recognizing the format

_FIELD = re.compile(r'[^\s,;"]+')  # each of "0", "w" and "2.5" in "0 w,2.5"
_NUMBER_START = r"[-+.]*\d"  # the -2 of -2.5
# In the shapes of lines, where n is a number: "nnnn\nntnnnn" is the counts and then a task.
_TWO_MARKET_LINES = re.compile(r"^(nnnn|nwn{6}|ntn{4})\n(nwn{6}|ntn{4})$", re.MULTILINE)


def detect(head: str) -> bool:
    """Return whether two lines in a row near the top are shaped like those of a market."""
    shapes = []
    for line in head.lower().split("\n", _LINES_SAMPLED)[:_LINES_SAMPLED]:
        fields = _FIELD.findall(line)
        if fields:
            shapes.append("".join(map(_shape, fields)))
    return bool(_TWO_MARKET_LINES.search("\n".join(shapes)))


def _shape(field: str) -> str:
    """Return w or t for those letters, n for a number, and ? for anything else."""
    if field in _FIELDS:
        return field
    return "n" if re.match(_NUMBER_START, field) else "?"


def read_market(
    file: smbench.InputFile, *, times: bool = False, runs: Runs = None, every: Interval = None
) -> smbench.Graph:
    """A market: `WORKERS TASKS UTILITY LINES`, then a line for each worker and task.

    They are `TIME w X Y RADIUS CAPACITY DURATION RATE` and `TIME t X Y DURATION PAY`. An edge joins a worker to each
    task within the radius, and weighs its pay. A worker's p_v is the rate; tasks and edges never fail. With `times`,
    the two must also be there at the same time. `runs` makes a history for `--runs`, with so many match runs up to the
    last arrival; `every` does so from the time between two runs.
    """  # noqa: E501
    workers, tasks = _read_sides(file)
    with_more_capacity = np.count_nonzero(workers["capacity"] > 1)
    if with_more_capacity:
        smbench.warn(
            f"the capacity is above 1 for {with_more_capacity:,} of the workers, "
            "but each is matched to one task at most"
        )
    worker_of_edge, task_of_edge = _edges_within_reach(file, workers, tasks, times=times)

    worker_count = len(workers["x"])
    task_count = len(tasks["x"])
    labels = [f"worker {number + 1}" for number in range(worker_count)]
    labels += [f"task {number + 1}" for number in range(task_count)]
    columns = {"side": ["worker"] * worker_count + ["task"] * task_count}
    if runs is not None or every is not None:
        arrivals = np.append(workers["time"], tasks["time"])
        durations = np.append(workers["duration"], tasks["duration"])
        history = in_runs(arrivals, durations, runs, every)
        columns |= history.columns()
        # No run could use the other edges, which are most of those in a real market.
        ends_meet = history.meet(worker_of_edge, worker_count + task_of_edge)
        worker_of_edge = worker_of_edge[ends_meet]
        task_of_edge = task_of_edge[ends_meet]
    return smbench.Graph(
        worker_count + task_count,
        worker_of_edge,
        worker_count + task_of_edge,
        tasks["pay"][task_of_edge],
        p_edge=1.0,
        p_vertex=np.append(workers["rate"], np.ones(task_count)),
        labels=labels,
        vertex_data=columns,
    )


def _lines(file: smbench.InputFile) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the fields of each line that has any, and is no comment."""
    for line, text in numbered_lines(file):
        if text.startswith("#"):
            continue
        fields = _FIELD.findall(text)
        if fields:
            yield line, fields


def _read_sides(file: smbench.InputFile) -> tuple[_Side, _Side]:
    """Return the workers and the tasks."""
    lines = _lines(file)
    header_line, header = next(lines, (1, []))
    if len(header) != 4:
        raise file.error(
            "expected the numbers of workers and of tasks, the largest utility, "
            "and the number of lines",
            header_line,
        )
    declared = {
        "workers": whole_number(file, header[0], "count", header_line),
        "tasks": whole_number(file, header[1], "count", header_line),
        "lines": whole_number(file, header[3], "count", header_line),
    }
    file.check_size(declared["workers"] + declared["tasks"], 0, header_line)

    rows: dict[str, list[list[float]]] = {letter: [] for letter in _FIELDS}
    for line, fields in lines:
        letter = fields[1].lower() if len(fields) > 1 else ""
        if letter not in _FIELDS or len(fields) != 1 + len(_FIELDS[letter]):
            forms = "'TIME w X Y RADIUS CAPACITY DURATION RATE' or 'TIME t X Y DURATION PAY'"
            raise file.error(f"expected {forms}, not {' '.join(fields)[:80]!r}", line)
        named_texts = zip(_FIELDS[letter], [fields[0], *fields[2:]], strict=True)
        rows[letter].append([_number(file, text, name, line) for name, text in named_texts])

    counts = {"workers": len(rows["w"]), "tasks": len(rows["t"])}
    counts["lines"] = counts["workers"] + counts["tasks"]
    for noun, count in counts.items():
        if count != declared[noun]:
            cause = "; is it cut short?" if count < declared[noun] else ""
            fault = f"{declared[noun]:,} {noun} are declared, but the file has {count:,}{cause}"
            raise file.error(fault, header_line)
    return _as_side(rows["w"], _FIELDS["w"]), _as_side(rows["t"], _FIELDS["t"])


def _as_side(rows: list[list[float]], names: tuple[str, ...]) -> _Side:
    columns = np.reshape(rows, (-1, len(names))).T
    return dict(zip(names, columns, strict=True))


def _number(file: smbench.InputFile, text: str, name: str, line: int) -> float:
    """Return the value of the field ``name``, if it is within its range."""
    value = real_number(file, text, line, name)
    if not abs(value) <= _LARGEST_NUMBER:  # NaN too
        raise file.error(f"the {name} {text[:40]} is not finite, or is too large", line)

    low, high = _RANGES.get(name, (-math.inf, math.inf))
    if value < low:
        raise file.error(f"the {name} {text[:40]} is below {low}", line)
    if value > high:
        raise file.error(f"the {name} {text[:40]} is above {high}", line)
    return value


def _edges_within_reach(
    file: smbench.InputFile, workers: _Side, tasks: _Side, *, times: bool
) -> tuple[Indices, Indices]:
    """Return the worker and the task of each edge. With ``times``, their windows must overlap."""
    # With the tasks in order of x, only a slice of them can be within a worker's reach.
    by_x = np.argsort(tasks["x"])
    reach = workers["radius"] * (1 + _RADIUS_TOLERANCE)
    slice_starts = np.searchsorted(tasks["x"][by_x], workers["x"] - reach)
    slice_stops = np.searchsorted(tasks["x"][by_x], workers["x"] + reach, "right")
    task_opens = tasks["time"]
    task_closes = tasks["time"] + tasks["duration"]

    tasks_by_worker: list[Indices] = []
    edge_count = 0
    arrivals = zip(workers["x"], workers["y"], workers["time"], strict=True)
    for worker, (x, y, arrives) in enumerate(arrivals):
        near = by_x[slice_starts[worker] : slice_stops[worker]]
        distances = np.hypot(tasks["x"][near] - x, tasks["y"][near] - y)
        near = near[distances <= reach[worker]]
        if times:
            leaves = arrives + workers["duration"][worker]
            overlap_starts = np.maximum(task_opens[near], arrives)
            overlap_ends = np.minimum(task_closes[near], leaves)
            near = near[overlap_starts < overlap_ends]
        tasks_by_worker.append(np.sort(near))
        edge_count += len(near)
        file.check_size(0, edge_count)

    degrees = list(map(len, tasks_by_worker))
    worker_of_edge = np.repeat(np.arange(len(degrees)), degrees)
    no_tasks = by_x[:0]  # gives the result its type, even if there are no workers
    return worker_of_edge, np.concatenate([no_tasks, *tasks_by_worker])
