"""A folder of a command's own files. It replaces and deletes only those that it wrote, and that nobody changed."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from smbench.base.errors import InputError
from smbench.files.outputs import Manifest, Outputs
from smbench.files.writing import make_folder, replacing


class OutputFolder:
    def __init__(self, path: Path, outputs: Outputs) -> None:
        self.path, self._outputs = path, outputs
        self.ledger = Manifest(path / f".smbench-{outputs.command}.json")
        self.own = {file for name in self.ledger.names if self.ledger.vouches(file := path / name)}

    def check(self, names: Iterable[str]) -> None:
        """Call it before the work, so that a refusal costs nothing."""
        if blocking := [path for path in (self.path, *self.path.parents) if path.is_file()]:
            raise InputError(f"cannot make the folder {self.path}: {blocking[0]} is a file")
        self._outputs.check(self.ledger.file, self.ledger.vouches)
        for name in names:
            self._outputs.check(self.path / name, self.own.__contains__)

    def write(self, files: Mapping[str, bytes]) -> list[Path]:
        """These become all that the command has there, as an earlier figure would pass for one of these."""
        self.check(files)
        make_folder(self.path)
        self.ledger.expect(
            {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        )
        paths = [self.path / name for name in files]
        for path, content in zip(paths, files.values(), strict=True):
            with replacing(path) as draft:
                draft.write_bytes(content)
        for stale in self.own - set(paths):
            stale.unlink(missing_ok=True)
        self.own = set(paths)
        return paths
