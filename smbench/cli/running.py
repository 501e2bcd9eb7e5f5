"""What surrounds the work of every command: its progress, Ctrl-C, errors and the exit status."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

import typer

from smbench.base.errors import InputError, PluginError
from smbench.cli.console import STANDARD_ERROR, STANDARD_OUTPUT, say, say_error
from smbench.cli.progress_display import ProgressDisplay
from smbench.cli.watchdog import INTERRUPTED, watching

# Exit statuses.
FAILED = 1
BAD_INPUT = 2


@contextmanager
def working(title: str = "working", *, debug: bool = False) -> Iterator[ProgressDisplay]:
    """Surround a command's work, and turn its failures into one message and an exit status.

    Inside the block, all that is printed goes to standard error, so show the result after it.
    ``title`` stands beside the progress bar. With ``debug``, a plugin's error keeps its traceback,
    and Ctrl-C is left to the debugger.
    """
    display = ProgressDisplay(title)
    # Python lets only the main thread set a signal's handler.
    may_handle_signals = threading.current_thread() is threading.main_thread()
    try:
        with ExitStack() as stack:
            stack.enter_context(_stdout_to_stderr())
            stack.enter_context(display.showing())
            if may_handle_signals and not debug:
                stack.enter_context(watching(display.show_status, display.last_words))
            yield display
    except (InputError, PluginError) as error:
        # The cause is the original exception, such as the one that a plugin raised.
        if debug and error.__cause__:
            raise
        say_error(str(error))
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None
    except MemoryError:
        say_error("out of memory; try a smaller graph, or fewer trials")
        raise typer.Exit(FAILED) from None
    except KeyboardInterrupt:
        say(display.interruption_message())
        raise typer.Exit(INTERRUPTED) from None


def finish(ok: bool) -> None:
    """End the command with the status `FAILED`, unless it is ``ok``."""
    if not ok:
        raise typer.Exit(FAILED)


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Keep whatever a plugin prints, from Python or from C, out of the results."""
    sys.stdout.flush()
    real_output = os.dup(STANDARD_OUTPUT)
    os.dup2(STANDARD_ERROR, STANDARD_OUTPUT)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        # Text that is still in a buffer would otherwise be written to the real output.
        sys.stdout.flush()
        with suppress(OSError):
            # C has buffers of its own. `CDLL(None)` finds the C library in this process, and
            # `fflush(None)` flushes all its streams.
            c_library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
            c_library.fflush(None)
        os.dup2(real_output, STANDARD_OUTPUT)
        os.close(real_output)
