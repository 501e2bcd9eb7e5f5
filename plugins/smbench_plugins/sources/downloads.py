"""Reading public files, each of which is downloaded once into smbench's cache.

A download enters the cache only after it has been read as a graph, so that a broken one is not
kept. Errors say where to put the file by hand, for machines without the internet. The sources in
`preflib.py` and `markets.py` call `read_cached`.
"""

import hashlib
import http.client
import tempfile
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path

import smbench

MAX_BYTES = 2**29  # a larger answer is refused, so that a wrong server cannot fill the memory
_TIMEOUT_SECONDS = 20  # without an answer from the server

Reader = Callable[[smbench.InputFile], smbench.Graph]


def read_cached(
    url: str, name: str, read: Reader, *, missing: str, sha256: str | None = None
) -> smbench.Graph:
    """Return the graph in a file of the cache, which is downloaded first if it is not there.

    Args:
        url: Where the file is published.
        name: Its path within the cache.
        read: Makes a graph of the file, or raises `InputError`.
        missing: What to tell the user if the server has no such file.
        sha256: The file's checksum, if it is known. It also holds for one that was put there by
            hand.
    """
    path = smbench.cache_folder() / name
    if path.is_file():
        file = smbench.InputFile(path)
        if fault := _checksum_fault(file.data, sha256):
            raise file.error(f"{fault}; delete it, or replace it with {url}")
        return read(file)

    data = _download(url, path, missing)
    if fault := _checksum_fault(data, sha256):
        raise smbench.InputError(
            f"{url}: {fault}, so it was not kept; save the right file as {path}"
        )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # The draft is moved into place in one step, so no other process sees half a file.
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            draft.write_bytes(data)
            graph = _read_draft(draft, url, read)
            draft.replace(path)
    except OSError as error:
        raise smbench.InputError(
            f"cannot write {path}: {error.strerror}; set SMBENCH_CACHE"
        ) from None
    return graph


def _checksum_fault(data: bytes, expected: str | None) -> str | None:
    """Return a message if the data do not have the expected SHA-256, or else None."""
    if expected is None:
        return None
    actual = hashlib.sha256(data).hexdigest()
    if actual == expected:
        return None
    return f"this is not the published file, as its SHA-256 is {actual} and not {expected}"


def _read_draft(draft: Path, url: str, read: Reader) -> smbench.Graph:
    """Return the graph in a fresh download. An error names the URL, as the draft is deleted."""
    try:
        return read(smbench.InputFile(draft))
    except smbench.InputError as error:
        reason = str(error).replace(str(draft), "it")
        raise smbench.InputError(f"{url} is not a sound file: {reason}") from None


def _download(url: str, path: Path, missing: str) -> bytes:
    """Return what a URL holds. ``path`` and ``missing`` are only for the errors."""
    by_hand = f"fetch it elsewhere and save it as {path}"
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
            data: bytes = response.read(MAX_BYTES + 1)  # one more, to see if it is too large
            if len(data) <= MAX_BYTES:
                # If the connection drops, a read with a size just returns less. Only a read to
                # the end raises.
                data += response.read()
    except http.client.IncompleteRead:
        raise smbench.InputError(
            f"the download of {url} was cut short; try again, or {by_hand}"
        ) from None
    except urllib.error.HTTPError as error:
        if error.code == 404:
            raise smbench.InputError(f"{missing}: {url}") from None
        raise smbench.InputError(
            f"the server answered {error.code}: {url}; try later, or {by_hand}"
        ) from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        raise smbench.InputError(
            f"cannot download {url} ({reason}); if you are offline, {by_hand}"
        ) from None

    if len(data) > MAX_BYTES:
        raise smbench.InputError(f"{url} is larger than any such file should be")
    return data
