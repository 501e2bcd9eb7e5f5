"""Public files, each downloaded once into the cache."""

import hashlib
import http.client
import tempfile
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path

import smbench

MAX_BYTES = 2**29
Reader = Callable[[smbench.InputFile], smbench.Graph]


def read_cached(
    url: str, name: str, read: Reader, *, missing: str, sha256: str | None = None
) -> smbench.Graph:
    """Read the file ``name`` of the cache, which is fetched first if need be. ``missing`` explains a 404.

    Only a sound file enters the cache. The checksum also holds for one that was put there by hand.
    """
    path = smbench.cache_folder() / name
    if path.is_file():
        file = smbench.InputFile(path)
        if fault := _mismatch(file.data, sha256):
            raise file.error(f"{fault}; delete it, or replace it with {url}")
        return read(file)
    data = _download(url, path, missing)
    if fault := _mismatch(data, sha256):
        raise smbench.InputError(
            f"{url}: {fault}, so it was not kept; save the right file as {path}"
        )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            draft.write_bytes(data)
            graph = _read_download(draft, url, read)
            draft.replace(path)
    except OSError as error:
        raise smbench.InputError(
            f"cannot write {path}: {error.strerror}; set SMBENCH_CACHE"
        ) from None
    return graph


def _mismatch(data: bytes, sha256: str | None) -> str | None:
    if sha256 is None or (found := hashlib.sha256(data).hexdigest()) == sha256:
        return None
    return f"this is not the published file, as its SHA-256 is {found} and not {sha256}"


def _read_download(draft: Path, url: str, read: Reader) -> smbench.Graph:
    try:
        return read(smbench.InputFile(draft))
    except smbench.InputError as error:
        raise smbench.InputError(
            f"{url} is not a sound file: {str(error).replace(str(draft), 'it')}"
        ) from None


def _download(url: str, path: Path, missing: str) -> bytes:
    by_hand = f"fetch it elsewhere and save it as {path}"
    try:
        with urllib.request.urlopen(url, timeout=20) as response:
            data: bytes = response.read(MAX_BYTES + 1)
            if len(data) <= MAX_BYTES:
                # If the connection drops, a read with a size just returns less. Only a read to the end raises.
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
