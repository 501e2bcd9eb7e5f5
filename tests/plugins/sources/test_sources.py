import hashlib
import http.server
import os
import socket
import threading

import numpy as np
import pytest
from support import SHARED, described, slow

import smbench
from smbench_datasets import recipes
from smbench_plugins.sources import markets
from smbench_plugins.sources.common import pairs_where
from smbench_plugins.sparsifiers.edcs import violation

WMD = b"# NUMBER ALTERNATIVES: 2\n# NUMBER EDGES: 2\n1,2,1.0\n2,1,1.0\n"
MARKET = b"1 2 9 3\n0 w 0 0 1 1 10 0.8\n5 t 0 1 10 4\n50 t 1 0 10 9\n"


@pytest.mark.parametrize(("name", "recipe"), recipes().items())
def test_bundled_pools_are_what_their_recipes_make(name, recipe):
    assert described(smbench.load_graph(name)) == described(smbench.load_graph(recipe["spec"]))


def test_kidney_pools_are_as_dense_as_preflibs():
    def density(spec):
        return int(smbench.load_graph(spec).notes[0].split()[0].replace(",", "")) / (512 * 511)

    assert 0.24 < np.mean([density(f"kidney:pairs=512:seed={seed}") for seed in range(6)]) < 0.30
    assert density("kidney:pairs=512:profile=sensitized") < 0.1


def test_seeds_pin_graphs():
    for name in "kidney", "erdos-renyi":
        pinned = {smbench.load_graph(f"{name}:seed=1", seed=seed).digest for seed in (0, 2)}
        assert (
            pinned == {smbench.load_graph(name, seed=1).digest} != {smbench.load_graph(name).digest}
        )


def test_markets_have_their_shapes():
    freelance, dating = smbench.inspect("freelance"), smbench.inspect("dating")
    assert (freelance.bipartite, freelance.weighted, freelance.p_edge) == (True, True, (1, 1))
    assert dating.weighted
    assert dating.p_edge[0] < dating.p_edge[1] < 1
    assert set(smbench.load_graph("regular:n=12:degree=9").degrees()) == {9}


def test_layers():
    assert smbench.inspect("four-layer:outer=3:inner=5").edges == 2 * 15 + 5
    graph = smbench.load_graph("six-layer:size=20:d=4")
    worst = np.array([e for e in range(graph.m) if graph.labels[graph.u[e]][0] != "C"])
    assert violation(graph, worst, beta=9) is None
    assert (
        smbench.maximum_matching(graph, worst).value,
        smbench.maximum_matching(graph).value,
    ) == (40, 60)


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    """A loopback server with one sound pool, some that are cut short, and a market."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            body = {"151.wmd": WMD, "152.wmd": WMD[:-8], "_00.txt": MARKET}.get(self.path[-7:])
            # These two are sound as far as they go, but the server promises more.
            promise = {
                "153.wmd": ("Content-Length", len(WMD) + 9),
                "154.wmd": ("Transfer-Encoding", "chunked"),
            }
            if header := promise.get(self.path[-7:]):
                body = b"%x\r\n%s\r\n" % (len(WMD), WMD) if "chunked" in header else WMD
            self.send_response(200 if body else 404)
            if header:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body or b"")

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        for variable in "SMBENCH_PREFLIB_URL", "SMBENCH_MARKETS_URL":
            monkeypatch.setenv(variable, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv(
            "NUMBA_CACHE_DIR", os.environ.get("NUMBA_CACHE_DIR") or str(smbench.cache_folder())
        )
        monkeypatch.setenv(
            "SMBENCH_CACHE", str(tmp_path)
        )  # a variable, so that it holds in workers too
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield asked
        server.shutdown()


def test_preflib_downloads_once(mirror, cli):
    assert [cli("inspect preflib:id=151 --json").json["edges"] for _ in range(2)] == [1, 1]
    assert mirror == ["/datasets/00036%20-%20kidney/00036-00000151.wmd"]
    assert cli("plugins check preflib").status == 0
    assert len(mirror) == 1


def test_preflib_keeps_nothing_unsound(mirror, cli, tmp_path):
    cli("inspect preflib:id=9").refused("no such pool")
    cli("inspect preflib:id=152").refused("cut short")
    assert not list((tmp_path / "preflib").iterdir())


@pytest.mark.parametrize("number", [153, 154])
def test_a_download_that_breaks_off_is_not_kept(mirror, cli, tmp_path, number):
    cli(f"inspect preflib:id={number}").refused("was cut short", "try again", f"{number}.wmd")
    assert not list(tmp_path.glob("preflib/*"))


def test_offline_an_error_says_where_to_put_the_file(mirror, cli, monkeypatch, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for variable in "SMBENCH_PREFLIB_URL", "SMBENCH_MARKETS_URL":
            monkeypatch.setenv(variable, f"http://127.0.0.1:{deaf.getsockname()[1]}")
        cli("inspect preflib:id=151").refused("offline", "00036-00000151.wmd")
        cli("inspect everysender").refused("offline", str(tmp_path / "markets" / "everysender.txt"))


def test_a_market_downloads_once_and_gives_credit(mirror, monkeypatch):
    monkeypatch.setitem(markets.SHA256, "gMission", hashlib.sha256(MARKET).hexdigest())
    always, in_time = smbench.load_graph("gmission"), smbench.load_graph("gmission:times=true")
    assert (always.m, in_time.m) == (2, 1)
    assert mirror == ["/dataset/real/gMission_cap1/data_00.txt"]
    assert "Tong, Zeng, Ding, Wang and Chen" in in_time.notes[0]


def test_a_market_with_another_checksum_is_refused(mirror, cli, write, tmp_path):
    cli("inspect gmission").refused("SHA-256", "not kept")
    assert not (tmp_path / "markets").exists()
    write("markets/gmission.txt", MARKET)
    cli("inspect gmission").refused("SHA-256", "gmission.txt", "delete it")


@pytest.mark.parametrize(
    ("name", "counts"),
    [("gmission", (1245, 39_820, 312)), slow("everysender", (4853, 343_474, 739))],
)
def test_the_real_markets_have_their_published_counts(name, counts, mirror, write, reference):
    write(f"markets/{name}.txt", (SHARED / "markets" / f"{name}.txt").read_bytes())
    graph = smbench.load_graph(name)
    assert (graph.n, graph.m, smbench.load_graph(f"{name}:times=true").m) == counts
    assert mirror == []


def test_far_too_many_edges_are_refused_after_the_first_rows():
    asked = []

    def half(block):
        asked.extend(block)
        return np.random.default_rng(len(asked)).random((len(block), 50_000)) < 0.5

    with pytest.raises(
        smbench.InputError, match=r"about 1,2[45]\d,\d+,\d+ edges are over the limit"
    ):
        pairs_where(50_000, 50_000, half)
    assert len(asked) < 200
