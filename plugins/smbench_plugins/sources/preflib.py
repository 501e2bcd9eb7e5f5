"""PrefLib's kidney pools, downloaded once."""

import http.client
import os
import tempfile
import urllib.error
import urllib.request
from pathlib import Path
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

import smbench
from smbench_plugins.formats.wmd import read_wmd

REPOSITORY = "https://raw.githubusercontent.com/PrefLib/PrefLib-Data/main"
MAX_BYTES = 2**29


def preflib(rng: np.random.Generator, *, id: Annotated[int, Ge(1), Le(99_999_999)] = 151) -> smbench.Graph:
    """A pool of PrefLib's data set 00036 (Dickerson, Procaccia and Sandholm 2012), downloaded and cached.

    SMBENCH_PREFLIB_URL names a mirror of the PrefLib-Data repository.
    """
    path = smbench.cache_folder() / "preflib" / f"00036-{id:08}.wmd"
    if path.is_file():
        return read_wmd(smbench.InputFile(path))
    repository = os.environ.get("SMBENCH_PREFLIB_URL", REPOSITORY).rstrip("/")
    url = f"{repository}/datasets/00036%20-%20kidney/{path.name}"
    data = _download(url, path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            draft.write_bytes(data)
            graph = _read_download(draft, url)  # only a sound file enters the cache
            draft.replace(path)
    except OSError as error:
        raise smbench.InputError(f"cannot write {path}: {error.strerror}; set SMBENCH_CACHE") from None
    return graph


def _read_download(draft: Path, url: str) -> smbench.Graph:
    try:
        return read_wmd(smbench.InputFile(draft))
    except smbench.InputError as error:
        raise smbench.InputError(f"{url} is not a sound pool: {str(error).replace(str(draft), 'it')}") from None


def _download(url: str, path: Path) -> bytes:
    try:
        with urllib.request.urlopen(url, timeout=20) as response:
            data: bytes = response.read(MAX_BYTES + 1)
    except urllib.error.HTTPError as error:
        cause = "PrefLib has no such pool" if error.code == 404 else f"the server answered {error.code}"
        raise smbench.InputError(f"{cause}: {url}") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise smbench.InputError(
            f"cannot download {url} ({getattr(error, 'reason', error)}); "
            f"if you are offline, fetch it elsewhere and save it as {path}"
        ) from None
    if len(data) > MAX_BYTES:
        raise smbench.InputError(f"{url} is larger than any pool should be")
    return data
