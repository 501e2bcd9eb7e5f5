"""Reading files."""

import json
from contextlib import suppress
from pathlib import Path

import networkx
import numpy as np

from .common import api, pinned, seconds


def _edges(m: int) -> tuple[int, list[tuple[int, int, float]]]:
    """Five edges a vertex, in random order."""
    rng, n = np.random.default_rng(0), m // 5
    low, high = np.sort(rng.integers(n, size=(2, m + m // 10)), axis=0)
    keys = rng.permutation(np.unique((low * n + high)[low != high]))[:m]
    return n, list(
        zip(
            (keys // n).tolist(),
            (keys % n).tolist(),
            rng.uniform(1, 100, m).round(3).tolist(),
            strict=True,
        )
    )


def _write(
    name: str, head: str, line: str, edges: list[tuple[int, int, float]], tail: str = ""
) -> None:
    with Path(name).open("w") as file:
        file.write(head)
        file.writelines(line.format(u + 1, v + 1, weight) for u, v, weight in edges)
        file.write(tail)


class Formats:
    params = (["csv", "xlsx", "edge", "mtx", "wmd", "input", "graphml", "gml", "json", "kep.json"],)
    param_names = ("ending",)
    timeout = 300

    def setup_cache(self) -> None:
        n, edges = _edges(20_000)
        arcs = edges + [(v, u, weight) for u, v, weight in edges]
        _write("pool.csv", "source,target,weight\n", "{},{},{}\n", edges)
        _write("pool.edge", f"p edge {n} {len(edges)}\n", "e {} {} {}\n", edges)
        _write(
            "pool.mtx",
            f"%%MatrixMarket matrix coordinate real general\n{n} {n} {len(edges)}\n",
            "{} {} {}\n",
            edges,
        )
        _write(
            "pool.wmd",
            f"# NUMBER ALTERNATIVES: {n}\n# NUMBER EDGES: {len(arcs)}\n",
            "{},{},{}\n",
            arcs,
        )
        _write("pool.input", f"{n + 1} {len(arcs)}\n", "{} {} {}\n", arcs, "-1 -1 -1\n")
        graph = networkx.Graph()
        graph.add_weighted_edges_from(edges)
        networkx.write_graphml(graph, "pool.graphml")
        networkx.write_gml(graph, "pool.gml")
        Path("pool.json").write_text(json.dumps(networkx.node_link_data(graph, edges="edges")))
        donors = {
            u: {
                "sources": [u],
                "matches": [
                    {"recipient": v, "score": arc["weight"]} for v, arc in graph[u].items()
                ],
            }
            for u in graph
        }
        Path("pool.kep.json").write_text(json.dumps({"data": donors}))
        with suppress(NotImplementedError):
            api("export")("pool.csv", "pool.xlsx")

    def setup(self, ending: str) -> None:
        self.load = api("load_graph")

    @pinned()
    def time_read(self, ending: str) -> None:
        self.load(f"pool.{ending}")

    @pinned()
    def peakmem_read(self, ending: str) -> None:
        self.load(f"pool.{ending}")


class LargeCsv:
    """Five million edges."""

    timeout = 900

    def setup_cache(self) -> None:
        for name, m in ("small.csv", 500_000), ("large.csv", 5_000_000):
            _write(name, "", "{},{},{}\n", _edges(m)[1])

    def setup(self) -> None:
        self.load = api("load_graph")
        self.load("small.csv")

    def _best(self, name: str) -> float:
        return min(seconds(lambda: self.load(name)) for _ in range(3))

    @pinned()
    def peakmem_read(self) -> None:
        self.load("large.csv")

    @pinned("ratio of times")
    def track_share_of_networkx_time(self) -> float:
        ours = self._best("large.csv")
        return ours / seconds(
            lambda: networkx.read_edgelist("large.csv", delimiter=",", data=[("weight", float)])
        )

    @pinned("ratio of times")
    def track_cost_of_ten_times_the_rows(self) -> float:
        return self._best("large.csv") / self._best("small.csv")
