"""The histories that the source `kidney` and the markets make."""

import numpy as np
import pytest
from support import SHARED

import smbench
from smbench.model.history import NEVER, has_times, history_of
from smbench_plugins.sources import stays


def pool_of(options):
    return smbench.load_graph(f"kidney:{options}", cycles=3)


@pytest.mark.parametrize(
    ("options", "arrivals"),
    [
        ("pairs=5:arrivals=2:runs=3", [7, 2, 2]),
        ("pairs=0:arrivals=1", [1] * 12),
        ("pairs=7:runs=3", [3, 2, 2]),
        ("pairs=7:stay=2", [7]),
        ("pairs=0:arrivals=1:runs=4:altruists=2", [2, 1, 2, 1]),
    ],
)
def test_the_arrivals_of_each_run(options, arrivals):
    assert np.bincount(history_of(pool_of(options)).arrival).tolist() == arrivals


def test_a_plain_pool_has_no_times():
    assert not has_times(pool_of("pairs=10:altruists=1"))


def test_stays_are_geometric_or_endless():
    history = history_of(pool_of("pairs=0:arrivals=5:runs=1000:stay=2.5"))
    lengths = history.departure - history.arrival
    assert lengths.min() == 1
    assert lengths.mean() == pytest.approx(2.5, abs=0.1)
    assert np.mean(lengths == 1) == pytest.approx(0.4, abs=0.03)
    assert (history_of(pool_of("pairs=9:runs=3:stay=forever")).departure == NEVER).all()


@pytest.mark.parametrize("block", [7, 1000])
def test_meetings_agree_with_a_look_at_every_two_people(block, monkeypatch):
    monkeypatch.setattr(stays, "_MEETINGS_IN_A_BLOCK", block)
    rng = np.random.default_rng(0)
    first, second = (stays.draw_stays(rng, stays.spread_over(9, count), 3) for count in (20, 31))
    found = [pair for ends in stays.meetings(first, second) for pair in zip(*ends, strict=True)]
    expected = [
        (one, other)
        for one, (start, stop) in enumerate(zip(*first, strict=True))
        for other, (arrival, departure) in enumerate(zip(*second, strict=True))
        if set(range(start, stop)) & set(range(arrival, departure))
    ]
    assert sorted(found) == expected
    assert stays.count_meetings(first, second) == len(expected)


@pytest.mark.parametrize("profile", ["saidman", "sensitized"])
def test_those_who_meet_have_arcs_as_in_a_plain_pool(profile):
    pool = pool_of(f"pairs=30:arrivals=30:altruists=20:profile={profile}")
    history = history_of(pool)
    meet = history.arrival[:, None] < history.departure
    meet &= meet.T & ~np.eye(pool.n, dtype=bool) & ~pool.altruists
    antigens = {"O": 0, "A": 1, "B": 2, "AB": 3, "": 0}
    donor = np.array([antigens[cell] for cell in pool.column("donor blood group")])
    patient = np.array([antigens[cell] for cell in pool.column("blood group")])
    pra = np.array([float(cell or 1) for cell in pool.column("PRA")])
    chance = (meet & (donor[:, None] & ~patient == 0)) * (1 - pra)
    assert chance[pool.u, pool.v].all()
    assert abs(pool.m - chance.sum()) < 4 * np.sqrt(chance.sum())


@pytest.mark.parametrize("more", ["altruists=3", "individual=true", "failures=bimodal"])
def test_further_parameters_keep_the_pairs_and_their_times(more):
    spec = "kidney:pairs=10:arrivals=5:weights=uniform"
    plain = smbench.load_graph(spec)
    other = smbench.load_graph(f"{spec}:{more}")
    assert other.weight.tolist() == plain.weight.tolist()
    assert other.vertex_data == plain.vertex_data
    assert other.pool().column("departure")[: plain.n] == plain.column("departure")


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ("pairs=0", "at least 1, unless there are arrivals"),
        ("pairs=0:arrivals=0", "at least 1"),
        ("stay=0.5", "forever"),
        ("arrivals=50000:runs=100", "pairs in all runs are over the limit"),
        ("arrivals=500:runs=200:stay=forever", "edges are over the limit"),
    ],
)
def test_impossible_histories_are_refused(options, phrase):
    with pytest.raises(smbench.InputError, match=phrase):
        pool_of(options)


MARKET = """\
    2 3 9 5
    100 w 0 0 1 1 10 0.8
    105 t 0 0 10 4
    111 t 0 0 8 9
    120 w 0 0 1 1 50 0.5
    130 t 0 0 1 2
    """


@pytest.mark.parametrize("option", ["runs=3", "every=10"])
def test_a_market_has_runs_at_110_120_and_130(option, write):
    graph = smbench.load_graph(f"{write('m.txt', MARKET)}:{option}")
    history = history_of(graph)
    present = [history.attends(run).nonzero()[0].tolist() for run in range(3)]
    assert present == [[2], [1], [1, 4]]
    assert (graph.u.tolist(), graph.v.tolist()) == ([1], [4])
    assert "2 of the 5 workers and tasks come and go between two runs" in " ".join(graph.notes)
    assert not has_times(smbench.load_graph("m.txt"))


@pytest.mark.parametrize(
    ("options", "phrase"),
    [("runs=3:every=10", "every cannot be used"), ("every=1e-9", "makes over 1,000,000 runs")],
)
def test_impossible_runs_of_a_market_are_refused(options, phrase, write):
    with pytest.raises(smbench.InputError, match=phrase):
        smbench.load_graph(f"{write('m.txt', MARKET)}:{options}")


def test_a_real_market_takes_runs(tmp_path, monkeypatch):
    path = SHARED / "markets" / "gmission.txt"
    if not path.exists():
        pytest.skip("the public markets are not here")
    cached = tmp_path / "cache" / "markets" / path.name
    cached.parent.mkdir(parents=True)
    cached.write_bytes(path.read_bytes())
    monkeypatch.setenv("SMBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("SMBENCH_MARKETS_URL", (tmp_path / "mirror").as_uri())
    graph = smbench.load_graph("gmission:runs=500")
    assert history_of(graph).arrival.max() == 499
    assert 0 < graph.m <= smbench.load_graph("gmission:times=true").m
