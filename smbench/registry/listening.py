"""Hearing what a plugin reads while it runs, and passing that on to its `Recorder`.

Python announces each file that it opens, each folder that it lists and each program that it starts to *audit hooks*. It
asks a *finder* before each import. What native code or another program opens by itself is announced to nobody.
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
from smbench.registry.command_lines import _commands_in, _words_in
from smbench.registry.recorder import REPORTS_VARIABLE, Recorder

_LISTING_FUNCTIONS = {
    "iterdir",
    "walk",
    "_walk",
}  # of the standard library, which list a folder for their caller

_recorder: ContextVar[Recorder | None] = ContextVar("recorder", default=None)
_resident: Recorder | None = None
"""That of the plugin which has this process to itself. A thread that it starts does not inherit a context variable."""


def current_recorder() -> Recorder | None:
    """Return the recorder of the user's plugin on whose behalf this thread is running, if there is one."""
    return _recorder.get() or _resident


@contextmanager
def recording(recorder: Recorder) -> Iterator[None]:
    """Have ``recorder`` note what this thread reads during a block."""
    _start_listening()
    recorder.is_used = True
    with holding(_recorder, recorder):
        yield


@contextmanager
def recording_all_threads(recorder: Recorder) -> Iterator[None]:
    """Have ``recorder`` also note what other threads read during a block, and on Linux, what Python children do."""
    global _resident
    _resident = recorder
    recorder.process = os.getpid()
    _open_reports()
    try:
        yield
    finally:
        _resident = None


def record_for_parent(home: Path) -> None:
    """In a process that an algorithm has spawned, report to it all that is read. ``home`` is its file's folder."""
    global _resident
    if REPORTS_VARIABLE in os.environ and current_recorder() is None:
        _start_listening()
        _resident = Recorder(home)
        _resident.process = os.getppid()


@functools.cache
def _open_reports() -> None:
    """The file has no name in any folder, so nothing is left of it however this process ends."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # some builds of Python lack the call
            os.environ[REPORTS_VARIABLE] = (
                f"/proc/{os.getpid()}/fd/{os.memfd_create('smbench reads')}"
            )


@functools.cache
def _start_listening() -> None:
    """An audit hook can never be removed, so it is added only once a user's plugin runs."""
    sys.addaudithook(_hear)
    sys.meta_path.insert(sys.meta_path.index(PathFinder), _ImportListener)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    # The hook outlives this module: while Python exits, the module's variables are None.
    if (
        _HANDLERS
        and event in _HANDLERS
        and (recorder := current_recorder())
        and not is_off_the_clock()
    ):
        with suppress(
            OSError, ValueError, TypeError
        ):  # the plugin's own call will fail too, and say why
            _HANDLERS[event](recorder, *arguments)


def _on_open(recorder: Recorder, path: Any, mode: str | None, flags: int) -> None:
    if isinstance(path, int):  # a descriptor, whose file was announced when that was opened
        return
    name = os.fsdecode(path)
    if flags & (os.O_TRUNC | os.O_EXCL):
        recorder.note_own(name)
    elif name.endswith(".pyc"):
        recorder.note_file(importlib.util.source_from_cache(name))
    elif not flags & os.O_WRONLY:
        recorder.note_file(name)


def _on_native_file(recorder: Recorder, path: Any) -> None:
    """The name of a shared library or a database may also be no file's."""
    if path is not None and os.path.isfile(name := os.fsdecode(path)):  # noqa: PTH113
        recorder.note_file(name)


def _on_listing(recorder: Recorder, folder: Any) -> None:
    """Only a listing that the user's code asks for counts. Python lists folders for every import."""
    caller = sys._getframe(2)
    if not isinstance(folder, int) and (
        caller.f_code.co_name in _LISTING_FUNCTIONS or _is_users(caller)
    ):
        recorder.note_pattern(os.fsdecode(folder or ""), "*")


def _on_glob(
    recorder: Recorder, pattern: Any, recursive: bool, root: Any, descriptor: int | None
) -> None:
    folder, rest = os.path.split(os.fsdecode(pattern))
    while any(sign in folder for sign in "*?["):
        folder, part = os.path.split(folder)
        rest = os.path.join(part, rest)  # noqa: PTH118
    recorder.note_pattern(os.path.join(os.fsdecode(root or ""), folder), rest)  # noqa: PTH118


