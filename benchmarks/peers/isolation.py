"""What it costs to keep plugins apart: whole studies beside those of an earlier commit, taking
turns.

python benchmarks/peers/isolation.py COMMIT [default] [plugins] [standard]

`plugins` runs four plugins alone on the standard suite's problems. `standard` takes about an hour,
and also adds one of them to the finished suite.
"""

import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from release import ROOT, export, run_in, seconds

PLUGIN = """
import numpy as np

import smbench


def instant(graph, limits, rng):
    degree = graph.degrees()
    return limits.take(graph, (degree[graph.u] + degree[graph.v]).argsort())


def sampling(graph, limits, rng):
    matched = np.zeros(graph.m)
    for _ in range(100):
        matched[smbench.maximum_matching(graph, smbench.realize(graph, rng), rng=rng).edges] += 1
    return limits.take(graph, np.argsort(-matched))


def with_networkx(graph, limits, rng):
    import networkx

    other = graph.to_networkx()
    return limits.take(
        graph, [other.edges[pair]["id"] for pair in networkx.max_weight_matching(other)]
    )


def two_rounds(graph, limits, rng, oracle):
    first = limits.take(graph, smbench.maximum_matching(graph, rng=rng).edges)
    confirmed = first[oracle.test(first)]
    second = smbench.maximum_matching(
        graph, [*confirmed, *limits.fitting(graph, first)], prefer=confirmed
    ).edges
    oracle.test(limits.take(graph, second, after=first))


@smbench.hookimpl
def smbench_sparsifiers():
    return [smbench.Sparsifier(one.__name__, one) for one in (instant, sampling, with_networkx)]


@smbench.hookimpl
def smbench_adaptive():
    return [smbench.Adaptive("two_rounds", two_rounds)]
"""
PLUGIN_TURNS = {"instant": 9, "sampling": 5, "with_networkx": 3, "two_rounds --trials 50": 3}


class Race:
    def __init__(self, earlier: Path, work: Path) -> None:
        self.trees = {"then": earlier, "now": ROOT}
        self.work = work
        (work / "mine.py").write_text(PLUGIN)

    def warm_up(self, command: str) -> None:
        """Compile the kernels that a command needs, for both trees."""
        for tree in self.trees.values():
            run_in(tree, f"{command} -g karate -g florentine --trials 2", str(self.work))

    def compare(
        self, command: str, turns: int, prepare: Callable[[Path], object] | None = None
    ) -> None:
        """Print the median times.

        In ``command``, {} stands for a folder, which ``prepare`` may fill first.
        """
        times: dict[str, list[float]] = {name: [] for name in self.trees}
        for turn in range(turns):
            # The order alternates, so that a machine that is slowing down favours neither.
            order = reversed(self.trees.items()) if turn % 2 else self.trees.items()
            for name, tree in order:
                shutil.rmtree(self.work / name, ignore_errors=True)
                if prepare:
                    prepare(self.work / name)
                times[name].append(seconds(tree, command.format(name), str(self.work)))
        then, now = map(statistics.median, times.values())
        ratios = [later / earlier for earlier, later in zip(*times.values(), strict=True)]
        spread = f"by turn {min(ratios):.2f}× to {max(ratios):.2f}×"
        print(
            f"{command}: {then:.2f} s then, {now:.2f} s now: {now / then:.2f}×, {spread}",
            flush=True,
        )


def default(race: Race) -> None:
    race.warm_up("run")
    race.compare("run", turns=21)


def plugins(race: Race) -> None:
    for name, turns in PLUGIN_TURNS.items():
        command = f"run standard --plugin mine.py -s {name}"
        race.warm_up(command)
        race.compare(f"{command} -o {{}}", turns)


def standard(race: Race) -> None:
    race.warm_up("run standard")
    race.compare("run standard -o {}", turns=6)
    for name in race.trees:
        (race.work / name).rename(race.work / f"{name}-finished")
    adding = "run standard -o {} --plugin mine.py --also instant"
    race.compare(
        adding, turns=5, prepare=lambda folder: shutil.copytree(f"{folder}-finished", folder)
    )
    for name, tree in race.trees.items():
        run_in(tree, f"bundle {name}", str(race.work))
        print(f"its bundle {name}: {(race.work / f'{name}.zip').stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (default, plugins, standard)}
    with tempfile.TemporaryDirectory() as earlier, tempfile.TemporaryDirectory() as work:
        export(sys.argv[1], earlier)
        for part in sys.argv[2:] or parts:
            parts[part](Race(Path(earlier), Path(work)))
