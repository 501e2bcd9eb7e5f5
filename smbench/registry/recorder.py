"""Noting what one plugin reads, as `listening.py` hears of it. `reads.py` says what the entries mean."""

import glob
import json
import os
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from smbench.base.libraries import imported_libraries, is_in_library
from smbench.base.stopwatch import off_the_clock
from smbench.registry import reads
from smbench.registry.reads import (
    ABSENT,
    FILE,
    HOME_MARK,
    UNKNOWN,
    Reads,
    add_reads,
    entry_of,
    parts_of,
)

REPORTS_VARIABLE = "SMBENCH_READS"
"""The environment variable that names the file in which an algorithm's child processes report what they read."""
_NO_DATA = ("/proc/", "/sys/", "/dev/")


class Recorder:
    def __init__(self, home: Path | None = None) -> None:
        self.home = home
        """The folder of a plugin file."""
        self.package: str | None = None
        """The name of an installed plugin's package."""
        self.is_used = False
        self.process: int | None = None
        """The id of the process that will be asked for `reads`, if others have to report to it."""
        self._reads: Reads = {}
        self._stamps: dict[str, tuple[str, object]] = {}
        """For the entry of each file, its absolute path, and its size and time when it was hashed."""
        self._own: set[str] = set()
        """The files and folders that the plugin made itself."""
        self._imported: set[str] = set()
        self._first_folder = _working_folder()

    def take_over(self, other: "Recorder") -> None:
        """Count what ``other`` has noted. A module that stays imported is not read again when a plugin is reloaded."""
        self._reads |= other._reads
        self._stamps |= other._stamps
        self._imported |= other._imported

    def reads(self) -> Reads:
        """Return all that was read, but for files that are gone again: those only carried data between programs."""
        found = dict(self._reads)
        paths = {entry: path for entry, (path, _) in self._stamps.items()}
        for entry, state, path in _reports() if self.process else ():
            add_reads(found, {entry: state})
            paths[entry] = path
        for entry, path in paths.items():
            if path and found.get(entry, ABSENT) != ABSENT and not os.path.exists(path):  # noqa: PTH110
                del found[entry]
        return found

    def libraries(self) -> Reads:
        """Return the entries of all libraries in this process, if the plugin has run here. It may have used any."""
        names = imported_libraries() if self.is_used else ()
        return {entry_of(reads.LIBRARY, name): UNKNOWN for name in names}

    def note_source(self, path: Path, source: bytes) -> None:
        """Note a file that is run as it was read earlier."""
        self._note(entry_of(FILE, self._name_of(str(path))), reads.source_digest(source))

    def note_file(self, path: str) -> None:
        """Note a file that is about to be read. If it is missing, that counts too."""
        absolute = _absolute(path)
        if not self._is_input(absolute):
            return
        entry, stamp = entry_of(FILE, self._name_of(path)), _stamp_of(absolute)
        if self._stamps.get(entry) != (absolute, stamp) and not os.path.isdir(absolute):  # noqa: PTH112
            self._stamps[entry] = absolute, stamp
            self._note(entry, _measured(reads.file_state, absolute), absolute)
            self._note_home_if_outside(entry)

    def note_own(self, path: str) -> None:
        """Note a file or folder that the plugin is making from nothing. Reading that later is no input."""
        self._own.add(_absolute(path))
        entry = entry_of(FILE, self._name_of(path))
        if (
            self._reads.get(entry) == ABSENT
        ):  # it looked for a cache of its own, and now writes that
            del self._reads[entry]

    def note_pattern(self, folder: str, pattern: str) -> None:
        """Note a search for files below a folder. An empty ``folder`` is the working one."""
        if not self._is_input(_absolute(folder)):
            return
        entry = entry_of(reads.PATTERN, os.path.join(glob.escape(self._name_of(folder)), pattern))  # noqa: PTH118
        whole = os.path.join(glob.escape(folder), pattern)  # noqa: PTH118
        self._note(entry, _measured(reads.pattern_state, whole))

    def note_module(self, name: str, file: str | None) -> None:
        """Note the import of a user's module from ``file``; or with ``None``, that there is no such module."""
        self._imported.add(name)
        if file:
            self.note_file(file)
        if "." not in name:
            self._note(entry_of(reads.MODULE, name), _measured(reads.file_state, file or ""))

    def note_loaded(self, name: str) -> None:
        """Note the use of a module of the user's that is imported already."""
        if name not in self._imported:
            self._imported.add(name)
            self._note(entry_of(reads.LOADED, name), UNKNOWN)

    def note_program(self, name: str, search_path: str | None) -> None:
        """Note a program that is called by a bare name, which is looked for on ``search_path``, or else on ours."""
        file = shutil.which(name, path=search_path)
        if file is None or file == sys.executable:
            return
        self.note_file(file)
        entry = entry_of(reads.PROGRAM, name)
        if entry not in self._reads and search_path in (None, os.environ.get("PATH")):
            self._note(entry, _measured(reads.file_state, file))

    def _note(self, entry: str, state: str, path: str = "") -> None:
        add_reads(self._reads, {entry: state})
        if self.process not in (None, os.getpid()):
            with (
                suppress(OSError, KeyError),
                off_the_clock(),
                Path(os.environ[REPORTS_VARIABLE]).open("a") as reports,
            ):
                reports.write(json.dumps([entry, state, path]) + "\n")

    def _note_home_if_outside(self, entry: str) -> None:
        if self.home and os.path.isabs(parts_of(entry)[1]):  # noqa: PTH117
            self._note(entry_of(reads.HOME, ""), str(self.home))

    def _is_input(self, absolute: str) -> bool:
        if absolute.startswith(_NO_DATA) or "__pycache__" in absolute:
            return False
        if is_in_library(absolute):
            # An installed plugin's code is known by its digest, but it may also have a model among its files.
            return self.package in Path(absolute).parts and not absolute.endswith(".py")
        return self._own.isdisjoint(map(str, (absolute, *Path(absolute).parents)))

    def _name_of(self, path: str) -> str:
        """A relative path stays so, as a later run may start in another folder, and then read another file."""
        if not os.path.isabs(path) and _working_folder() == self._first_folder:  # noqa: PTH117
            return os.path.normpath(path)
        absolute = Path(_absolute(path))
        if self.home and absolute.is_relative_to(self.home):
            return f"{HOME_MARK}/{absolute.relative_to(self.home).as_posix()}"
        return str(absolute)


def _measured(state_of: Callable[[str], str], name: str) -> str:
    """Hashing is no part of the plugin's time, and what it opens is not listened to."""
    with off_the_clock():
        return state_of(name)


def _reports() -> list[list[str]]:
    with suppress(OSError, KeyError, ValueError):
        if os.stat(file := os.environ[REPORTS_VARIABLE]).st_size:  # noqa: PTH116
            return [json.loads(line) for line in Path(file).read_text().splitlines()]
    return []


def _absolute(path: str) -> str:
    return os.path.abspath(path)  # noqa: PTH100 - a link stays, as it may be pointed elsewhere


def _working_folder() -> str | None:
    with suppress(OSError):  # it has been deleted
        return os.getcwd()  # noqa: PTH109
    return None


def _stamp_of(path: str) -> object:
    with suppress(OSError, ValueError):
        status = os.stat(path)  # noqa: PTH116
        return status.st_ino, status.st_size, status.st_mtime_ns
    return None
