"""A study with a plugin, beside the check of its bundle in a new environment that lacks the plugin.

python benchmarks/peers/verifying.py [STUDY] [FLAG ...]

The study is `standard` unless another is given, and the flags go to `smbench run`. The new
environment is installed from this checkout, which needs a package index. Its first check also
compiles the kernels, which the run need not.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

ROOT = Path(__file__).parents[2]
PLUGIN = """
import smbench


def lightest_ends(graph, limits, rng):
    degree = graph.degrees()
    return limits.take(graph, (degree[graph.u] + degree[graph.v]).argsort())


@smbench.hookimpl
def smbench_sparsifiers():
    return [smbench.Sparsifier("lightest-ends", lightest_ends)]
"""


def timed(
    python: Path | str, words: list[str], folder: Path, environment: dict[str, str]
) -> tuple[float, bytes]:
    started = time.perf_counter()
    command = [python, "-m", "smbench", *words]
    printed = subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, check=True
    ).stdout
    return time.perf_counter() - started, printed


def publish(study: list[str], folder: Path, bundle: Path) -> float:
    """Returns the seconds of the run."""
    (folder / "mine.py").write_text(PLUGIN)
    run, environment = (
        ["run", *study, "--plugin", "mine.py", "--also", "lightest-ends"],
        dict(os.environ),
    )
    timed(
        sys.executable,
        [*run, "-g", "karate", "-g", "florentine", "--trials", "2"],
        folder,
        environment,
    )  # compiles
    seconds, _ = timed(sys.executable, [*run, "-o", "run"], folder, environment)
    bundling, _ = timed(sys.executable, ["bundle", "run", "-o", str(bundle)], folder, environment)
    print(
        f"run: {seconds:.1f} s\nbundle: {bundling:.1f} s, {bundle.stat().st_size / 1e6:.2f} MB",
        flush=True,
    )
    return seconds


def check(bundle: Path, run_seconds: float) -> None:
    folder = bundle.parent
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment["SMBENCH_CACHE"] = str(folder / "cache")
    venv.create(folder / "venv", with_pip=True)
    python = folder / "venv" / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    subprocess.run([python, "-m", "pip", "install", "-q", ROOT], env=environment, check=True)
    for state in "compiling", "compiled":
        seconds, printed = timed(python, ["verify", bundle.name, "--json"], folder, environment)
        counts = ", ".join(
            f"{json.loads(printed)[key]:,} {key}" for key in ("verified", "wrong", "unverifiable")
        )
        print(
            f"verify, {state}: {seconds:.1f} s, {seconds / run_seconds:.2f} of the run; {counts}",
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as elsewhere:
        with tempfile.TemporaryDirectory() as home:
            took = publish(sys.argv[1:] or ["standard"], Path(home), Path(elsewhere, "run.zip"))
        check(Path(elsewhere, "run.zip"), took)
