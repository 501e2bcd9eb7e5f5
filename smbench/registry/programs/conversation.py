"""Asking a program for its tests, as the function of an ordinary algorithm.

A `ProgramFunction` is called like the function of a sparsifier, or with an oracle like that of an
adaptive algorithm. Each call is one problem. A *conversation* is a series of such calls, for which
the program keeps running, or is started again whenever it has exited.

The harness wraps the calls of a task in `keeping_programs`, so that they share a conversation. A
call outside such a block has a conversation of its own.

Many programs read all their input before they answer, or do not flush their output. They would wait
for us for ever, and we for them. So if a sparsifier falls *idle*, which means that it uses no
processor time, we close its input. That does no harm, as it already has its whole problem.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from smbench.base.errors import PluginError
from smbench.base.notes import holding, note
from smbench.base.stopwatch import off_the_clock
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.oracle import Oracle
from smbench.registry.listening import current_recorder
from smbench.registry.parameters import spell
from smbench.registry.programs import protocol
from smbench.registry.programs.process import STEP_SECONDS, ProgramProcess
from smbench.registry.programs.program_file import ProgramFile, stamp_of

log = logging.getLogger("smbench")

# An answer that is longer than this counts as endless. No valid one comes near it.
_MOST_BYTES_PER_EDGE = 32
_MOST_FURTHER_BYTES = 2**16

_MOST_BATCHES_WITHOUT_NEWS = 10_000
"""A trial counts as endless after this many batches in a row that test nothing new.

