"""Putting the files of ``smbench export`` in place, without writing over a user's own graph.

An exported graph looks like any other, so its content cannot show that it may be replaced. Instead
the cache holds a `Manifest` for each folder, which lists the digests of what was exported there.
"""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from smbench.base.errors import InputError
from smbench.base.kernel_cache import cache_folder
from smbench.files.outputs import Manifest, Outputs, digest_of_file
from smbench.files.results import tables_in
from smbench.files.writing import make_folder, replacing


@contextmanager
def exporting(path: Path, outputs: Outputs) -> Iterator[Path]:
    """Yield a path with the name of ``path`` in a temporary folder, for a format to write to.

    A format may write further files beside it. Afterwards they all move to the folder of ``path``,
    or none does if ``outputs`` refuses one of them.
    """
    manifest = _manifest_of(path.resolve().parent)
    try:
        with tempfile.TemporaryDirectory(prefix=".smbench-", dir=path.parent) as folder:
            yield Path(folder, path.name)
            drafts = {file.name: file for file in Path(folder).iterdir()}
            _put_in_place(drafts, path, outputs, manifest)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _manifest_of(folder: Path) -> Manifest:
    """Return a folder's manifest. It is kept in the cache, under a digest of the folder's path."""
    folder_digest = hashlib.sha256(os.fsencode(folder)).hexdigest()[:32]
    return Manifest(cache_folder() / "exports" / folder_digest)


def _put_in_place(
    drafts: dict[str, Path], path: Path, outputs: Outputs, manifest: Manifest
) -> None:
    """Copy the files that the format wrote, given by their names, into the folder of ``path``."""

    def is_earlier_export(old: Path) -> bool:
        return manifest.vouches(old) or _have_same_content(old, drafts[old.name])

    for name in drafts:
        outputs.check(path.with_name(name), is_earlier_export)

    with suppress(InputError):  # without a cache, a changed export will need --force
        make_folder(manifest.file.parent)
        manifest.expect({name: digest_of_file(file) for name, file in drafts.items()})

    for name, file in drafts.items():
        with replacing(path.with_name(name)) as replacement:
            shutil.copyfile(file, replacement)


def _have_same_content(old: Path, new: Path) -> bool:
    if new.suffix.lower() == ".xlsx":  # a workbook holds the time of its writing
        return _all_cells(old) == _all_cells(new)
    return digest_of_file(old) == digest_of_file(new)


def _all_cells(path: Path) -> list[list[list[str]]]:
    return [list(rows) for rows in tables_in(path)]
