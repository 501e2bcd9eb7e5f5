"""An algorithm's setup, and what only its first call costs, are kept out of its time."""

import time
from pathlib import Path

import pytest

import smbench
from smbench.study.calls import times_of
from smbench.workers.calling import Answer
from smbench.workers.columns import Columns

SMALL = {"graphs": "karate", "queries": 9, "trials": 5}
WITH_SETUP = """
import os
import smbench
MODEL = {}

def load(*, size, unit):
    with open("setups.txt", "a") as file:
        print(size, file=file)
    MODEL["count"] = size * unit

def mine(graph, limits, rng, *, size: int = 2, unit: int = 1, other: int = 0):
    return range(min(MODEL["count"], graph.m, limits.queries or 1, limits.degree or 99))

smbench_sparsifiers = smbench.hookimpl(lambda: [smbench.Sparsifier("mine", mine, setup=load)])
"""


@pytest.mark.parametrize("debug", [False, True])
def test_setup_gets_the_parameters_of_each_variant_before_its_calls(write, debug):
    settings = SMALL | {
        "queries": [8, 9],
        "plugins": write("own.py", WITH_SETUP),
        "jobs": 1,
        "debug": debug,
    }
    rows = smbench.run(sparsifiers=["mine", "mine:size=3:other=1"], **settings).rows
    assert [row.queries for row in rows] == [2, 3, 2, 3]
    assert debug or sorted(Path("setups.txt").read_text().split()) == ["2", "3"]


def test_every_way_to_call_an_algorithm_sets_it_up(write):
    file, graph = write("own.py", WITH_SETUP), smbench.load_graph("karate")
    assert len(smbench.sparsify(graph, "mine:size=4", queries=9, plugins=file).edges) == 4
    assert (
        len(smbench.algorithm("mine:unit=3", plugins=file)(graph, smbench.Limits(queries=9), None))
        == 6
    )
    assert smbench.check_plugin("mine:size=1", plugins=file).ok


def test_a_setup_that_fails_or_hangs_fails_its_rows_alone():
    failing = smbench.Sparsifier("failing", lambda *_: [], setup=lambda: 1 / 0)
    hanging = smbench.Sparsifier("hanging", lambda *_: [], setup=lambda: time.sleep(99))
    rows = smbench.run(sparsifiers=[failing, hanging, "greedy"], timeout=0.5, **SMALL).rows
    assert [row.status for row in rows] == ["error", "timeout", "ok"]
    assert "its setup failed: ZeroDivisionError" in rows[0].message
    with pytest.raises(smbench.InputError, match="must be a function"):
        smbench.Sparsifier("odd", lambda *_: [], setup="model.txt")


@pytest.mark.parametrize("repeats", [1, 3])
@pytest.mark.parametrize("has_setup", [False, True])
def test_loading_a_model_is_no_part_of_the_build_time(repeats, has_setup):
    """The model moves the stopwatch on by itself, so nothing here rests on the speed of the
    machine.
    """
    model = []

    def load():
        from smbench.base.stopwatch import _stopwatch

        _stopwatch.get().seconds += 2
        model.append(0)

    def mine(graph, limits, rng):
        if not model:
            load()
        return model

    algorithm = smbench.Sparsifier("mine", mine, setup=load if has_setup else None)
    results = smbench.run(
        **SMALL | {"queries": range(1, 6)}, sparsifiers=algorithm, repeats=repeats, jobs=1
    )
    assert [(round(row.seconds / 2), round(row.setup_seconds / 2)) for row in results.rows] == [
        (0, 1)
    ] * 5
    assert "of setup" in repr(results)


def test_a_typical_call_is_the_mean_of_those_that_were_not_first():
    def times(*calls):
        answers = [Answer([], seconds, is_first, False, [], {}) for seconds, is_first in calls]
        return times_of(Columns(Answer, answers))

    assert times((9, True), (1, False), (7, True), (3, False)) == (2, 6)
    assert times((9, True)) == (9, 0)
    assert times((1, True), (3, False)) == (3, 0)


def test_later_forks_inherit_a_library_and_a_kernel_that_the_first_had_to_load(write):
    source = """
        import sys, numba, smbench
        @numba.njit
        def one():
            return 1
        def mine(graph, limits, rng):
            smbench.note(f"{'tabnanny' in sys.modules} {bool(one.signatures)}")
            import tabnanny
            return range(one())
        smbench_sparsifiers = smbench.hookimpl(lambda: [smbench.Sparsifier("mine", mine)])
    """
    settings = SMALL | {"queries": [1, 2, 3], "plugins": write("own.py", source)}
    rows = smbench.run(sparsifiers="mine", repeats=1, jobs=1, **settings).rows
    assert [row.notes for row in rows] == [["False False"], ["True True"], ["True True"]]
