"""A run folder on a file system that has no locks, as some shared ones of clusters."""

import errno
import os

import pytest

fcntl = pytest.importorskip("fcntl")
RUN = "run -g karate -s greedy --degree 1 --trials 5 --repeats 1 --debug -o out"


def without_locks(monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.mark.filterwarnings("ignore:flock not supported")
def test_a_run_is_saved_and_resumed_where_flock_is_not_implemented(cli, monkeypatch):
    without_locks(monkeypatch, errno.ENOSYS)
    assert [cli(RUN).status, cli(RUN).status] == [0, 0]


def test_a_lock_that_cannot_be_had_is_not_blamed_on_another_run(cli, monkeypatch):
    without_locks(monkeypatch, errno.ENOLCK)
    cli(RUN).refused("cannot write out", os.strerror(errno.ENOLCK))
