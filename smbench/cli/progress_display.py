"""Showing, on standard error, that a command is at work.

There are two ways. Work that knows how far it is calls `ProgressDisplay.progress`, which draws a
bar. For work that does not, such as one long search, the watchdog's thread calls
`ProgressDisplay.show_status`, which writes a *status line* with the time so far.

smbench's log messages are printed here too, as the status line must be erased before each.
"""

import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from smbench.base.errors import printable
from smbench.base.progress_reports import latest_status, status
from smbench.cli.console import STANDARD_ERROR, say

_SECONDS_BEFORE_BAR = 0.5  # so that a quick command shows none
_SECONDS_BETWEEN_DRAWS = 0.1
_SECONDS_BEFORE_STATUS = 2.0  # for which the bar must have stood still
_SECONDS_BEFORE_STATUS_IN_LOG = 15.0  # if standard error is a file or a pipe

_ERASE_LINE = "\r\x1b[K"
_SHOW_CURSOR = "\x1b[?25h"


class ProgressDisplay:
    """The bar, the status line and the log messages of one command.

    ``title`` says what the command does, such as "measuring".
    """

    def __init__(self, title: str) -> None:
        self.how_to_resume = ""
        """What a command wants its user to know after Ctrl-C."""
        self._title = title
        self._console = Console(stderr=True)
        # The bar is redrawn only when we say so, as a thread for that would make forking unsafe.
        self._bar = Progress(
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task(title, total=None)

        self._started = time.monotonic()
        self._next_draw = self._started + _SECONDS_BEFORE_BAR
        self._next_status_in_log = self._started + _SECONDS_BEFORE_STATUS_IN_LOG

        can_erase = self._console.is_interactive and not self._console.legacy_windows
        # A line that filled the last column could wrap, and then could not be erased. The width is
        # 0 where nothing can be erased, as in a file or a pipe, which is called a log here.
        self._status_width = self._console.width - 1 if can_erase else 0
        self._status_on_screen = ""
        status("")  # clears what an earlier command in this process may have reported

    def begin(self) -> None:
        """Say at once what is under way, for work that may not report its progress."""
        if self._console.is_interactive:
            say(f"{self._title} ...")

    def progress(self, done: float, total: int) -> None:
        """Draw the bar at ``done`` of ``total``, in a terminal, unless it has just been drawn."""
        if self._console.is_interactive and time.monotonic() >= self._next_draw:
            self._erase_status()
            self._bar.update(self._task, completed=done, total=total)
            self._bar.start()
            self._bar.refresh()
            self._next_draw = time.monotonic() + _SECONDS_BETWEEN_DRAWS

    def show_status(self) -> None:
        """Write the status line, if it is due.

        The watchdog's thread calls this, and must take no lock. So it writes with `os.write`.
        """
        now = time.monotonic()
        reported = latest_status()  # where a search says that it stands, or an empty text
        line = f"{self._title}, {now - self._started:.0f} s: {reported}".removesuffix(": ")
        if self._status_width:
            self._replace_status(line[: self._status_width], now)
        elif not reported:
            # A log gets a line only once a search has been reporting for a while. So as long as
            # nothing is reported, the next line is put off.
            earliest = now + _SECONDS_BEFORE_STATUS_IN_LOG
            self._next_status_in_log = max(self._next_status_in_log, earliest)
        elif now > self._next_status_in_log:
            # Wait as long again as the command has run, which keeps the log of a long search short.
            self._next_status_in_log = now + (now - self._started)
            os.write(STANDARD_ERROR, f"{line}\n".encode())

    def _replace_status(self, line: str, now: float) -> None:
        bar_is_idle = now > self._next_draw + _SECONDS_BEFORE_STATUS
        if bar_is_idle and line != self._status_on_screen:
            self._status_on_screen = line
            os.write(STANDARD_ERROR, f"{_ERASE_LINE}{line}".encode())

    def _erase_status(self) -> None:
        if self._status_on_screen:
            self._status_on_screen = ""
            os.write(STANDARD_ERROR, _ERASE_LINE.encode())

    def interruption_message(self) -> str:
        """Return what to say after Ctrl-C."""
        return f"Interrupted. {self.how_to_resume}".strip()

    def last_words(self) -> str:
        """Return what the watchdog writes if it must end the process before the bar is removed."""
        tidying = f"{_ERASE_LINE}{_SHOW_CURSOR}" if self._status_width else ""
        return tidying + printable(self.interruption_message())

    @contextmanager
    def showing(self) -> Iterator[None]:
        """Print smbench's log messages inside the block, and remove the bar at its end."""
        log = logging.getLogger("smbench")
        earlier_level = log.level
        handler = _EachMessageOnce(self._console, before_printing=self._erase_status)
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        try:
            yield
        finally:
            self._erase_status()
            if self._bar.live.is_started:
                self._bar.stop()
            log.removeHandler(handler)
            log.setLevel(earlier_level)


class _EachMessageOnce(logging.Handler):
    """Prints log messages, but none that it has already printed."""

    def __init__(self, console: Console, before_printing: Callable[[], None]) -> None:
        super().__init__()
        self._console = console
        self._before_printing = before_printing
        self._printed: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message in self._printed:
            return
        self._printed.add(message)
        self._before_printing()
        label = "warning" if record.levelno >= logging.WARNING else ""
        say(message, label, "bold yellow", self._console)
