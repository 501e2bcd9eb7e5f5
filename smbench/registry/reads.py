"""The record of what a plugin has read, and the check of whether all that is still the same.

`Reads` is a dictionary from *entries* to *states*. An entry is a kind and a name, as in
``file model.txt``. Its state is mostly a hash. `recorder.py` makes the record while the plugin
runs, and a run folder keeps it with each row. `study/resuming.py` later compares it with the
`PresentStates`, and reuses the row only if no state has changed.
"""

import glob
import hashlib
import os
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from importlib.machinery import PathFinder
from pathlib import Path
from typing import TypeAlias

from smbench.base.libraries import is_in_library
from smbench.base.loaded_code import loaded_code
from smbench.base.seeds import digest_of
from smbench.registry.distributions import installed_distributions

Reads: TypeAlias = dict[str, str]

# The kinds of entry. A new one needs a case in `PresentStates._look_up`.
FILE = "file"
"""A file that was read, or was looked for in vain."""
PATTERN = "pattern"
"""The names of the files that match a pattern. Listing a folder counts as the pattern ``*``."""
MODULE = "module"
"""The file that importing a top-level module leads to.

That may change though no file does, for example when the search path changes.
"""
PROGRAM = "program"
"""The file that a command's bare name leads to, which may likewise change."""
LOADED = "loaded"
"""A module that was imported before the plugin used it. It counts as it is in memory."""
CODE = "code"
"""For a plugin that was handed over as a Python function, the code that it uses of one module."""
LIBRARY = "library"
"""An installed distribution, whose state is its version."""
HOME = "home"
"""The folder of the plugin file.

It counts once the plugin has read outside that folder, as it may have gone there by ``..``.
"""

HOME_MARK = "<plugin>"
"""Stands for the plugin file's folder in a name, so that a project can move with its runs."""

# The states that are no hash.
ABSENT = "absent"
INSTALLED = "installed"
"""The state of a module that is found among the libraries."""
CHANGED_IN_USE = "changed while in use"
"""The state of an entry that was found in two states. It equals no later state."""
UNKNOWN = ""
"""The state that a worker leaves for `PresentStates.completed` to look up."""


def entry_of(kind: str, name: str) -> str:
    """Return the entry with this kind and name."""
    return f"{kind} {name}"


def split_entry(entry: str) -> tuple[str, str]:
    """Return the kind and the name of an entry."""
    kind, _, name = entry.partition(" ")
    return kind, name


def add_reads(reads: Reads, more: Mapping[str, str]) -> None:
    """Add ``more`` to ``reads``. An entry with two states will never count as unchanged."""
    for entry, state in more.items():
        if reads.setdefault(entry, state) != state:
            reads[entry] = CHANGED_IN_USE


def source_digest(source: bytes) -> str:
    """Return the hash of Python code, whatever its line endings, which git changes on Windows."""
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()


def file_state(path: str) -> str:
    """Return the hash of a file's contents, or `ABSENT` unless it is a readable regular file."""
    # The methods of Path would raise on a text that is no possible path.
    if not os.path.isfile(path):  # noqa: PTH113
        return ABSENT
    try:
        with Path(path).open("rb") as file:
            if path.endswith(".py"):
                return source_digest(file.read())
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ABSENT


def pattern_state(pattern: str) -> str:
    """Return a hash of the names that match a pattern."""
    matches = glob.glob(pattern, recursive=True)  # noqa: PTH207
    return digest_of(sorted(Path(match).name for match in matches if "__pycache__" not in match))


def module_state(name: str, search_path: Sequence[str]) -> str:
    """Return the state of the file that importing a top-level module would run."""
    spec = PathFinder.find_spec(name, search_path)
    if spec is None or spec.origin is None:
        return ABSENT
    return INSTALLED if is_in_library(spec.origin) else file_state(spec.origin)


def program_state(name: str) -> str:
    """Return the state of the file that a command's bare name would run."""
    return file_state(shutil.which(name) or "")


def _loaded_state(name: str) -> str:
    """Return the hash of a module as it is in memory."""
    return loaded_code(sys.modules[name]).digest if name in sys.modules else ABSENT


