"""Hearing what a user's plugin reads while it runs, and passing that on to its `Recorder`.

A saved row is reused only while all that its plugin read is unchanged. There are three ways to
hear of a read, and the file has a part for each:

- Python announces each file that it opens, each folder that it lists and each program that it
  starts to *audit hooks*. `_HANDLERS` has a function for each such event.
- Python asks each *finder* on ``sys.meta_path`` before it imports a module.
- Python announces nothing when a module that is loaded already is imported again. So such a module
  gets the class `_WatchedModule`, which hears of each use of its attributes.

What native code or another program opens by itself is not heard. `scopes.py` turns the recording on
around each call of a plugin.
"""

import functools
import importlib.util
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib.machinery import PathFinder
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

from smbench.base.libraries import is_in_library, users_modules
from smbench.base.notes import holding
from smbench.base.stopwatch import is_off_the_clock
from smbench.registry.command_lines import possible_files_in, possible_programs_in
from smbench.registry.recorder import REPORTS_VARIABLE, Recorder

_LISTING_FUNCTIONS = {"iterdir", "walk", "_walk"}
"""The functions of the standard library that list a folder on behalf of their caller."""

_thread_recorder: ContextVar[Recorder | None] = ContextVar("recorder", default=None)
"""The recorder of the plugin that this thread is running."""
_process_recorder: Recorder | None = None
"""The recorder of a plugin that has this process to itself.

It serves the threads that the plugin starts, since those do not inherit a context variable.
"""


def current_recorder() -> Recorder | None:
    """Return the recorder of the user's plugin on whose behalf this thread runs, if any."""
    return _thread_recorder.get() or _process_recorder


@contextmanager
def recording(recorder: Recorder) -> Iterator[None]:
    """Have ``recorder`` note what this thread reads during a block."""
    _start_listening()
    recorder.is_used = True
    with holding(_thread_recorder, recorder):
        yield


@contextmanager
def recording_all_threads(recorder: Recorder) -> Iterator[None]:
    """Have ``recorder`` also note what other threads read during a block.

    On Linux, child processes that run Python report to it too.
    """
    global _process_recorder
    _process_recorder = recorder
    recorder.process = os.getpid()
    _create_reports_file()
    try:
        yield
    finally:
        _process_recorder = None


def record_for_parent(home: Path) -> None:
    """In a process that an algorithm has spawned, report all that is read to the parent.

    ``home`` is the folder of the algorithm's plugin file.
    """
    global _process_recorder
    if REPORTS_VARIABLE in os.environ and current_recorder() is None:
        _start_listening()
        _process_recorder = Recorder(home)
        _process_recorder.process = os.getppid()


@functools.cache
def _create_reports_file() -> None:
    """Create the file to which child processes report, and name it in the environment.

    It exists only in memory, so nothing is left of it however this process ends. The cache makes
    this run only once.
    """
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # some builds of Python lack the call
            descriptor = os.memfd_create("smbench reads")
            os.environ[REPORTS_VARIABLE] = f"/proc/{os.getpid()}/fd/{descriptor}"


@functools.cache
def _start_listening() -> None:
    """Add the audit hook and the finder.

    An audit hook can never be removed, so this waits until a user's plugin runs. The cache makes it
    run only once.
    """
    sys.addaudithook(_audit_hook)
    sys.meta_path.insert(sys.meta_path.index(PathFinder), _ImportListener)


# Files, folders and programs. A handler takes the recorder, and then its event's own arguments.


def _audit_hook(event: str, arguments: tuple[Any, ...]) -> None:
    # The hook outlives this module: while Python exits, the module's variables are None.
    if not _HANDLERS or event not in _HANDLERS:
        return
    recorder = current_recorder()
    # While the stopwatches are paused, it is the harness or a compiler that reads, not the plugin.
    if recorder is None or is_off_the_clock():
        return
    # If an argument is faulty, the plugin's own call will fail too, and say why.
    with suppress(OSError, ValueError, TypeError):
        _HANDLERS[event](recorder, *arguments)


def _on_open(recorder: Recorder, path: Any, mode: str | None, flags: int) -> None:
    if isinstance(path, int):  # a descriptor, whose file was announced when that was opened
        return
    name = os.fsdecode(path)
    if flags & (os.O_TRUNC | os.O_EXCL):  # the file is emptied, or must be new
        recorder.note_created(name)
    elif name.endswith(".pyc"):
        recorder.note_file(importlib.util.source_from_cache(name))
    elif not flags & os.O_WRONLY:
        recorder.note_file(name)


def _on_native_file(recorder: Recorder, path: Any) -> None:
    """Note a shared library or a database, unless its name is not that of a file."""
    if path is None:
        return
    name = os.fsdecode(path)
    if os.path.isfile(name):  # noqa: PTH113
        recorder.note_file(name)


def _on_listing(recorder: Recorder, folder: Any) -> None:
    """Note a listing only if the user's code asked for it. Python lists folders for each import."""
    if isinstance(folder, int):  # a descriptor
        return
    caller = sys._getframe(2)  # above this function and the audit hook
    if caller.f_code.co_name in _LISTING_FUNCTIONS or _is_users_code(caller):
        recorder.note_pattern(os.fsdecode(folder or ""), "*")


