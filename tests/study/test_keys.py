"""A saved row is reused only if nothing that decides its numbers has changed."""

import dataclasses
import random
from pathlib import Path

import numpy as np
import pytest

import smbench
from smbench.base.settings import SETTINGS
from smbench.problem.problem import Problem
from smbench.problem.truths.evidence import EarlierOutcomes
from smbench.registry.discovery import Registry
from smbench.study.grid import Grid
from smbench.study.study import make_study

PLUGIN = """
from pathlib import Path
import numpy as np
import smbench

def mine(graph, limits, rng, *, table: Path = Path("default.txt"), more=None, alpha=1):
    return [int(word) for word in table.read_text().split()]

def wanted(graph, limits, rng):
    is_wanted = np.array(graph.column("wanted")) == "yes"
    return np.flatnonzero(is_wanted[graph.u])

def drawn(graph, rng, *, table: Path = Path("truth.txt")):
    return lambda trial: graph

def first(graph, tests, passed, *, table: Path = Path("rules.txt")):
    return []

def size(graph, edges, *, table: Path = Path("metric.txt")):
    return 1

smbench_sparsifiers = smbench.hookimpl(
    lambda: [smbench.Sparsifier("mine", mine, pools=True), smbench.Sparsifier("wanted", wanted)]
)
smbench_truths = smbench.hookimpl(lambda: [smbench.Truth("drawn", drawn)])
smbench_rules = smbench.hookimpl(lambda: [smbench.Rules("first", first, pools=True)])
smbench_metrics = smbench.hookimpl(lambda: [smbench.Metric("size", size)])
"""
FILES = "plugin.py", "default.txt", "more.txt", "truth.txt", "rules.txt", "metric.txt"
OTHER_SETTINGS = {
    "sparsifiers": ["mine:more=more.txt:alpha=2", "mine:more=more.txt:table=more.txt", "greedy"],
    "metrics": ["coverage"],
    "pv": [0.123],
    "pe": [0.123],
    "cycles": [4],
    "chains": [5],
    "truth": ["believed", "noisy", "drawn:table=more.txt"],
    "rules": ["confirmed", "untested", "untested:final=heaviest", "first:table=more.txt"],
    "gap": [0.1],
    "time_limit": [5],
    "degree": [7],
    "queries": [7],
    "budget": [7],
    "edge_cost": [7, "fee"],
    "vertex_cost": [7, "age"],
    "trials": [7],
    "repeats": [7],
    "precision": [0.1],
    "engine": ["highs"],
    "seed": [7],
    "fresh": [True],
    "runs": [1, 2, 3],
}
ELSEWHERE = {
    "graphs",
    "untested",
    "exact",
    "target",
    "target_by",
    "plugins",
    "tune",
    "expiry",
    "groups",
}
NO_NUMBER = {
    "also",
    "baseline",
    "hard",
    "skip_refused",
    "ceiling",
    "ceiling_effort",
    "separately",
    "timeout",
}


def pool_arguments(rng):
    arcs = rng.sample([(u, v) for u in range(6) for v in range(4) if u != v], 9)
    return {
        "n": 6,
        "u": [u for u, _ in arcs],
        "v": [v for _, v in arcs],
        "weight": [rng.random() for _ in arcs],
        "p_edge": [rng.random() for _ in arcs],
        "p_vertex": [rng.random() for _ in range(6)],
        "labels": list("abcdef"),
        "altruists": [4],
        "cycles": 3,
        "chains": 2,
        "donors": [f"donor {u}" for u, _ in arcs],
        "edge_data": {"fee": [rng.random() for _ in arcs]},
        "vertex_data": {"centre": rng.choices("xy", k=6), "age": rng.choices("12", k=6)},
    }


def other_pools(rng, given):
    def one_changed(values, new):
        place = rng.randrange(len(values))
        return [*values[:place], new, *values[place + 1 :]]

    changes = [{key: one_changed(given[key], 0.5)} for key in ("weight", "p_edge", "p_vertex")]
    changes += [{key: one_changed(given[key], "z")} for key in ("labels", "donors")]
    changes += [
        {"u": given["u"][::-1], "v": given["v"][::-1]},
        {"altruists": [4, 5]},
        {"cycles": 2},
        {"chains": 1},
    ]
    changes += [{"edge_data": {"fee": one_changed(given["edge_data"]["fee"], 0.5)}}]
    columns = given["vertex_data"]
    changes += [
        {"vertex_data": columns | {name: one_changed(column, "z")}}
        for name, column in columns.items()
    ]
    changes += [{"vertex_data": {name.upper(): column for name, column in columns.items()}}]
    return [smbench.Pool(**given | change) for change in changes]


