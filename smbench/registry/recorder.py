"""Noting what one plugin reads, as `listening.py` hears of it.

A `Recorder` leaves out what is no input, such as libraries and the plugin's own temporary files. It
hashes the rest at the moment of reading. `reads.py` says what the resulting entries mean.

A child process of the plugin has a recorder too, but the harness never gets its record. So it also
appends each entry to a *reports file*, which the parent's recorder takes in.
"""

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
    split_entry,
)

REPORTS_VARIABLE = "SMBENCH_READS"
"""The environment variable that names the reports file."""
_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/")


class Recorder:
    """The record of all that one plugin has read in this process."""

    def __init__(self, home: Path | None = None) -> None:
        self.home = home
        """The folder of a plugin file."""
        self.package: str | None = None
        """The name of an installed plugin's package."""
        self.is_used = False
        """Whether the plugin has been imported or called in this process."""
        self.process: int | None = None
        """The id of the process that will be asked for `reads`, if others have to report to it."""
        self._reads: Reads = {}
        self._stamps: dict[str, tuple[str, object]] = {}
        """By the entry of each file, its `_stamp_of` when it was hashed."""
        self._created: set[str] = set()
        """The absolute paths of the files and folders that the plugin made itself."""
        self._imported: set[str] = set()
        """The names of the modules that have been noted."""
        self._first_working_folder = _working_folder()

    def take_over(self, other: "Recorder") -> None:
        """Add what ``other`` has noted, for a plugin that is imported anew.

        A module that stays loaded is not read a second time, and would otherwise be missed.
        """
        self._reads |= other._reads
        self._stamps |= other._stamps
        self._imported |= other._imported

    def reads(self) -> Reads:
        """Return all that the plugin and its child processes have read, except libraries.

        A file that is gone again is left out, as it only carried data between programs.
        """
        all_reads = dict(self._reads)
        paths = {entry: path for entry, (path, _) in self._stamps.items()}
        if self.process:
            for entry, state, path in _reports_of_children():
                add_reads(all_reads, {entry: state})
                paths[entry] = path

        for entry, path in paths.items():
            existed = all_reads.get(entry, ABSENT) != ABSENT
            if path and existed and not os.path.exists(path):  # noqa: PTH110
                del all_reads[entry]
        return all_reads

    def libraries(self) -> Reads:
        """Return an entry for each library in this process, as the plugin may have used any.

        There are none if the plugin has not run here.
        """
        names = imported_libraries() if self.is_used else ()
        return {entry_of(reads.LIBRARY, name): UNKNOWN for name in names}

    def note_source(self, path: Path, source: bytes) -> None:
        """Note a plugin file by the ``source`` that is run, which was read earlier."""
        entry = entry_of(FILE, self._name_of(str(path)))
        self._note(entry, reads.source_digest(source))

    def note_file(self, path: str) -> None:
        """Note a file that is about to be read. If it is missing, that counts too."""
        absolute = _absolute(path)
        if not self._is_input(absolute):
            return
        entry = entry_of(FILE, self._name_of(path))
        stamp = _stamp_of(absolute)
        if self._stamps.get(entry) == stamp or os.path.isdir(absolute):  # noqa: PTH112
            return

        self._stamps[entry] = stamp
        self._note(entry, _unheard(reads.file_state, absolute), absolute)
        self._note_home_if_outside(entry)

    def note_created(self, path: str) -> None:
        """Note a file or folder that the plugin makes from nothing. Reading it is then no input."""
        self._created.add(_absolute(path))
        entry = entry_of(FILE, self._name_of(path))
        if self._reads.get(entry) == ABSENT:
            # The plugin looked for a cache of its own, and now writes that.
            del self._reads[entry]

    def note_pattern(self, folder: str, pattern: str) -> None:
        """Note a search for files below a folder. An empty ``folder`` is the working one."""
        if not self._is_input(_absolute(folder)):
            return
        as_named = os.path.join(glob.escape(self._name_of(folder)), pattern)  # noqa: PTH118
        as_given = os.path.join(glob.escape(folder), pattern)  # noqa: PTH118
        self._note(entry_of(reads.PATTERN, as_named), _unheard(reads.pattern_state, as_given))

    def note_module(self, name: str, file: str | None) -> None:
        """Note the import of a user's module from ``file``, or with ``None`` that it is missing."""
        self._imported.add(name)
        if file:
            self.note_file(file)
        if "." not in name:
            self._note(entry_of(reads.MODULE, name), _unheard(reads.file_state, file or ""))

    def note_loaded(self, name: str) -> None:
        """Note the use of a module of the user's that is imported already."""
        if name not in self._imported:
            self._imported.add(name)
            self._note(entry_of(reads.LOADED, name), UNKNOWN)

    def note_program(self, name: str, search_path: str | None) -> None:
        """Note a program that is called by a bare name.

        It is looked for on ``search_path``, or without one on this process's ``PATH``.
        """
        file = shutil.which(name, path=search_path)
        if file is None or file == sys.executable:
            return
        self.note_file(file)

        # A later run can repeat the search only on its own PATH.
        is_usual_search = search_path in (None, os.environ.get("PATH"))
        entry = entry_of(reads.PROGRAM, name)
        if is_usual_search and entry not in self._reads:
            self._note(entry, _unheard(reads.file_state, file))

    def _note(self, entry: str, state: str, path: str = "") -> None:
        """Keep an entry, and in a child process also report it. ``path`` is that of a file."""
        add_reads(self._reads, {entry: state})
        is_in_child = self.process not in (None, os.getpid())
        if is_in_child:
            _report_to_parent(entry, state, path)

    def _note_home_if_outside(self, entry: str) -> None:
        """Note where the plugin file lies if it has read elsewhere: see `reads.HOME`."""
        _, name = split_entry(entry)
        if self.home and os.path.isabs(name):  # noqa: PTH117
            self._note(entry_of(reads.HOME, ""), str(self.home))

    def _is_input(self, absolute: str) -> bool:
        """Return whether the file or folder at an absolute path is worth noting."""
        if absolute.startswith(_SYSTEM_FOLDERS) or "__pycache__" in absolute:
            return False
        if is_in_library(absolute):
            # An installed plugin's code is known by its digest, but it may also have data, such as
            # a model, among its files.
            return self.package in Path(absolute).parts and not absolute.endswith(".py")
        with_its_folders = map(str, (absolute, *Path(absolute).parents))
        return self._created.isdisjoint(with_its_folders)

    def _name_of(self, path: str) -> str:
        """Return a path as it is written in the name of an entry.

        A relative path stays so, since a later run may start in another folder, and would then read
        another file. A path below the plugin file's folder starts with `HOME_MARK`.
        """
        is_relative = not os.path.isabs(path)  # noqa: PTH117
        if is_relative and _working_folder() == self._first_working_folder:
            return os.path.normpath(path)
        absolute = Path(_absolute(path))
        if self.home and absolute.is_relative_to(self.home):
            return f"{HOME_MARK}/{absolute.relative_to(self.home).as_posix()}"
        return str(absolute)