def _on_glob(
    recorder: Recorder, pattern: Any, recursive: bool, root: Any, descriptor: int | None
) -> None:
    # Split the pattern into the deepest folder that has no wildcard, and the rest.
    folder, rest = os.path.split(os.fsdecode(pattern))
    while any(sign in folder for sign in "*?["):
        folder, part = os.path.split(folder)
        rest = os.path.join(part, rest)  # noqa: PTH118
    recorder.note_pattern(os.path.join(os.fsdecode(root or ""), folder), rest)  # noqa: PTH118


def _on_path_glob(recorder: Recorder, folder: Any, pattern: Any) -> None:
    recorder.note_pattern(str(folder), str(pattern))


def _on_path_rglob(recorder: Recorder, folder: Any, pattern: Any) -> None:
    recorder.note_pattern(str(folder), f"**/{pattern}")


def _on_temporary_folder(recorder: Recorder, folder: Any) -> None:
    recorder.note_created(os.fsdecode(folder))


def _on_process(
    recorder: Recorder, program: Any, arguments: Any, folder: Any, variables: Any
) -> None:
    """Note a program, and every file that its arguments name, such as an interpreter's script."""
    if isinstance(arguments, str | bytes | os.PathLike):
        arguments = [arguments]
    command = [os.fsdecode(text) for text in (program, *arguments) if text is not None]
    search_path = variables.get("PATH") if isinstance(variables, Mapping) else None

    for word in dict.fromkeys(possible_files_in(command)):
        path = os.path.join(os.fsdecode(folder or ""), word)  # noqa: PTH118
        if os.path.isfile(path) and path != sys.executable:  # noqa: PTH113
            recorder.note_file(path)

    for name in possible_programs_in(command):
        if os.sep not in name:
            recorder.note_program(name, search_path)


def _on_shell_line(recorder: Recorder, line: Any) -> None:
    _on_process(recorder, None, line, folder=None, variables=None)


def _on_exec(recorder: Recorder, program: Any, arguments: Any, variables: Any) -> None:
    _on_process(recorder, program, arguments, folder=None, variables=variables)


_HANDLERS: dict[str, Callable[..., None]] = {
    "open": _on_open,
    "ctypes.dlopen": _on_native_file,
    "sqlite3.connect": _on_native_file,
    "os.listdir": _on_listing,
    "os.scandir": _on_listing,
    "glob.glob/2": _on_glob,
    "pathlib.Path.glob": _on_path_glob,
    "pathlib.Path.rglob": _on_path_rglob,
    "tempfile.mkdtemp": _on_temporary_folder,
    "subprocess.Popen": _on_process,
    "os.system": _on_shell_line,
    "os.posix_spawn": _on_exec,
    "os.exec": _on_exec,
}
"""The handler of each audit event, by the name that Python gives the event."""


def _is_users_code(frame: FrameType) -> bool:
    file = frame.f_code.co_filename
    return not file.startswith("<frozen") and not is_in_library(file)


# Imports.


class _ImportListener:
    """A finder of modules that only looks on, and leaves the import to Python's own finder."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> None:
        recorder = current_recorder()
        if recorder is None:
            return
        if path and all(map(is_in_library, path)):  # a submodule of a library
            return

        spec = PathFinder.find_spec(name, path, target)
        if spec is None:
            # The plugin may go on without the module, and act differently once it is installed.
            if _is_users_code(_importing_frame()):
                recorder.note_module(name, None)
        elif spec.has_location and spec.origin and not is_in_library(spec.origin):
            _discard_stale_bytecode(spec.cached, spec.origin)
            recorder.note_module(name, spec.origin)


def _importing_frame() -> FrameType:
    """Return the frame of the code whose import `_ImportListener` is being asked about."""
    frame = sys._getframe(2)  # above this function and `find_spec`
    while frame.f_back and "importlib" in frame.f_code.co_filename:
        frame = frame.f_back
    return frame


def _discard_stale_bytecode(bytecode: str | None, source: str) -> None:
    """Delete a module's cached bytecode unless that is newer than its source.

    Python judges the cache by the source's size and whole seconds, and so misses a quick edit.
    """
    if not bytecode or bytecode == source:
        return
    with suppress(OSError):
        if Path(bytecode).stat().st_mtime_ns <= Path(source).stat().st_mtime_ns:
            Path(bytecode).unlink()


# Modules that are imported already.


class _WatchedModule(ModuleType):
    """A module that tells the current recorder whenever one of its attributes is used."""

    def __getattribute__(self, name: str) -> Any:
        # Much of Python asks every module for its file or its name, and that is no use of it.
        recorder = None if name.startswith("__") else current_recorder()
        if recorder is not None:
            recorder.note_loaded(self.__name__)
            if recorder is _process_recorder:
                # No other recorder will need to know, so the module need not stay slow.
                self.__class__ = ModuleType  # type: ignore[assignment]
        return ModuleType.__getattribute__(self, name)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the module by its name, so that it arrives as an ordinary one."""
        return importlib.import_module, (self.__name__,)


@contextmanager
def watching_loaded_modules() -> Iterator[None]:
    """During a block, have recorders note the use of the user's modules that are loaded already."""
    modules = [module for module in users_modules().values() if type(module) is ModuleType]
    for module in modules:
        module.__class__ = _WatchedModule
    try:
        yield
    finally:
        for module in modules:
            module.__class__ = ModuleType
