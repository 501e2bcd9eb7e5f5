"""Each fault of a program gives a clear row, and leaves no process behind."""

import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import SMBENCH, gone, slow, wait_until

import smbench

SMALL = {"degree": 2, "trials": 5, "repeats": 3, "jobs": 1}
# The program notes its own id, and that of a child which holds its pipes and would run for long.
WITH_A_CHILD = """
import subprocess
child = subprocess.Popen(["sleep", "600"])
print(os.getpid(), child.pid, file=open("ids", "a"), flush=True)
"""
ALONE = "print(os.getpid(), file=open('ids', 'a'), flush=True)\n"
EACH = "for problem in problems(): "
ADAPTIVE = ":adaptive=true"


def wait_until_all_have_gone():
    ids = list(map(int, Path("ids").read_text().split()))
    assert ids
    for number in ids:
        try:
            process = psutil.Process(number)
        except psutil.NoSuchProcess:
            continue
        wait_until(lambda process=process: gone(process), seconds=20)


FAULTS = [
    ("", "next(problems()); os.kill(os.getpid(), 11)", "error", "it crashed with SIGSEGV"),
    ("", "next(problems()); say(1, 0); sys.exit(3)", "error", "it exited with status 3"),
    ("", "pass", "error", "it exited without an answer"),
    ("", "print('1 1', end='', flush=True); os.abort()", "error", "it crashed with SIGABRT"),
    ("", "while True: print('7 ' * 999, end='')", "invalid", 'it writes without end: "7 7 7'),
    ("", "while True: say(1, 0)", "invalid", '"1 0'),
    ("", EACH + "say('plan:\\x1b[31m', 0)", "invalid", 'it wrote "plan:\\x1b[31m 0"; an answer is'),
    ("", EACH + "say(2); say(0, 1)", "invalid", '"2" announces 2 edges, but lists 0'),
    ("", EACH + "say()", "invalid", "it wrote an empty line"),
    ("", EACH + "say(1, -1)", "invalid", "whole numbers from 0"),
    ("", EACH + "say(1, 0.0)", "invalid", "whole numbers from 0"),
    ("", EACH + "say(1, '9' * 5000)", "invalid", '999 ..."; an answer is'),
    ("", EACH + "os.write(1, bytes(range(200, 256)) + b'\\n')", "invalid", "an answer is"),
    ("", EACH + "say(1, 78)", "invalid", "edge id 78 is not in the graph"),
    ("", EACH + "say(2, 4, 4)", "invalid", "edge id 4 is returned more than once"),
    ("", EACH + "say(3, 0, 1, 2)", "invalid", "breaks the limit of 2"),
    ("", EACH + "say(1, 0); say(1, 1)", "invalid", "after its answer"),
    ("", EACH + "say(1, 0)\nsay('done')", "invalid", 'it wrote "done" after its answer'),
    (ADAPTIVE, "next(problems()); say(1, 0)", "error", "it exited in the middle of a trial"),
    (ADAPTIVE, "next(problems()); say(3, 0, 1, 2); time.sleep(600)", "invalid", "breaks the limit"),
    (ADAPTIVE, "next(problems())\nwhile True: say(1, 0); input()", "invalid", "nothing new"),
    (ADAPTIVE, "while True: say(1, 0)", "invalid", ""),
    (ADAPTIVE, EACH + "say(1, 0); input(); os.kill(os.getpid(), 8)", "error", "with SIGFPE"),
]


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(("options", "body", "status", "phrase"), FAULTS)
def test_a_fault_fails_its_own_row_alone(program, options, body, status, phrase):
    mine = program(ALONE + body)
    faulty, other = smbench.run("karate", [mine + options, "greedy"], **SMALL).rows
    assert (faulty.status, other.status) == (status, "ok"), faulty.message
    assert phrase in faulty.message
    assert len(faulty.message) < 300
    wait_until_all_have_gone()


