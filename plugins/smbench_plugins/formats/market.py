"""The spatial crowdsourcing markets of Tong et al.: workers and tasks, each with a place and a window of time."""

import math
import re

import numpy as np

import smbench
from smbench_plugins.formats.listing import Floats, Indices
from smbench_plugins.formats.records import numbered_lines, real_number, whole_number

_FIELDS = {
    "w": ("time", "x", "y", "radius", "capacity", "duration", "rate"),
    "t": ("time", "x", "y", "duration", "pay"),
}
_RANGES = {"rate": (0, 1), "capacity": (1, math.inf)} | dict.fromkeys(
    ("radius", "duration", "pay"), (0, math.inf)
)
_FIELD = re.compile(r'[^\s,;"]+')
_TWO_LINES = re.compile(r"^(nnnn|nwn{6}|ntn{4})\n(nwn{6}|ntn{4})$", re.MULTILINE)  # n is a number
Side = dict[str, Floats]


def detect(head: str) -> bool:
    """By two lines in a row: the counts, a worker or a task, and then a worker or a task."""

    def shape(field: str) -> str:
        return field if field in _FIELDS else "n" if re.match(r"[-+.]*\d", field) else "?"

    lines = filter(None, map(_FIELD.findall, head.lower().split("\n", 30)[:30]))
    return bool(_TWO_LINES.search("\n".join("".join(map(shape, fields)) for fields in lines)))


def read_market(file: smbench.InputFile, *, times: bool = False) -> smbench.Graph:
    """A market: `WORKERS TASKS UTILITY LINES`, then a line for each worker and task.

    They are `TIME w X Y RADIUS CAPACITY DURATION RATE` and `TIME t X Y DURATION PAY`. An edge joins a worker to each
    task within the radius, and weighs its pay. A worker's p_v is the rate; tasks and edges never fail. With `times`,
    the two must also be there at the same time.
    """
    workers, tasks = _sides(file)
    if several := np.count_nonzero(workers["capacity"] > 1):
        smbench.warn(
            f"the capacity is above 1 for {several:,} of the workers, but each is matched to one task at most"
        )
    worker, task = _within_reach(file, workers, tasks, times=times)
    counts = {"worker": len(workers["x"]), "task": len(tasks["x"])}
    return smbench.Graph(
        sum(counts.values()),
        worker,
        counts["worker"] + task,
        tasks["pay"][task],
        p_edge=1.0,
        p_vertex=np.append(workers["rate"], np.ones(counts["task"])),
        labels=[
            f"{side} {number + 1}" for side, count in counts.items() for number in range(count)
        ],
        vertex_data={"side": [side for side, count in counts.items() for _ in range(count)]},
    )


def _sides(file: smbench.InputFile) -> tuple[Side, Side]:
    split = (
        (line, _FIELD.findall(text))
        for line, text in numbered_lines(file)
        if not text.startswith("#")
    )
    lines = ((line, fields) for line, fields in split if fields)
    first, header = next(lines, (1, []))
    if len(header) != 4:
        raise file.error(
            "expected the numbers of workers and of tasks, the largest utility, and the number of lines",
            first,
        )
    workers, tasks, total = (
        whole_number(file, header[index], "count", first) for index in (0, 1, 3)
    )
    file.check_size(workers + tasks, 0, first)
    rows: dict[str, list[list[float]]] = {kind: [] for kind in _FIELDS}
    for line, fields in lines:
        kind = "".join(fields[1:2]).lower()
        if len(fields) != 1 + len(_FIELDS.get(kind, ())) or kind not in _FIELDS:
            forms = "'TIME w X Y RADIUS CAPACITY DURATION RATE' or 'TIME t X Y DURATION PAY'"
            raise file.error(f"expected {forms}, not {' '.join(fields)[:80]!r}", line)
        named = zip(_FIELDS[kind], [fields[0], *fields[2:]], strict=True)
        rows[kind].append([_number(file, text, name, line) for name, text in named])
    found = len(rows["w"]), len(rows["t"])
    for noun, declared, count in (
        ("workers", workers, found[0]),
        ("tasks", tasks, found[1]),
        ("lines", total, sum(found)),
    ):
        if count != declared:
            cause = "; is it cut short?" if count < declared else ""
            raise file.error(
                f"{declared:,} {noun} are declared, but the file has {count:,}{cause}", first
            )
    of_workers, of_tasks = (
        dict(zip(names, np.reshape(rows[kind], (-1, len(names))).T, strict=True))
        for kind, names in _FIELDS.items()
    )
    return of_workers, of_tasks


def _number(file: smbench.InputFile, text: str, name: str, line: int) -> float:
    value, (low, high) = (
        real_number(file, text, line, name),
        _RANGES.get(name, (-math.inf, math.inf)),
    )
    if not abs(value) <= 1e15:
        raise file.error(f"the {name} {text[:40]} is not finite, or is too large", line)
    if not low <= value <= high:
        raise file.error(
            f"the {name} {text[:40]} is {f'below {low}' if value < low else f'above {high}'}", line
        )
    return value


def _within_reach(
    file: smbench.InputFile, workers: Side, tasks: Side, *, times: bool
) -> tuple[Indices, Indices]:
    """The worker and the task of each edge. A worker looks only at the tasks whose x is near enough."""
    by_x = np.argsort(tasks["x"])
    reach = workers["radius"] * (
        1 + 1e-12
    )  # a task exactly on the circle counts, however its distance rounds
    starts = np.searchsorted(tasks["x"][by_x], workers["x"] - reach)
    stops = np.searchsorted(tasks["x"][by_x], workers["x"] + reach, "right")
    opens, closes = tasks["time"], tasks["time"] + tasks["duration"]
    found, total = list[Indices](), 0
    for worker, (x, y, time) in enumerate(
        zip(workers["x"], workers["y"], workers["time"], strict=True)
    ):
        near = by_x[starts[worker] : stops[worker]]
        near = near[np.hypot(tasks["x"][near] - x, tasks["y"][near] - y) <= reach[worker]]
        if times:
            near = near[
                np.maximum(opens[near], time)
                < np.minimum(closes[near], time + workers["duration"][worker])
            ]
        found.append(np.sort(near))
        file.check_size(0, total := total + len(near))
    return np.repeat(np.arange(len(found)), list(map(len, found))), np.concatenate(
        [by_x[:0], *found]
    )
