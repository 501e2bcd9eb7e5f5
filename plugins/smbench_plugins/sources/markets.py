"""Two real crowdsourcing markets, whose edges join workers to the tasks that they could do.

The files come from one commit of their authors' repository, and must have the checksums below.
`downloads.py` fetches each once, and `formats/market.py` reads it.
"""

import os
from functools import partial

import numpy as np

import smbench
from smbench_plugins.formats.market import read_market
from smbench_plugins.formats.market_runs import Interval, Runs
from smbench_plugins.sources.downloads import read_cached

COMMIT = "21212cf0bb9c0656871aae5b215a447546d22b3e"
REPOSITORY = f"https://raw.githubusercontent.com/BUAA-BDA/SpatialCrowdsourcing-GOMA/{COMMIT}"
SHA256 = {
    "gMission": "33bbc64508ef296b1eef00f6093c486d2a26dc0ba4b7f8b88aa8eae0035b49af",
    "EverySender": "c0be041180dbdab626761132f19e405261b5e738cc1adf694978d3255468c336",
}
CREDIT = "Tong, Zeng, Ding, Wang and Chen (TKDE 2019), under the MIT licence"


def gmission(
    rng: np.random.Generator, *, times: bool = False, runs: Runs = None, every: Interval = None
) -> smbench.Graph:
    """The real market gMission (Tong, Zeng, Ding, Wang and Chen 2019), downloaded and cached. Only workers fail.

    With `times`, a worker and a task must be there at the same time. `runs` makes a history for `--runs`, with so many
    match runs up to the last arrival; `every` does so from the time between two runs. SMBENCH_MARKETS_URL names a mirror
    of the repository SpatialCrowdsourcing-GOMA.
    """  # noqa: E501
    return _market("gMission", times=times, runs=runs, every=every)


def everysender(
    rng: np.random.Generator, *, times: bool = False, runs: Runs = None, every: Interval = None
) -> smbench.Graph:
    """The real market EverySender (Tong, Zeng, Ding, Wang and Chen 2019), downloaded and cached. Only workers fail.

    With `times`, a worker and a task must be there at the same time. `runs` makes a history for `--runs`, with so many
    match runs up to the last arrival; `every` does so from the time between two runs. SMBENCH_MARKETS_URL names a mirror
    of the repository SpatialCrowdsourcing-GOMA.
    """  # noqa: E501
    return _market("EverySender", times=times, runs=runs, every=every)


def _market(name: str, *, times: bool, runs: Runs, every: Interval) -> smbench.Graph:
    """Return the market that has this name in the repository, with a note that gives credit."""
    repository = os.environ.get("SMBENCH_MARKETS_URL", REPOSITORY).rstrip("/")
    url = f"{repository}/dataset/real/{name}_cap1/data_00.txt"
    smbench.note(f"{name} was published by {CREDIT}")
    return read_cached(
        url,
        f"markets/{name.lower()}.txt",
        partial(read_market, times=times, runs=runs, every=every),
        missing="the server has no such file; name a mirror with SMBENCH_MARKETS_URL",
        sha256=SHA256[name],
    )