class PresentStates:
    """The states that entries have now, as one plugin would find them. Each is looked up once.

    Args:
        home: The folder of the plugin file, or ``None`` for any other plugin.
        search_path: Where the plugin's imports look for modules.
        code: The states of the kind `CODE`, by module.
    """

    def __init__(
        self, home: Path | None, search_path: Sequence[str], code: Mapping[str, str]
    ) -> None:
        self._home = home
        self._search_path = search_path
        self._code = code
        self._states: Reads = {}
        self._libraries: dict[str, Reads] = {}
        """By the name of a top-level module, the distributions that offer it."""
        self._distributions = installed_distributions()

    def completed(self, reads: Mapping[str, str]) -> Reads:
        """Return what a worker recorded, completed by the states of code, libraries and `UNKNOWN`.

        It is quicker to look those up once, here, than in every worker.
        """
        complete = {entry_of(CODE, module): state for module, state in self._code.items()}
        for entry, state in reads.items():
            kind, name = split_entry(entry)
            if kind == LIBRARY:
                # A worker knows only the name under which a library was imported.
                complete |= self._libraries_offering(name)
            elif state == UNKNOWN:
                complete[entry] = self._state_of(entry)
            else:
                complete[entry] = state
        return dict(sorted(complete.items()))

    def _libraries_offering(self, module: str) -> Reads:
        """Return the entry and the version of each distribution that has this module."""
        if module not in self._libraries:
            entries = [entry_of(LIBRARY, name) for name in self._distributions.offering(module)]
            self._libraries[module] = {entry: self._state_of(entry) for entry in entries}
        return self._libraries[module]

    def changes(self, reads: Mapping[str, str]) -> list[str]:
        """Return in words each thing that is no longer as ``reads`` has it."""
        changed = [entry for entry, state in reads.items() if self._has_changed(entry, state)]
        files = {entry for entry in changed if split_entry(entry)[0] == FILE}
        file_hashes = {reads[entry] for entry in files} - {ABSENT}

        # A changed helper is both a file and a module with the same hash. Only the file is named.
        named = [entry for entry in changed if entry in files or reads[entry] not in file_hashes]
        phrases = [self._in_words(entry, reads[entry]) for entry in named]
        return list(dict.fromkeys(phrases))

    def _has_changed(self, entry: str, earlier_state: str) -> bool:
        kind, _ = split_entry(entry)
        state = self._state_of(entry)
        if kind in (MODULE, PROGRAM) and state == ABSENT:
            # The plugin may add to the search path itself, and so find what is not found here. If
            # the file that it found has changed, that file's own entry shows it.
            return False
        return state != earlier_state

    def _state_of(self, entry: str) -> str:
        if entry not in self._states:
            self._states[entry] = self._look_up(*split_entry(entry))
        return self._states[entry]

    def _look_up(self, kind: str, name: str) -> str:
        home = str(self._home)
        lookups = {
            FILE: lambda: file_state(_with_home(name, home)),
            PATTERN: lambda: pattern_state(_with_home(name, glob.escape(home))),
            MODULE: lambda: module_state(name, self._search_path),
            PROGRAM: lambda: program_state(name),
            LOADED: lambda: _loaded_state(name),
            CODE: lambda: self._code.get(name, ABSENT),
            LIBRARY: lambda: self._distributions.version_of(name) or ABSENT,
            HOME: lambda: home,
        }
        return lookups[kind]() if kind in lookups else ABSENT

    def _in_words(self, entry: str, earlier_state: str) -> str:
        """Return what a message calls an entry that has changed."""
        kind, name = split_entry(entry)
        if kind in (FILE, PATTERN):
            shown = _shortest(_with_home(name, str(self._home)))
            return shown if kind == FILE else f"the list of the files {shown}"
        if kind in (LOADED, CODE):
            file = getattr(sys.modules.get(name), "__file__", None)
            return _shortest(file) if file else f"the module {name}"
        if kind == LIBRARY:
            return f"{name} (from {earlier_state} to {self._state_of(entry)})"
        return "the plugin's folder" if kind == HOME else f"the {kind} {name}"


def _with_home(name: str, home: str) -> str:
    """Return an entry's name as a path, with the folder ``home`` in place of `HOME_MARK`."""
    return home + name.removeprefix(HOME_MARK) if name.startswith(HOME_MARK) else name


def _shortest(path: str) -> str:
    """Return a path for a message. One below the working folder is named from there."""
    return str(Path(path)).removeprefix(f"{Path.cwd()}{os.sep}")


def summary_of(all_reads: Iterable[Mapping[str, str]]) -> dict[str, list[str] | dict[str, str]]:
    """Return what a plugin read in some rows, in a form that gives away no path.

    It has the hashes of the ``files``, and the versions of the ``libraries``.
    """
    hashes: set[str] = set()
    versions: dict[str, str] = {}
    for reads in all_reads:
        for entry, state in reads.items():
            kind, name = split_entry(entry)
            if kind == LIBRARY:
                versions[name] = state
            elif kind in (FILE, LOADED) and state != ABSENT:
                hashes.add(state)
    return {"files": sorted(hashes), "libraries": dict(sorted(versions.items()))}
