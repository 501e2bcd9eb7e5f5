import importlib
import json
import os
import pkgutil
import signal
import sys
import textwrap
from collections import Counter
from dataclasses import dataclass

import pytest
import typer
from support import SHARED, slow

import smbench
from smbench.cli import app
from smbench.problem.solvers.warming import warm_up


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)

    def refused(self, *phrases):
        """Exit status 2, with one message that has these phrases, and no result."""
        errors = [line for line in self.err.splitlines() if not line.startswith("compiling")]
        assert (self.status, self.out, len(errors)) == (2, "", 1), self
        for phrase in phrases:
            assert phrase in errors[0]

    def doubted(self, *phrases):
        """Refused by `match --strict`, with doubts that have these phrases, and no result."""
        _, heading, doubts = self.err.partition("error: --strict refuses, with ")
        assert (self.status, self.out, bool(heading)) == (2, "", True), self
        for phrase in phrases:
            assert phrase in doubts


def pytest_configure():
    # A shell's background job ignores Ctrl-C, as would its children, and the tests that press it
    # would wait for ever.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        if mark := item.get_closest_marker("quick_one_in"):
            if seen[item.function] % mark.args[0]:
                item.add_marker("slow")
            seen[item.function] += 1


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        sys, "path", list(sys.path)
    )  # a plugin file adds its folder, with any package that is in it
    for variable in "COLUMNS", "FORCE_COLOR", "NO_COLOR":
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture(scope="session")
def command_tree():
    """Built once, as that takes longer than many of the commands."""
    return typer.main.get_command(app)


@pytest.fixture
def cli(capfd, command_tree):
    """Run a command in this process.

    The first argument is split at spaces, and the others are not.
    """

    def call(words, *arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as end:
            command_tree([*words.split(), *map(str, arguments)], prog_name="smbench")
        return Outcome(end.value.code, *capfd.readouterr())

    return call


@pytest.fixture
def write(tmp_path):
    def call(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(
            content if isinstance(content, bytes) else textwrap.dedent(content).encode()
        )
        return name

    return call


@pytest.fixture
def plugin(write):
    """Write a plugin file with one sparsifier for each body given."""

    def call(file="plugin.py", **bodies):
        lines = ["import os, time", "import numpy as np", "import smbench"]
        for name, body in bodies.items():
            lines += [
                f"def {name}(graph, limits, rng):",
                textwrap.indent(textwrap.dedent(body), "    "),
            ]
        offers = ", ".join(f"smbench.Sparsifier({name!r}, {name})" for name in bodies)
        lines += ["@smbench.hookimpl", "def smbench_sparsifiers():", f"    return [{offers}]"]
        return write(file, "\n".join(lines) + "\n")

    return call


_PROGRAM = """\
#!{python} -IS
import os, sys, time

def problems():
    while header := sys.stdin.readline().split():
        n, m = map(int, header[:2])
        yield header, [sys.stdin.readline().split() for _ in range(n + m)]

def say(*words):
    print(*words, flush=True)

"""


@pytest.fixture
def program(write):
    """Write an executable script in Python, which has `problems` and `say`. Return its path."""
    if sys.platform == "win32":
        pytest.skip("a script is not executable on Windows")

    def call(body, file="mine"):
        write(file, _PROGRAM.format(python=sys.executable) + textwrap.dedent(body) + "\n")
        os.chmod(file, 0o755)  # noqa: PTH101
        return f"./{file}"

    return call


@pytest.fixture(params=["fork", "fork server", slow("spawn")])
def way(request, monkeypatch):
    """How workers start."""
    monkeypatch.setattr("smbench.workers.launching.may_fork", lambda: request.param == "fork")
    monkeypatch.setattr("smbench.workers.launching.wants_clean_workers", lambda store: False)
    if request.param == "spawn":
        monkeypatch.setattr("smbench.workers.launching.CAN_FORK", False)
    return request.param


@pytest.fixture(scope="session")
def reference():
    if not SHARED.is_dir():
        pytest.skip("the reference data, ../shared/data, is not beside this checkout")
    return json.loads((SHARED / "reference.json").read_text())


@pytest.fixture(scope="session", autouse=True)
def import_every_module():
    """A module that was first imported while a test had patched a function would keep the patch for
    all later tests.
    """
    for module in pkgutil.walk_packages(smbench.__path__, "smbench."):
        importlib.import_module(module.name)


@pytest.fixture(scope="session", autouse=True)
def compile_side_by_side():
    """With a cold cache, workers that need the same kernel wait for each other.

    So each starts on its own share.
    """
    number, count = (
        int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]),
        os.environ.get("PYTEST_XDIST_WORKER_COUNT"),
    )
    if count:
        shares = [{"unweighted", "weighted", "helpers"}, {"pools"}]
        warm_up(frozenset(shares[number % len(shares)]))
