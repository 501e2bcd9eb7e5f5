"""PrefLib's kidney pools, by their number.

`downloads.py` fetches each once, and `formats/wmd.py` reads it.
"""

import os
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

import smbench
from smbench_plugins.formats.wmd import read_wmd
from smbench_plugins.sources.downloads import read_cached

REPOSITORY = "https://raw.githubusercontent.com/PrefLib/PrefLib-Data/main"


def preflib(
    rng: np.random.Generator, *, id: Annotated[int, Ge(1), Le(99_999_999)] = 151
) -> smbench.Graph:
    """A pool of PrefLib's data set 00036 (Dickerson, Procaccia and Sandholm 2012), downloaded and cached.

    SMBENCH_PREFLIB_URL names a mirror of the PrefLib-Data repository.
    """  # noqa: E501
    repository = os.environ.get("SMBENCH_PREFLIB_URL", REPOSITORY).rstrip("/")
    name = f"00036-{id:08}.wmd"
    url = f"{repository}/datasets/00036%20-%20kidney/{name}"
    return read_cached(url, f"preflib/{name}", read_wmd, missing="PrefLib has no such pool")
