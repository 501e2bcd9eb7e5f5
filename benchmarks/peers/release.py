"""Whole commands beside those of an earlier commit, taking turns, both with warm caches.

python benchmarks/peers/release.py COMMIT
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
COMMANDS = {
    "run": 15,
    "run -g kidney-64 --trials 100 --repeats 3": 15,
    "run -g small.csv --trials 100 --repeats 3": 15,
    "inspect large.csv": 5,
}


def export(commit: str, folder: str) -> None:
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", commit], capture_output=True, check=True
    )
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)


def environment_of(tree: Path) -> dict[str, str]:
    """One in which Python imports the smbench that is in ``tree``."""
    return os.environ | {
        "PYTHONPATH": os.pathsep.join(str(tree / part) for part in (".", "plugins", "datasets"))
    }


def run_in(tree: Path, command: str, folder: str) -> bytes:
    """What a command prints, with the smbench that is in ``tree``."""
    words = [sys.executable, "-m", "smbench", *command.split()]
    return subprocess.run(
        words, cwd=folder, env=environment_of(tree), capture_output=True, check=True
    ).stdout


def seconds(tree: Path, command: str, folder: str) -> float:
    started = time.perf_counter()
    run_in(tree, command, folder)
    return time.perf_counter() - started


def write_edges(path: Path, count: int) -> None:
    rng = np.random.default_rng(0)
    u, v = rng.integers(count // 5, size=(2, count))
    path.write_text(
        "source,target\n"
        + "".join(f"P{a},P{b}\n" for a, b in zip(u.tolist(), v.tolist(), strict=True))
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as work:
        export(sys.argv[1], old)
        write_edges(Path(work, "small.csv"), 500)
        write_edges(Path(work, "large.csv"), 5_000_000)
        for command, rounds in COMMANDS.items():
            times = [
                [seconds(tree, command, work) for tree in (Path(old), ROOT)]
                for _ in range(rounds + 1)
            ]
            then, now = map(statistics.median, zip(*times[1:], strict=True))
            print(f"{command}: {then:.2f} s then, {now:.2f} s now: {now / then:.2f}×", flush=True)