def _on_process(
    recorder: Recorder, program: Any, arguments: Any, folder: Any, variables: Any
) -> None:
    """The program counts, and every file that its arguments name, such as the script of an interpreter."""
    given = [arguments] if isinstance(arguments, str | bytes | os.PathLike) else arguments
    texts = [os.fsdecode(text) for text in (program, *given) if text is not None]
    search_path = variables.get("PATH") if isinstance(variables, Mapping) else None
    for word in dict.fromkeys(_words_in(texts)):
        path = os.path.join(os.fsdecode(folder or ""), word)  # noqa: PTH118
        if os.path.isfile(path) and path != sys.executable:  # noqa: PTH113
            recorder.note_file(path)
    for command in _commands_in(texts):
        if os.sep not in command:
            recorder.note_program(command, search_path)


_HANDLERS: dict[str, Callable[..., None]] = {
    "open": _on_open,
    "ctypes.dlopen": _on_native_file,
    "sqlite3.connect": _on_native_file,
    "os.listdir": _on_listing,
    "os.scandir": _on_listing,
    "glob.glob/2": _on_glob,
    "pathlib.Path.glob": lambda recorder, folder, pattern: recorder.note_pattern(
        str(folder), str(pattern)
    ),
    "pathlib.Path.rglob": lambda recorder, folder, pattern: recorder.note_pattern(
        str(folder), f"**/{pattern}"
    ),
    "tempfile.mkdtemp": lambda recorder, folder: recorder.note_own(os.fsdecode(folder)),
    "subprocess.Popen": _on_process,
    "os.system": lambda recorder, line: _on_process(recorder, None, line, None, None),
    "os.posix_spawn": lambda recorder, path, words, variables: _on_process(
        recorder, path, words, None, variables
    ),
    "os.exec": lambda recorder, path, words, variables: _on_process(
        recorder, path, words, None, variables
    ),
}


def _is_users(frame: FrameType) -> bool:
    file = frame.f_code.co_filename
    return not file.startswith("<frozen") and not is_in_library(file)


class _ImportListener:
    """A finder of modules that only looks on, and leaves the import itself to Python's own finder."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> None:
        recorder = current_recorder()
        if recorder is None or (path and all(map(is_in_library, path))):
            return
        spec = PathFinder.find_spec(name, path, target)
        if spec is None:
            if _is_users(
                _importing_frame()
            ):  # it may go on without, and do otherwise once the module is there
                recorder.note_module(name, None)
        elif spec.has_location and spec.origin and not is_in_library(spec.origin):
            _discard_if_older(spec.cached, spec.origin)
            recorder.note_module(name, spec.origin)


def _importing_frame() -> FrameType:
    frame = sys._getframe(2)
    while frame.f_back and "importlib" in frame.f_code.co_filename:
        frame = frame.f_back
    return frame


def _discard_if_older(bytecode: str | None, source: str) -> None:
    """Python trusts cached bytecode by the source's size and whole seconds, and so misses a quick edit."""
    with suppress(OSError):
        if (
            bytecode
            and bytecode != source
            and Path(bytecode).stat().st_mtime_ns <= Path(source).stat().st_mtime_ns
        ):
            Path(bytecode).unlink()


class _WatchedModule(ModuleType):
    """A module that tells the current recorder when it is used. Importing it again is announced to nobody."""

    def __getattribute__(self, name: str) -> Any:
        # Much of Python asks every module for its file or its name.
        if not name.startswith("__") and (recorder := current_recorder()):
            recorder.note_loaded(self.__name__)
            if recorder is _resident:  # no other will ask, so the module need not stay slow
                self.__class__ = ModuleType  # type: ignore[assignment]
        return ModuleType.__getattribute__(self, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return importlib.import_module, (self.__name__,)


@contextmanager
def watching_loaded_modules() -> Iterator[None]:
    """During a block, have recorders note the use of those of the user's modules that are imported already."""
    modules = [module for module in users_modules().values() if type(module) is ModuleType]
    for module in modules:
        module.__class__ = _WatchedModule
    try:
        yield
    finally:
        for module in modules:
            module.__class__ = ModuleType
