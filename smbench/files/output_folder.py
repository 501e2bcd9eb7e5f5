"""A folder into which a command writes several files, such as a report with its figures.

The command replaces and deletes only those files that it wrote, and that nobody has changed since.
It knows them by a hidden `Manifest` in the folder.
"""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from smbench.base.errors import InputError
from smbench.files.outputs import Manifest, Outputs
from smbench.files.writing import make_folder, replacing


class OutputFolder:
    """The folder at ``path``, for the command that ``outputs`` guards. It need not exist yet."""

    def __init__(self, path: Path, outputs: Outputs) -> None:
        self.path = path
        self._outputs = outputs
        self.ledger = Manifest(path / f".smbench-{outputs.command}.json")
        """The manifest of what this command wrote here before."""
        listed = [path / name for name in self.ledger.names]
        self.own = {file for file in listed if self.ledger.vouches(file)}
        """The files that are still as the command wrote them, and so may be replaced or deleted."""

    def check(self, names: Iterable[str]) -> None:
        """Raise an `InputError` unless files of these names may be written.

        Call it before the work, so that a refusal costs nothing.
        """
        for folder in (self.path, *self.path.parents):
            if folder.is_file():
                raise InputError(f"cannot make the folder {self.path}: {folder} is a file")

        self._outputs.check(self.ledger.file, self.ledger.vouches)
        for name in names:
            self._outputs.check(self.path / name, lambda file: file in self.own)

    def write(self, files: Mapping[str, bytes]) -> list[Path]:
        """Write each content under its name, and return the paths.

        The command's earlier files are deleted, as an old figure would pass for one of the new.
        """
        self.check(files)
        make_folder(self.path)
        digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        self.ledger.expect(digests)

        paths = [self.path / name for name in files]
        for path, content in zip(paths, files.values(), strict=True):
            with replacing(path) as draft:
                draft.write_bytes(content)

        for stale in self.own - set(paths):
            stale.unlink(missing_ok=True)
        self.own = set(paths)
        return paths
