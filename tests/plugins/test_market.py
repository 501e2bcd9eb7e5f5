import math

import numpy as np
import pytest
from support import described

import smbench

MARKET = "2 2 9 4\n0 w 0 0 1 1 10 0.8\n5 t 0.6 0.8 10 4\n10 t 1 0 10 9\n12 w 2 0 1 1 5 0.5\n"


def test_a_worker_reaches_the_tasks_on_the_circle_too(write):
    vertices, edges = described(smbench.load_graph(write("any.csv", MARKET)))
    assert vertices == {"worker 1": 0.8, "worker 2": 0.5, "task 1": 1, "task 2": 1}
    pairs = {("worker 1", "task 1"): 4, ("worker 1", "task 2"): 9, ("worker 2", "task 2"): 9}
    assert edges == {frozenset(pair): (pay, 1) for pair, pay in pairs.items()}


def test_windows_that_only_touch_do_not_overlap(write):
    edges = described(smbench.load_graph(write("m.txt", MARKET) + ":times=true"))[1]
    assert set(edges) == {frozenset(("worker 1", "task 1")), frozenset(("worker 2", "task 2"))}


@pytest.mark.parametrize("times", [False, True])
def test_random_markets_agree_with_a_look_at_every_pair(times, write):
    rng = np.random.default_rng(0)
    workers, tasks = (
        rng.uniform(0, 3, (30, 5)).round(3).tolist(),
        rng.uniform(0, 3, (40, 5)).round(3).tolist(),
    )
    lines = [f"{time} w {x} {y} {radius} 1 {stay} 0.5" for time, x, y, radius, stay in workers]
    lines += [f"{time} t {x} {y} {stay} {pay}" for time, x, y, stay, pay in tasks]
    graph = smbench.load_graph(
        write("m.txt", "\n".join(["30 40 3 70", *lines])) + f":times={times}"
    )
    expected = {
        frozenset((f"worker {i}", f"task {j}")): (pay, 1)
        for i, (start, *home, radius, stay) in enumerate(workers, 1)
        for j, (opens, *place, lasts, pay) in enumerate(tasks, 1)
        if math.dist(home, place) <= radius
        and not (times and (opens >= start + stay or start >= opens + lasts))
    }
    assert described(graph)[1] == expected


@pytest.mark.parametrize(
    ("old", "new", "phrases"),
    [
        ("0.5\n", "1.5\n", ["line 5", "rate 1.5 is above 1"]),
        ("10 9", "10 -9", ["line 4", "pay -9 is below 0"]),
        ("10 9", "10 nan", ["line 4", "not finite"]),
        ("10 9", "10 nine", ["line 4", "'nine' is not a number"]),
        ("10 9", "10", ["line 4", "TIME t X Y DURATION PAY"]),
        ("10 t", "10 x", ["line 4", "'10 x 1 0 10 9'"]),
        ("12 w 2 0 1 1 5 0.5\n", "", ["line 1", "2 workers are declared", "cut short"]),
        ("2 2 9 4\n", "", ["line 1", "numbers of workers and of tasks"]),
        ("2 2 9 4", "2 99999999999 9 4", ["line 1", "over the limit"]),
    ],
)
def test_a_fault_names_its_line(old, new, phrases, write, cli):
    cli("inspect", write("m.txt", MARKET.replace(old, new))).refused("m.txt", *phrases)


def test_a_capacity_above_one_is_not_dropped_in_silence(write):
    graph = smbench.load_graph(write("m.txt", MARKET.replace("1 1 5", "1 3 5")))
    assert "capacity is above 1 for 1 of the workers" in graph.warnings[0]
