"""Whole studies, with their processes and their files."""

import subprocess
import sys
import tempfile

from .common import api, pinned

GRID = {
    "graphs": "karate",
    "sparsifiers": "greedy",
    "queries": range(1, 301),
    "trials": 20,
    "repeats": 2,
}


class Studies:
    timeout = 300

    def setup(self) -> None:
        self.run, self.folder = api("run"), tempfile.TemporaryDirectory()
        self.run(trials=2, repeats=1)
        self.run(**GRID, output=self.folder.name)

    def teardown(self) -> None:
        self.folder.cleanup()

    @pinned()
    def time_help(self) -> None:
        subprocess.run([sys.executable, "-m", "smbench", "--help"], check=True, capture_output=True)

    @pinned()
    def time_bare_run(self) -> None:
        subprocess.run([sys.executable, "-m", "smbench", "run"], check=True, capture_output=True)

    @pinned()
    def time_small_cells(self) -> None:
        self.run(**GRID)

    @pinned()
    def time_resume(self) -> None:
        self.run(**GRID, output=self.folder.name)
