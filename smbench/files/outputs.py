"""The one rule for what a command may write over."""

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


@dataclass(frozen=True)
class Outputs:
    command: str
    force: bool
    inputs: set[Identity]

    def check(self, path: Path, is_ours: IsOurs) -> None:
        """Refuse unless the file is absent, empty, or by ``is_ours`` an earlier output of this command.

        With ``force`` any other goes too, but never an input or test results.
        """
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not path.is_file() or not path.stat().st_size:
            return
        if identity(path) in self.inputs:
            raise InputError(
                f"{path} is the graph itself, or another input, and is never overwritten; choose another name"
            )
        with recording_inputs():  # looking at it does not make it an input
            formula = None
            with suppress(InputError, OSError):
                formula = formula_without_value(path) if zipfile.is_zipfile(path) else None
            if formula:
                raise InputError(
                    f"{path} has a formula with no computed value in cell {formula.cell}, which may stand for "
                    "outcomes, and is never overwritten; choose another name"
                )
            with suppress(InputError, OSError):
                if is_ours(path):
                    return
            if holds_results(path):
                raise InputError(
                    f"{path} holds outcomes, and is never overwritten; choose another name"
                )
        if not self.force:
            raise InputError(
                f"{path} exists, and is not as `{self.command}` left it; choose another name, or add --force"
            )


@contextmanager
def guarding(command: str, force: bool) -> Iterator[Outputs]:
    """Put a command's reading inside, as well as its writing."""
    with recording_inputs() as inputs:
        yield Outputs(command, force, inputs)


def digest_of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Manifest:
    """The files that a command wrote into one folder, for outputs that look like any user's own."""

    def __init__(self, file: Path) -> None:
        self.file, self._digests = file, dict[str, list[str]]()
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            self._digests = {
                name: list(known)
                for name, known in json.loads(file.read_bytes())["smbench"].items()
            }

    @property
    def names(self) -> list[str]:
        return [name for name in self._digests if Path(name).name == name]

    def vouches(self, path: Path) -> bool:
        """Whether the file is still as it was written."""
        if path == self.file:
            return bool(self._digests)
        return (
            path.name in self._digests
            and path.is_file()
            and digest_of_file(path) in self._digests[path.name]
        )

    def expect(self, digests: dict[str, str]) -> None:
        """Call it before writing. The last contents stay known, in case the writing is cut short."""
        self._digests |= {
            name: [digest, *self._digests.get(name, ())[:1]] for name, digest in digests.items()
        }
        write_text(self.file, json.dumps({"smbench": self._digests}, indent=1) + "\n")
