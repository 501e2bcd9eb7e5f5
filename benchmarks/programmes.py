"""Matching a programme that has a long history."""

import logging
import time
from pathlib import Path

from .common import api, pinned

_PAIRS = 2_000


def _cpu_seconds(results: str) -> float:
    match, started = api("match"), time.process_time()
    match("pool.csv", results)
    return time.process_time() - started


class DepartedPeople:
    """Rows about people who have left, each with an id that is near to one in the pool."""

    params = (["failed", "dropped"],)
    param_names = ("rows",)
    timeout = 600

    def setup(self, rows: str) -> None:
        logging.getLogger("smbench").setLevel(logging.ERROR)
        pairs = [f"P{20_000 + 2 * index},P{20_001 + 2 * index}" for index in range(_PAIRS // 2)]
        Path("pool.csv").write_text("".join(["source,target\n", *(f"{pair}\n" for pair in pairs)]))
        ending = "P20000,fail" if rows == "failed" else ",dropped"
        for count in 0, 500, 5_000:
            departed = [f"P{10_000 + index},{ending}\n" for index in range(count)]
            passed = [f"{pair},pass\n" for pair in pairs[:50]]
            Path(f"{count}.csv").write_text(
                "".join(["source,target,outcome\n", *passed, *departed])
            )
        _cpu_seconds("0.csv")  # loads the kernels

    @pinned("ratio")
    def track_ten_times_the_rows(self, rows: str) -> float:
        """The CPU time of `match` with 5,000 such rows, over that with 500.

        It should not exceed 10.
        """
        few, many = (min(_cpu_seconds(name) for _ in range(3)) for name in ("500.csv", "5000.csv"))
        return many / few
