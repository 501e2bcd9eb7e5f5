"""What every command shares: results on standard output, all else on standard error, and one error message."""

import ctypes
import json
import logging
import os
import shlex
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from smbench.base.errors import InputError, PluginError, printable
from smbench.base.progress_reports import latest_status, status
from smbench.cli.watchdog import INTERRUPTED, watching

_PATIENCE = 0.5  # seconds of work before a progress bar appears
_SILENCE = 2.0  # seconds without a bar, after which a line says what is under way
_LONG_SILENCE = 15.0  # seconds of a search, after which a log or a pipe is told too
_WIPE = "\r\x1b[K"


def show(result: Any) -> None:
    """A dictionary as JSON, and anything else as rich draws it."""
    if isinstance(result, dict):
        typer.echo(json.dumps(result, allow_nan=False, default=str))
        return
    with suppress(AttributeError, ValueError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    Console(
        highlight=False, width=None if sys.stdout.isatty() or "COLUMNS" in os.environ else 80
    ).print(result)


def say(message: str, label: str = "", style: str = "", console: Console | None = None) -> None:
    """One line on standard error, never wrapped, so that paths in it can be copied."""
    line = Text.assemble((f"{label}: " if label else "", style), printable(message))
    (console or Console(stderr=True)).print(line, soft_wrap=True)


def quoted(path: object) -> str:
    """For a command that the user may copy into the shell of this system."""
    if sys.platform != "win32":
        return shlex.quote(str(path))
    text = subprocess.list2cmdline([str(path)])
    # That quotes for the program, and leaves bare the signs that Windows' shells act on.
    return (
        f'"{text}"' if not text.startswith('"') and not set(text).isdisjoint("|&<>^(),;") else text
    )


class Work:
    """Shows progress and log messages. The bar redraws only when told, as its thread would make forking unsafe."""

    def __init__(self, title: str) -> None:
        self.how_to_resume = ""
        self._console = Console(stderr=True)
        columns = (
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
        )
        self._bar = Progress(
            *columns,
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task(title, total=None)
        self._title, self._started, self._line = title, time.monotonic(), ""
        self._next_draw, self._next_logged = (
            self._started + _PATIENCE,
            self._started + _LONG_SILENCE,
        )
        self._columns = (
            self._console.width - 1
            if self._console.is_interactive and not self._console.legacy_windows
            else 0
        )
        status("")

    def beat(self) -> None:
        """For work that cannot tell how far it is: the time so far, and where it stands. It takes no lock."""
        now, standing = time.monotonic(), latest_status()
        line = f"{self._title}, {now - self._started:.0f} s: {standing}".removesuffix(": ")
        if self._columns:
            if now > self._next_draw + _SILENCE and line[: self._columns] != self._line:
                self._line = line[: self._columns]
                os.write(2, f"{_WIPE}{self._line}".encode())
        elif not standing:
            self._next_logged = max(self._next_logged, now + _LONG_SILENCE)
        elif now > self._next_logged:
            self._next_logged = now + (now - self._started)
            os.write(2, f"{line}\n".encode())

    def _wipe(self) -> None:
        if self._line:
            self._line = ""
            os.write(2, _WIPE.encode())

    def farewell(self) -> str:
        """With the cursor shown again."""
        tidying = f"{_WIPE}\x1b[?25h" if self._columns else ""
        return tidying + printable(f"Interrupted. {self.how_to_resume}".strip())

    def begin(self) -> None:
        """Say what is under way, for work that cannot tell how far it is."""
        if self._console.is_interactive:
            say(f"{self._title} ...")

    def progress(self, done: float, total: int) -> None:
        if self._console.is_interactive and time.monotonic() >= self._next_draw:
            self._wipe()
            self._bar.update(self._task, completed=done, total=total)
            self._bar.start()
            self._bar.refresh()
            self._next_draw = time.monotonic() + 0.1

    @contextmanager
    def showing(self) -> Iterator[None]:
        wipe, console, log, said = (
            self._wipe,
            self._console,
            logging.getLogger("smbench"),
            set[str](),
        )

        class Handler(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                if (message := record.getMessage()) not in said:
                    said.add(message)
                    wipe()
                    say(
                        message,
                        "warning" if record.levelno >= logging.WARNING else "",
                        "bold yellow",
                        console,
                    )

        handler, level = Handler(), log.level
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        try:
            yield
        finally:
            self._wipe()
            if self._bar.live.is_started:
                self._bar.stop()
            log.removeHandler(handler)
            log.setLevel(level)


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Whatever a plugin prints, from Python or from C, stays out of the results."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        with suppress(OSError):
            ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


@contextmanager
def working(title: str = "working", *, debug: bool = False) -> Iterator[Work]:
    """Do a command's work, and turn its failures into one message and an exit status."""
    work = Work(title)
    try:
        with ExitStack() as stack:
            stack.enter_context(_stdout_to_stderr())
            stack.enter_context(work.showing())
            if not debug and threading.current_thread() is threading.main_thread():
                stack.enter_context(watching(work.beat, work.farewell))
            yield work
    except (InputError, PluginError) as error:
        if debug and error.__cause__:
            raise
        say(str(error), "error", "bold red")
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
    except MemoryError:
        say("out of memory; try a smaller graph, or fewer trials", "error", "bold red")
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        say(f"Interrupted. {work.how_to_resume}".strip())
        raise typer.Exit(INTERRUPTED) from None


def finish(ok: bool) -> None:
    if not ok:
        raise typer.Exit(1)
