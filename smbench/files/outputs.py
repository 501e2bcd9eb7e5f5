"""The one rule for which files a command may write over.

A command may replace its own earlier output, and with ``--force`` other files too. It never
replaces one of its inputs, or a file that may hold the results of tests. Every command that writes
reads its inputs inside `guarding`, and calls `Outputs.check` for each file that it will write.
"""

import hashlib
import json
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from smbench.base.errors import InputError
from smbench.files.inputs import Identity, identity, recording_inputs
from smbench.files.results import formula_without_value, holds_results
from smbench.files.writing import write_text

IsOurs = Callable[[Path], bool]
"""Says whether an existing file is an earlier output of the command, and unchanged."""

_NEVER_OVERWRITTEN = "and is never overwritten; choose another name"


@dataclass(frozen=True)
class Outputs:
    """The guard on what one command writes."""

    command: str
    """The command's name, such as ``export``."""
    force: bool
    """Whether ``--force`` was given."""
    inputs: set[Identity]
    """The files that the command has read inside `guarding`. The set grows until that ends."""

    def check(self, path: Path, is_ours: IsOurs) -> None:
        """Raise an `InputError` unless the file is absent, empty, or by ``is_ours`` our own.

        With `force`, any other file may be replaced too, but never an input or test results.
        """
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not path.is_file() or not path.stat().st_size:
            return
        if identity(path) in self.inputs:
            raise InputError(f"{path} is the graph itself, or another input, {_NEVER_OVERWRITTEN}")

        with recording_inputs():  # looking at the file does not make it an input
            _refuse_formula_without_value(path)
            with suppress(InputError, OSError):  # a file that cannot be read is not ours
                if is_ours(path):
                    return
            if holds_results(path):
                raise InputError(f"{path} holds outcomes, {_NEVER_OVERWRITTEN}")

        if not self.force:
            raise InputError(
                f"{path} exists, and is not as `{self.command}` left it; "
                "choose another name, or add --force"
            )


def _refuse_formula_without_value(path: Path) -> None:
    """Refuse a workbook with a formula that was never computed, as it may stand for a result."""
    formula = None
    with suppress(InputError, OSError):
        if zipfile.is_zipfile(path):
            formula = formula_without_value(path)
    if formula:
        raise InputError(
            f"{path} has a formula with no computed value in cell {formula.cell}, "
            f"which may stand for outcomes, {_NEVER_OVERWRITTEN}"
        )


@contextmanager
def guarding(command: str, force: bool) -> Iterator[Outputs]:
    """Yield the guard for a command, and record as inputs the files that are read in the block.

    Only the reading must be inside the block. The guard stays valid after it, and still knows those
    inputs, so a command may check and write its outputs later. A file that is first read after the
    block is not protected as an input.
    """
    with recording_inputs() as inputs:
        yield Outputs(command, force, inputs)


def digest_of_file(path: Path) -> str:
    """Return the SHA-256 of a file's bytes, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Manifest:
    """The digests of the files that a command wrote into one folder, kept as JSON in ``file``.

    It serves outputs that look like any user's own files. If ``file`` is missing or damaged, the
    manifest is empty.
    """

    def __init__(self, file: Path) -> None:
        self.file = file
        self._digests: dict[str, list[str]] = {}  # by name, the latest first
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            saved = json.loads(file.read_bytes())["smbench"]
            self._digests = {name: list(digests) for name, digests in saved.items()}

    @property
    def names(self) -> list[str]:
        """The names of the listed files, except any that would lead out of the folder."""
        return [name for name in self._digests if Path(name).name == name]

    def vouches(self, path: Path) -> bool:
        """Return whether a file is still as it was written, or is this manifest and is valid."""
        if path == self.file:
            return bool(self._digests)
        if path.name not in self._digests or not path.is_file():
            return False
        return digest_of_file(path) in self._digests[path.name]

    def expect(self, digests: dict[str, str]) -> None:
        """Save the digests of files that are about to be written, by their names.

        Each file's previous digest stays valid too, in case the writing is cut short.
        """
        for name, digest in digests.items():
            previous = self._digests.get(name, [])[:1]
            self._digests[name] = [digest, *previous]
        write_text(self.file, json.dumps({"smbench": self._digests}, indent=1) + "\n")
