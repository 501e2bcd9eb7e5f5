"""What a plugin has read, and whether that is still the same. `recorder.py` finds out what it reads.

`Reads` is a dictionary from *entries* to *states*. An entry is a kind and a name, as in ``file model.txt``. Its
state is mostly a hash. A run folder keeps them with each row, which is reused only while all states are unchanged.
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

FILE = "file"
PATTERN = "pattern"
"""The names of the files that match a pattern. Listing a folder counts as the pattern of all that is in it."""
MODULE, PROGRAM = "module", "program"
"""The file that a bare name leads to on a search path. That may change though no file does."""
LOADED = "loaded"
"""A module that was imported before the plugin used it. It counts as it is in memory, and not by its file."""
CODE = "code"
"""The functions of a module that a function from Python leads to."""
LIBRARY = "library"
"""An installed distribution, whose state is its version."""
HOME = "home"
"""Where the plugin file lies. It counts once the plugin has read elsewhere, as it may have gone there by ``..``."""

HOME_MARK = "<plugin>"
"""It stands for the plugin file's folder in a name, so that a project can be moved with its run folders."""
ABSENT, INSTALLED, UNSTEADY, UNKNOWN = "absent", "installed", "changed while in use", ""


def entry_of(kind: str, name: str) -> str:
    return f"{kind} {name}"


def parts_of(entry: str) -> tuple[str, str]:
    """Return the kind and the name of an entry."""
    kind, _, name = entry.partition(" ")
    return kind, name


def add_reads(reads: Reads, more: Mapping[str, str]) -> None:
    """Add ``more`` to ``reads``. An entry that was found in two states will never count as unchanged."""
    for entry, state in more.items():
        if reads.setdefault(entry, state) != state:
            reads[entry] = UNSTEADY


def source_digest(source: bytes) -> str:
    """Return the hash of Python code, whatever its line endings, which git changes on Windows."""
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()


def file_state(path: str) -> str:
    """Return the hash of a file's contents, or `ABSENT` if it is no regular file that can be read."""
    if not os.path.isfile(path):  # noqa: PTH113 - Path's methods raise on text that is no possible path
        return ABSENT
    try:
        with Path(path).open("rb") as file:
            return (
                source_digest(file.read())
                if path.endswith(".py")
                else hashlib.file_digest(file, "sha256").hexdigest()
            )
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


class Present:
    """The state of things now, as one plugin would find them. Each is looked up once."""

    def __init__(
        self, home: Path | None, search_path: Sequence[str], code: Mapping[str, str]
    ) -> None:
        """``home`` is the folder of a plugin file. ``code`` has the states of the kind `CODE`, by module."""
        self._home = home
        self._search_path = search_path
        self._code = code
        self._states: Reads = {}
        self._libraries: dict[str, Reads] = {}
        """By the name of a top-level module, the distributions that offer it."""
        self._distributions = installed_distributions()

    def completed(self, reads: Mapping[str, str]) -> Reads:
        """Return what a worker recorded, with the states that are quicker to look up once, here."""
        complete = {entry_of(CODE, module): state for module, state in self._code.items()}
        for entry, state in reads.items():
            kind, name = parts_of(entry)
            if kind == LIBRARY:  # a worker knows only the name under which it was imported
                complete |= self._libraries_offering(name)
            else:
                complete[entry] = self._state_of(entry) if state == UNKNOWN else state
        return dict(sorted(complete.items()))

    def _libraries_offering(self, module: str) -> Reads:
        if module not in self._libraries:
            entries = [
                entry_of(LIBRARY, distribution)
                for distribution in self._distributions.offering(module)
            ]
            self._libraries[module] = {entry: self._state_of(entry) for entry in entries}
        return self._libraries[module]

    def changes(self, reads: Mapping[str, str]) -> list[str]:
        """Return in words what is no longer as ``reads`` has it."""
        changed = {
            entry: state for entry, state in reads.items() if self._has_changed(entry, state)
        }
        # A changed helper is also a changed module, and is named only as the file.
        of_files = {state for entry, state in changed.items() if parts_of(entry)[0] == FILE} - {
            ABSENT
        }
        named = [
            entry
            for entry, state in changed.items()
            if parts_of(entry)[0] == FILE or state not in of_files
        ]
        return list(dict.fromkeys(self._in_words(entry, reads[entry]) for entry in named))

    def _has_changed(self, entry: str, state: str) -> bool:
        now = self._state_of(entry)
        if parts_of(entry)[0] in (MODULE, PROGRAM) and now == ABSENT:
            return False  # the plugin may add to the search path itself; the file has an entry of its own
        return now != state

    def _state_of(self, entry: str) -> str:
        if entry not in self._states:
            self._states[entry] = self._look_up(*parts_of(entry))
        return self._states[entry]

    def _look_up(self, kind: str, name: str) -> str:
        home = str(self._home)
        lookups = {
            FILE: lambda: file_state(_with_home(name, home)),
            PATTERN: lambda: pattern_state(_with_home(name, glob.escape(home))),
            MODULE: lambda: module_state(name, self._search_path),
            PROGRAM: lambda: program_state(name),
            LOADED: lambda: (
                loaded_code(sys.modules[name]).digest if name in sys.modules else ABSENT
            ),
            CODE: lambda: self._code.get(name, ABSENT),
            LIBRARY: lambda: self._distributions.version_of(name) or ABSENT,
            HOME: lambda: home,
        }
        return lookups[kind]() if kind in lookups else ABSENT

    def _in_words(self, entry: str, earlier_state: str) -> str:
        kind, name = parts_of(entry)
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
    return home + name.removeprefix(HOME_MARK) if name.startswith(HOME_MARK) else name


def _shortest(path: str) -> str:
    """A file below the working folder is named from there."""
    return str(Path(path)).removeprefix(f"{Path.cwd()}{os.sep}")


def summary_of(all_reads: Iterable[Mapping[str, str]]) -> dict[str, list[str] | dict[str, str]]:
    """Return what a plugin read in some rows, without paths: hashes of ``files``, and versions of ``libraries``."""
    hashes, versions = set[str](), dict[str, str]()
    for reads in all_reads:
        for entry, state in reads.items():
            kind, name = parts_of(entry)
            if kind == LIBRARY:
                versions[name] = state
            elif kind in (FILE, LOADED) and state != ABSENT:
                hashes.add(state)
    return {"files": sorted(hashes), "libraries": dict(sorted(versions.items()))}
