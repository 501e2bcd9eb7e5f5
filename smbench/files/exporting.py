"""Putting an exported graph in place. It looks like any user's own graph, so a ledger in the cache knows it."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from smbench.base.compiler import cache_folder
from smbench.base.errors import InputError
from smbench.files.outputs import Manifest, Outputs, digest_of_file
from smbench.files.results import tables_in
from smbench.files.writing import make_folder, replacing


@contextmanager
def exporting(path: Path, outputs: Outputs) -> Iterator[Path]:
    """Yield a path of the same name in a temporary folder. All that is written there moves beside ``path``, or none."""
    ledger = Manifest(
        cache_folder()
        / "exports"
        / hashlib.sha256(os.fsencode(path.resolve().parent)).hexdigest()[:32]
    )
    try:
        with tempfile.TemporaryDirectory(prefix=".smbench-", dir=path.parent) as folder:
            yield Path(folder, path.name)
            drafts = {file.name: file for file in Path(folder).iterdir()}
            for name in drafts:
                outputs.check(
                    path.with_name(name),
                    lambda old: ledger.vouches(old) or _same(old, drafts[old.name]),
                )
            with suppress(InputError):  # without a cache, a changed export will need --force
                make_folder(ledger.file.parent)
                ledger.expect({name: digest_of_file(file) for name, file in drafts.items()})
            for name, file in drafts.items():
                with replacing(path.with_name(name)) as draft:
                    shutil.copyfile(file, draft)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _same(old: Path, new: Path) -> bool:
    if new.suffix.lower() == ".xlsx":  # a workbook holds the time of its writing
        return list(map(list, tables_in(old))) == list(map(list, tables_in(new)))
    return digest_of_file(old) == digest_of_file(new)