To test an edge again costs nothing, so no limit would ever end such a trial.
"""
_PROMPT_SECONDS = 1.0
"""A program that answers this soon after its input is closed was probably waiting for that."""
_SECONDS_BEFORE_ADVICE = 5.0
"""How long an adaptive program may be idle before the user is told the likely cause."""

_RESTART_NOTE = (
    "it was idle until its input was closed, so it is started for each problem, and its time "
    "includes that; a program that flushes each answer and reads on is started once"
)

_Command = tuple[ProgramFile, tuple[str, ...]]
"""A program with its arguments."""

_waiting_for_end_of_input: set[_Command] = set()
"""The sparsifiers that have answered only once their input was closed. Theirs is closed at once."""


@dataclass(frozen=True)
class ProgramFunction:
    """The function of the algorithm that a program is."""

    file: ProgramFile

    def __call__(
        self,
        graph: Graph,
        limits: Limits,
        rng: np.random.Generator,
        oracle: Oracle | None = None,
        /,
        **params: Any,
    ) -> list[int] | None:
        """Give the program one problem. Return its plan, or with an ``oracle`` play its trial."""
        arguments = tuple(f"--{key}={spell(value)}" for key, value in params.items())
        seed = protocol.seed_from(rng)

        with keeping_programs() as kept:
            conversation = kept.conversation_with((self.file, arguments))
            try:
                if oracle is None:
                    return conversation.plan(graph, limits, seed)
                conversation.play(graph, limits, seed, oracle)
                return None
            except BaseException as error:
                conversation.break_off()
                if isinstance(error, PluginError) and error.status == "error":
                    # With the seed, its author can give the program the same problem again.
                    raise PluginError(f"{error} (on a problem with the seed {seed})") from None
                raise


class KeptPrograms:
    """The conversations of one `keeping_programs` block."""

    def __init__(self, endings: ExitStack) -> None:
        self.conversations: dict[_Command, _Conversation] = {}
        self._endings = endings

    def conversation_with(self, command: _Command) -> "_Conversation":
        """Return the conversation with a program, which lasts until the block ends."""
        if command not in self.conversations:
            self.conversations[command] = self._endings.enter_context(_Conversation(command))
        return self.conversations[command]


_kept: ContextVar[KeptPrograms | None] = ContextVar("kept programs", default=None)


@contextmanager
def keeping_programs() -> Iterator[KeptPrograms]:
    """Keep running the programs that a block calls, and end them after the outermost such block.

    Ending raises `PluginError` if a program turns out to have written more than its answers.
    """
    outer = _kept.get()
    if outer is not None:
        yield outer
        return
    with ExitStack() as endings:
        kept = KeptPrograms(endings)
        with holding(_kept, kept):
            yield kept


class _Conversation:
    """The problems that one program is given in turn. As a context, it ends the program."""

    def __init__(self, command: _Command) -> None:
        self._command = command
        self._file, self._arguments = command
        self._process: ProgramProcess | None = None
        self._tables: protocol.Tables | None = None
        self._tables_text = b""
        """The text of `_tables`, which most often serves the next problem too."""
        self._recorder = current_recorder()
        self._companion_stamps = {path: stamp_of(path) for path in self._file.companions}

    def __enter__(self) -> "_Conversation":
        return self

    def __exit__(self, error_class: type[BaseException] | None, *_: object) -> None:
        if error_class:
            self.break_off()
        else:
            self._let_it_exit()
            self._record_companions()

    def plan(self, graph: Graph, limits: Limits, seed: int) -> list[int]:
        """Return the edges with which a sparsifier answers a problem."""
        return protocol.edges_in(self._first_answer(graph, limits, seed, is_adaptive=False))

    def play(self, graph: Graph, limits: Limits, seed: int, oracle: Oracle) -> None:
        """Pass on an adaptive program's batches and their outcomes, until it ends its trial."""
        answer = self._first_answer(graph, limits, seed, is_adaptive=True)
        process = self._process
        assert process
        tested: set[int] = set()
        batches_without_news = 0

        while batch := protocol.edges_in(answer):
            has_passed = oracle.test(batch)
            batches_without_news = batches_without_news + 1 if tested.issuperset(batch) else 0
            if batches_without_news > _MOST_BATCHES_WITHOUT_NEWS:
                raise PluginError(
                    f"it has asked for {_MOST_BATCHES_WITHOUT_NEWS:,} batches in a row that test "
                    "nothing new; the line 0 ends a trial",
                    "invalid",
                )
            tested.update(batch)

            process.send(protocol.outcomes_text(has_passed))
            next_answer = self._adaptive_answer(process)
            if next_answer is None:
                raise PluginError("it exited in the middle of a trial; the line 0 ends a trial")
            answer = next_answer

    def _first_answer(self, graph: Graph, limits: Limits, seed: int, *, is_adaptive: bool) -> bytes:
        """Send a problem, and return the first line that the program writes for it."""
        problem = self._problem_text(graph, limits, seed)
        while True:
            process = self._ready_process()
            process.most_unread_bytes = _MOST_BYTES_PER_EDGE * graph.m + _MOST_FURTHER_BYTES
            process.send(problem)
            answer = self._adaptive_answer(process) if is_adaptive else self._plan_answer(process)
            if answer is not None:
                return answer
            if not process.has_answered:
                raise PluginError("it exited without an answer")
            # It exited after its last answer, and so never read this problem. A new one gets it.

    def _problem_text(self, graph: Graph, limits: Limits, seed: int) -> bytes:
        tables = protocol.Tables.of(graph, limits)
        if self._tables is None or not tables.equals(self._tables):
            with off_the_clock():  # this is not the program's work
                self._tables_text = tables.text()
            self._tables = tables
        return protocol.header_text(graph, limits, seed) + self._tables_text

    def _ready_process(self) -> ProgramProcess:
        """Return the process that is to get the next problem. It is started if need be."""
        if self._process and not self._process.takes_input:
            self._let_it_exit()
        if self._process:
            _check_nothing_is_unread(self._process)
        else:
            self._file.check_unchanged()
            self._process = ProgramProcess(self._file.path, self._arguments)
        return self._process

    def _plan_answer(self, process: ProgramProcess) -> bytes | None:
        """Return a sparsifier's next line, and close its input if it seems to wait for that."""
        if self._command in _waiting_for_end_of_input:
            process.close_input()
            note(_RESTART_NOTE)
        idleness = _Idleness(process)
        closed_at = None

        def close_input_if_idle() -> None:
            nonlocal closed_at
            # One that has not read its problem is waiting for something else, as it starts.
            if process.takes_input and not process.has_unread_input and idleness.seconds():
                process.close_input()
                closed_at = time.monotonic()

        answer = process.next_line(on_silence=close_input_if_idle)
        if closed_at is not None and time.monotonic() - closed_at < _PROMPT_SECONDS:
            _waiting_for_end_of_input.add(self._command)
        return answer

    def _adaptive_answer(self, process: ProgramProcess) -> bytes | None:
        """Return an adaptive program's next line, and advise the user if it seems to be stuck."""
        idleness = _Idleness(process)
        has_advised = False

        def advise_if_idle() -> None:
            nonlocal has_advised
            if not has_advised and idleness.seconds() >= _SECONDS_BEFORE_ADVICE:
                has_advised = True
                log.warning(
                    "%s has been idle for %g s, while smbench waits for its next line. It must "
                    "flush its output after each line, and read no further than it needs",
                    self._file.path.name,
                    _SECONDS_BEFORE_ADVICE,
                )

        return process.next_line(on_silence=advise_if_idle)

    def _let_it_exit(self) -> None:
        """Close the program's input, wait for its end, and check that it wrote nothing more."""
        process = self._process
        self._process = None
        if process:
            process.end(at_once=False)
            _check_nothing_is_unread(process)

    def break_off(self) -> None:
        """Kill the program. After a failure, it may be anywhere within a problem."""
        if self._process:
            self._process.end(at_once=True)
            self._process = None

    def _record_companions(self) -> None:
        """Record as read the files that a script names, except those that it writes, as a log."""
        for path, earlier_stamp in self._companion_stamps.items():
            if self._recorder and stamp_of(path) == earlier_stamp:
                self._recorder.note_file(str(path))


def _check_nothing_is_unread(process: ProgramProcess) -> None:
    """Refuse a further line, which could be taken for the answer to another problem."""
    unread = process.unread_output()
    if unread:
        raise PluginError(
            f"it wrote {protocol.quoted(unread)} after its answer; anything but answers belongs on "
            "standard error, and adaptive=true is for just those programs that test in batches",
            "invalid",
        )


class _Idleness:
    """Finds out how long a program has been idle, if it is asked after each step of waiting."""

    def __init__(self, process: ProgramProcess) -> None:
        self._process = process
        self._last_used: float | None = None
        self._idle_steps = 0

    def seconds(self) -> float:
        """Return for how long the program has used no processor time."""
        used = self._process.processor_seconds()
        is_idle = used is not None and used == self._last_used
        self._idle_steps = self._idle_steps + 1 if is_idle else 0
        self._last_used = used
        return self._idle_steps * STEP_SECONDS
