"""Building and calling the LEMON driver."""

import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np

import smbench


class Timing(NamedTuple):
    seconds: float
    """For one realization."""
    mean: float
    error: float


class Lemon:
    def __init__(self, folder: Path) -> None:
        self._program, self._input = folder / "lemon_driver", folder / "graph.bin"
        source = Path(__file__).with_name("lemon_driver.cpp")
        command = [
            "g++",
            "-O3",
            "-march=native",
            "-DNDEBUG",
            "-std=c++17",
            source,
            "-o",
            self._program,
            "-llemon",
        ]
        self.available = (
            bool(shutil.which("g++"))
            and subprocess.run(command, capture_output=True).returncode == 0
        )
        if not self.available:
            print("LEMON is skipped: it needs g++ and liblemon-dev.\n")

    def time(self, graph: smbench.Graph, seconds: float) -> Timing:
        header = np.array([graph.n, graph.m, graph.weighted], np.int64)
        arrays = header, graph.u, graph.v, graph.weight, graph.p_edge, graph.p_vertex
        self._input.write_bytes(b"".join(array.tobytes() for array in arrays))
        trials, spent, mean, error = map(
            float, subprocess.check_output([self._program, self._input, str(seconds)]).split()
        )
        return Timing(spent / trials, mean, error)