def _unheard(state_of: Callable[[str], str], name: str) -> str:
    """Return ``state_of(name)``, without timing it as the plugin's work or noting what it opens."""
    with off_the_clock():
        return state_of(name)


def _report_to_parent(entry: str, state: str, path: str) -> None:
    """Append a line to the reports file, if there is one."""
    with suppress(OSError, KeyError), off_the_clock():
        file = Path(os.environ[REPORTS_VARIABLE])
        with file.open("a") as reports:
            reports.write(json.dumps([entry, state, path]) + "\n")


def _reports_of_children() -> list[list[str]]:
    """Return the entry, the state and the path in each line of the reports file."""
    with suppress(OSError, KeyError, ValueError):
        file = os.environ[REPORTS_VARIABLE]
        if os.stat(file).st_size:  # noqa: PTH116
            return [json.loads(line) for line in Path(file).read_text().splitlines()]
    return []


def _absolute(path: str) -> str:
    """Return an absolute path. A link is not followed, as it may later be pointed elsewhere."""
    return os.path.abspath(path)  # noqa: PTH100


def _working_folder() -> str | None:
    with suppress(OSError):  # it has been deleted
        return os.getcwd()  # noqa: PTH109
    return None


def _stamp_of(path: str) -> tuple[str, object]:
    """Return a file's path, and its inode, size and time. If these stay, it needs no new hash."""
    with suppress(OSError, ValueError):
        status = os.stat(path)  # noqa: PTH116
        return path, (status.st_ino, status.st_size, status.st_mtime_ns)
    return path, None
