"""The files that make up a program, so that a rebuilt one is measured again.

A program counts by the bytes of its executable file. A *script*, which is a file that starts with
``#!``, often only starts something else, such as a jar. Nobody can hear which files another process
opens. So the files that a script's text names count as its *companions*. Naming too many costs
only a needless rerun.
"""

import hashlib
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from smbench.base.errors import PluginError

_MOST_SCRIPT_BYTES = 100_000  # of a script that are searched for the names of files
_WORD = re.compile(r"[\w.+/-]+")
_QUOTED_PATH = re.compile(r"""[\w.+/ -]+(?=["'])""")  # which may have spaces
_ENDINGS_OF_CODE = ("", ".py", ".js", ".mjs", ".cjs", ".class", ".jl", ".R", ".rb", ".pm", ".lua")
"""What a script leaves out of a file's name, as in ``import helper`` or ``java Main``."""

Stamp = tuple[int, int] | None
"""A file's size and time of change, or ``None`` if it is missing."""


@dataclass(frozen=True)
class ProgramFile:
    """A program's executable file, as it was when the study began."""

    path: Path
    """Its absolute path."""
    digest: str
    """A hash of its bytes."""
    stamp: Stamp
    companions: tuple[Path, ...]
    """The absolute paths of the files that it names, if it is a script."""

    @classmethod
    def at(cls, path: Path) -> "ProgramFile":
        """Read the program at an absolute path. This may raise `OSError`."""
        stamp = stamp_of(path)  # first, so that a change during the reading is noticed later
        return cls(path, _digest_of(path), stamp, _companions_of(path))

    def check_unchanged(self) -> None:
        """Raise `PluginError` if the file has other bytes now, or a row would mix two programs."""
        if stamp_of(self.path) == self.stamp:
            return
        with suppress(OSError):
            if _digest_of(self.path) == self.digest:
                return
        raise PluginError("its file was changed or removed after the study began; run it again")


def stamp_of(path: Path) -> Stamp:
    """Return what changes whenever a file is written."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _companions_of(path: Path) -> tuple[Path, ...]:
    """Return the files that a script names, beside itself or from the working folder."""
    with path.open("rb") as file:
        start = file.read(_MOST_SCRIPT_BYTES)
    if not start.startswith(b"#!"):
        return ()

    _interpreter, _, body = start.partition(b"\n")
    text = body.decode(errors="replace")
    candidates = set()
    for word in {*_WORD.findall(text), *_QUOTED_PATH.findall(text)}:
        # In `$(dirname "$0")/mine.jar` the word is "/mine.jar".
        beside = path.parent / word.lstrip("/")
        candidates.add(word)
        candidates.update(f"{beside}{ending}" for ending in _ENDINGS_OF_CODE)

    # The methods of `Path` would raise on an overlong name.
    files = {Path(os.path.abspath(name)) for name in candidates if os.path.isfile(name)}  # noqa: PTH100, PTH113
    return tuple(sorted(files - {path}))