@pytest.mark.slow
@pytest.mark.parametrize(("options", "body", "status", "phrase"), FAULTS[::2])
def test_under_debug_a_fault_is_the_same(program, options, body, status, phrase):
    (row,) = smbench.run("karate", program(ALONE + body) + options, **SMALL, debug=True).rows
    assert row.status == status
    assert phrase in row.message
    wait_until_all_have_gone()


@pytest.mark.parametrize(
    ("body", "status", "phrase"),
    [
        ("import signal; signal.signal(15, signal.SIG_IGN)\nwhile True: pass", "timeout", "0.5 s"),
        slow("time.sleep(600)", "timeout", "no result within 0.5 s"),
    ],
)
def test_a_hang_ends_at_the_timeout_with_all_that_it_started(program, body, status, phrase):
    large = "erdos-renyi:n=500:m=20000"  # whose text fills the pipe
    (row,) = smbench.run(large, program(WITH_A_CHILD + body), **SMALL, timeout=0.5).rows
    assert row.status == status
    assert row.message.endswith(phrase)
    wait_until_all_have_gone()


@pytest.mark.slow
@pytest.mark.parametrize("graph", ["karate", "erdos-renyi:n=500:m=20000"])
@pytest.mark.parametrize(
    ("body", "status", "phrase"),
    [
        ("os.abort()", "error", "it crashed with SIGABRT"),
        ("while True: print('7 ' * 999, end='')", "invalid", "without end"),
        (EACH + "say(1, 0)", "ok", ""),
    ],
)
def test_a_child_that_holds_the_pipes_keeps_nobody_waiting(program, graph, body, status, phrase):
    (row,) = smbench.run(graph, program(WITH_A_CHILD + body), **SMALL, timeout=30).rows
    assert row.status == status
    assert phrase in (row.message or "")
    wait_until_all_have_gone()


@pytest.mark.slow
def test_its_children_are_ended_also_where_there_is_no_worker(program):
    mine = program(WITH_A_CHILD + EACH + "say(1, 0)")
    assert smbench.objective("karate", degree=1, trials=5)(mine) > 0
    wait_until_all_have_gone()


@pytest.mark.slow
def test_a_program_that_closes_its_output_and_stays_is_ended(program):
    (row,) = smbench.run("karate", program(ALONE + "os.close(1); time.sleep(600)"), **SMALL).rows
    assert row.message.startswith("it closed its standard output, but went on running")
    wait_until_all_have_gone()


@pytest.mark.slow
def test_an_adaptive_program_that_does_not_flush_is_told_so(program, cli):
    mine = program(EACH + "print(1, 0); input(); print(0)".replace("input()", "sys.stdin.read(2)"))
    outcome = cli(f"run -g karate -s {mine}{ADAPTIVE} --degree 2 --timeout 12 --json")
    assert outcome.json["rows"][0]["status"] == "timeout"
    assert "must flush its output after each line" in " ".join(outcome.err.split())


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (b"\x00\x01 not for this system", "it is no program for this system"),
        (b"#!/no/such/python\n", 'the interpreter in its first line, "#!/no/such/python", is'),
        (b"#!/bin/sh\r\necho 0\r\n", "save it with Unix line endings"),
    ],
)
def test_a_file_that_cannot_be_run_says_why(program, write, content, phrase):
    mine = program("")
    write("mine", content)
    (row,) = smbench.run("karate", mine, **SMALL).rows
    assert row.status == "error"
    assert phrase in row.message


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux hears of SIGKILL")
@pytest.mark.parametrize("flags", [[], ["--debug"]])
@pytest.mark.parametrize("number", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_a_program_does_not_outlive_smbench(program, number, flags):
    mine = program(WITH_A_CHILD + "while True: pass")
    command = [*SMBENCH, "run", "-g", "karate", "-s", mine, "--degree", "2", *flags]
    # Under nohup, smbench would inherit that SIGHUP is ignored.
    earlier_handler = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    signal.signal(signal.SIGHUP, earlier_handler)
    try:
        wait_until(lambda: Path("ids").exists() and Path("ids").read_text())
        process.send_signal(getattr(signal, number))
        process.wait(30)
    finally:
        process.kill()
        process.wait()
    wait_until_all_have_gone()