def keys_of(**settings):
    study = make_study(None, settings)
    return [cell.key for cell in Grid(study, Registry(study.plugins)).cells]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.quick_one_in(4)
def test_a_change_of_any_input_changes_the_key(write, seed):
    rng = random.Random(seed)
    for name in FILES:
        write(name, PLUGIN if name == "plugin.py" else "0")
    pool = smbench.Pool(**(arguments := pool_arguments(rng)))
    base = {
        "graphs": pool,
        "sparsifiers": "mine:more=more.txt",
        "plugins": "plugin.py",
        "degree": 2,
    }
    base |= {"truth": "drawn", "rules": "first"}
    plain = base | {"truth": None, "rules": None}
    studies = [base, plain, plain | {"untested": True}, plain | {"exact": True}]
    studies += [base | {name: value} for name, values in OTHER_SETTINGS.items() for value in values]
    studies += [base | {"runs": 3, "expiry": 1}, base | {"runs": 3, "groups": "age"}]
    studies += [base | {"graphs": other} for other in other_pools(rng, arguments)]
    studies += [plain | {"graphs": other} for other in other_pools(rng, arguments)]
    studies += [
        plain | {"graphs": Problem(pool).after(EarlierOutcomes(**{name: (1,)}))}
        for name in EarlierOutcomes._fields
    ]
    studies += [
        base | {"degree": None, "target": x, "target_by": y}
        for x in (0.8, 0.9)
        for y in ("queries", "degree")
    ]
    keys = [key for study in studies for key in keys_of(**study)]
    assert keys_of(**base) == keys[:1]
    for name in FILES:
        Path(name).write_text(Path(name).read_text() + "\n")
        keys += keys_of(**base)
    assert len(set(keys)) == len(keys) == len(studies) + len(FILES)


def test_every_setting_is_tried_or_said_to_move_no_number():
    assert {name for name, one in SETTINGS.items() if one.repeated} == {
        *OTHER_SETTINGS,
        *ELSEWHERE,
        *NO_NUMBER,
    }


def test_every_field_of_a_cell_is_in_its_key():
    first, *_, last = Grid(make_study(None, {"graphs": ["karate", "kidney-64"]}), Registry()).cells
    last = dataclasses.replace(last, target=0.5, method="other", phase="tune", instance="other")
    for field in dataclasses.fields(first):
        assert (
            dataclasses.replace(first, **{field.name: getattr(last, field.name)}).key != first.key
        )


def test_an_array_as_a_parameter_counts_whole():
    def scored(graph, limits, rng, *, scores=None):
        return [0]

    arrays = np.zeros(5000), np.eye(1, 5000, 2500)[0]  # they print alike
    grids = (smbench.variants(scored, scores=[array]) for array in arrays)
    first, second = (keys_of(graphs="karate", sparsifiers=grid, degree=1) for grid in grids)
    assert first != second


def test_a_changed_column_or_file_gives_a_new_row(write):
    def ratio(graph, sparsifier):
        settings = {"pv": 1, "pe": 1, "queries": 3, "exact": True, "repeats": 1}
        return (
            smbench.run(graph, sparsifier, plugins="plugin.py", output="saved", **settings)
            .rows[0]
            .ratio
        )

    write("plugin.py", PLUGIN)
    write("edges.csv", "source,target\na,b\nc,d\ne,f\n")
    for wanted, plan, right in ("abcdef", "0 1 2", 1), ("ab", "0", 1 / 3):
        write(
            "people.csv",
            "id,wanted\n" + "".join(f"{x},{'yes' if x in wanted else 'no'}\n" for x in "abcdef"),
        )
        assert ratio("edges.csv:vertices=people.csv", "wanted") == pytest.approx(right)
        assert ratio("edges.csv", f"mine:table={write('plan.txt', plan)}") == pytest.approx(right)
