"""Long searches: what is shown meanwhile, and solving side by side."""

import threading

import pytest

import smbench
from smbench.base import progress_reports
from smbench.cli import progress_display
from smbench.kernels.packing import clock, priced
from smbench.kernels.packing.clock import Clock, in_threads, limiting


def test_a_search_shows_a_value_and_a_bound_before_its_first_relaxation(monkeypatch):
    pool, shown = smbench.load_graph("kidney:pairs=200:seed=1", cycles=3), []
    monkeypatch.setattr(priced, "_SLOW_ROWS", 0)
    monkeypatch.setattr(priced, "show_standing", lambda *numbers: shown.append(numbers))
    best = smbench.maximum_matching(pool).value
    assert shown
    assert all(0 < value <= best <= bound for value, bound in shown)


def test_a_pipe_is_told_of_a_long_search_ever_less_often(monkeypatch, capfd):
    now = [0.0]
    monkeypatch.setattr(progress_display.time, "monotonic", lambda: now[0])
    display = progress_display.ProgressDisplay("inspecting")
    clock.show_standing(4323, 5000)
    for now[0] in range(100):
        display.show_status()
    progress_reports.status("")
    ending = "s: best so far 4,323, at most 5,000; --time-limit ends the search"
    assert capfd.readouterr().err.splitlines() == [
        f"inspecting, {seconds} {ending}" for seconds in (16, 33, 67)
    ]


def test_threads_share_the_time_limit_and_add_up_what_is_missing():
    def solve():
        (own := Clock().limit).missing += 2
        return own.seconds

    with limiting(7) as limit, in_threads([solve] * 3) as results:
        assert results() == [7, 7, 7]
    assert limit.missing == 6


def test_an_interrupt_ends_the_solves_of_all_threads():
    before, started = threading.active_count(), threading.Event()

    def endless():
        with limiting(None):
            started.set()
            while Clock().left:
                pass

    def interrupted():
        with in_threads([endless] * 20):
            started.wait()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert (threading.active_count(), Clock().left > 0) == (before, True)
