"""One running program: starting it, moving bytes to and from it, and ending it.

A program may stop reading, and may write while we do, without end, or never. So one thread writes
to it, and another takes in its output up to a limit. The caller only waits in short steps, and is
never stuck. This works alike on all systems, whereas Windows cannot wait on a pipe with a timeout.

`conversation.py` is the only caller.
"""

import array
import errno
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from smbench.base.errors import PluginError, signal_name
from smbench.registry.programs.lifeline import Lifeline
from smbench.registry.programs.protocol import VERSION, VERSION_VARIABLE, quoted

STEP_SECONDS = 0.1
"""How long to wait for output at a time."""
_ENDING_SECONDS = 2.0
"""How long a program may take to exit once its input or its output has been closed."""
_CHUNK_BYTES = 2**16
_END = b""  # in a queue, after the last bytes of the input or the output


class ProgramProcess:
    """A process of a program. Making it starts the process, and the caller must `end` it."""

    def __init__(self, path: Path, arguments: Sequence[str]) -> None:
        self.most_unread_bytes = _CHUNK_BYTES
        """With more output than this that has not been taken as lines, the program is killed."""
        self.has_answered = False
        """Whether a line of its output has been taken."""

        self._lifeline = Lifeline()
        try:
            self._process = _start(path, arguments, self._lifeline.start_options)
        except BaseException:
            self._lifeline.close()
            raise
        self._lifeline.attach(self._process.pid)

        self.takes_input = True
        """Whether `close_input` has yet to be called."""
        self._texts: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write_all_input, daemon=True)
        self._writer.start()

        self._chunks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._pending = bytearray()
        """The output that has left the queue, and has not been taken as a line."""
        self._has_output_ended = False
        self._bytes_taken = 0
        self._has_written_too_much = False
        self._reader = threading.Thread(target=self._read_all_output, daemon=True)
        self._reader.start()

    # Its input.

    def send(self, text: bytes) -> None:
        """Have a text written to its input. If it has stopped reading, `next_line` shows why."""
        self._texts.put(text)

    def close_input(self) -> None:
        """Have its input closed, after all that was sent."""
        self.takes_input = False
        self._texts.put(_END)

    @property
    def has_unread_input(self) -> bool:
        """Whether it has yet to read something that was sent. Only Linux says so."""
        if sys.platform == "linux" and self._process.stdin:
            import fcntl
            import termios

            unread_bytes = array.array("i", [0])
            with suppress(OSError, ValueError):  # the pipe has been closed
                fcntl.ioctl(self._process.stdin, termios.FIONREAD, unread_bytes)
            return unread_bytes[0] > 0
        return False

    def _write_all_input(self) -> None:
        """In the writer's thread, write the texts of the queue until `_END`."""
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:
            while text := self._texts.get():
                pipe.write(text)
                pipe.flush()

    # Its output.

    def _read_all_output(self) -> None:
        """In the reader's thread, put all output into the queue, and then `_END`."""
        assert self._process.stdout
        bytes_read = 0
        with self._process.stdout as output, suppress(OSError):
            while chunk := os.read(output.fileno(), _CHUNK_BYTES):
                bytes_read += len(chunk)
                self._chunks.put(chunk)
                if bytes_read - self._bytes_taken > self.most_unread_bytes:
                    self._has_written_too_much = True
                    self._process.kill()
                    break
        self._chunks.put(_END)

    def next_line(self, on_silence: Callable[[], None]) -> bytes | None:
        """Return its next line, or ``None`` if it has exited with the status 0 and wrote no more.

        ``on_silence`` is called after each `STEP_SECONDS` without output. Any other end of the
        program raises `PluginError`.
        """
        searched = 0
        while (line_end := self._pending.find(b"\n", searched)) < 0 and not self._has_output_ended:
            searched = len(self._pending)
            if not self._take_chunk(STEP_SECONDS):
                self._see_if_it_has_gone()
                on_silence()

        if self._has_written_too_much:
            raise PluginError(f"it writes without end: {quoted(self.unread_output())}", "invalid")
        if line_end < 0:
            # A last line needs no line break. But after a crash it may have been cut short.
            self._check_exit()
            if not self._pending:
                return None
            line_end = len(self._pending)

        line = bytes(self._pending[: line_end + 1])
        del self._pending[: line_end + 1]
        self._bytes_taken += len(line)
        self.has_answered = True
        return line

    def unread_output(self) -> bytes:
        """Return the output that has arrived, and has not been taken as a line."""
        while not self._chunks.empty():
            self._take_chunk(STEP_SECONDS)
        return bytes(self._pending)

    def _take_chunk(self, seconds: float) -> bool:
        """Wait up to ``seconds`` for more output, or for its end. Return whether either came."""
        try:
            chunk = self._chunks.get(timeout=seconds)
        except queue.Empty:
            return False
        self._pending += chunk
        self._has_output_ended = chunk == _END
        return True

    def _see_if_it_has_gone(self) -> None:
        """Notice that the program has exited, even if a child of it holds its output open."""
        has_exited = self._process.poll() is not None
        if has_exited and not self._take_chunk(_ENDING_SECONDS):
            self._has_output_ended = True

    def _check_exit(self) -> None:
        """Wait for a program whose output has ended. Raise `PluginError` unless it exits with 0."""
        self.close_input()
        try:
            status = self._process.wait(_ENDING_SECONDS)
        except subprocess.TimeoutExpired:
            raise PluginError("it closed its standard output, but went on running") from None
        if status < 0:  # minus the number of a signal
            raise PluginError(f"it crashed with {signal_name(-status)}")
        if status > 0:
            raise PluginError(f"it exited with status {status}")

    # Its activity, and its end.

    def processor_seconds(self) -> float | None:
        """Return the processor time that it and its children have used, if they are all asleep.

        Return ``None`` if one is running, or is waiting for a core or a disk. Windows never says
        that a process is asleep, so there only the time shows it.
        """
        import psutil

        seconds = 0.0
        try:
            program = psutil.Process(self._process.pid)
            for member in (program, *program.children(recursive=True)):
                is_busy = member.status() in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
                if is_busy and sys.platform != "win32":
                    return None
                times = member.cpu_times()
                seconds += times.user + times.system + times.children_user + times.children_system
        except psutil.Error:  # one of them has just ended
            return None
        return seconds

    def end(self, *, at_once: bool) -> None:
        """End the process. Unless that is ``at_once``, it first gets time to exit by itself."""
        try:
            if not at_once:
                self.close_input()
                # The reader ends as soon as the program does. `wait` would only look now and then.
                self._reader.join(_ENDING_SECONDS)
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(STEP_SECONDS)
        finally:
            self._process.kill()
            self._process.wait()
            self.close_input()
            self._lifeline.close()
        # If a child of the program holds a pipe open, its thread stays until the child ends.
        self._reader.join(STEP_SECONDS)
        self._writer.join(STEP_SECONDS)


def _start(
    path: Path, arguments: Sequence[str], options: dict[str, Any]
) -> "subprocess.Popen[bytes]":
    """Start a program with pipes for its input and output, and with our own standard error."""
    try:
        return subprocess.Popen(
            [path, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {VERSION_VARIABLE: VERSION},
            **options,
        )
    except OSError as error:
        raise PluginError(f"it cannot be run: {_why_not_started(path, error)}") from None


def _why_not_started(path: Path, error: OSError) -> str:
    """Return the cause of an error, as the system's own words often mislead."""
    first_line = b""
    with suppress(OSError), path.open("rb") as file:
        first_line = file.readline(_CHUNK_BYTES)

    if error.errno == errno.ENOEXEC:
        return "it is no program for this system, nor a script that starts with #!"
    if error.errno == errno.ENOENT and first_line.startswith(b"#!"):
        if first_line.endswith(b"\r\n"):
            return "its first line ends as on Windows; save it with Unix line endings"
        return f"the interpreter in its first line, {quoted(first_line)}, is missing"
    return error.strerror or str(error)
