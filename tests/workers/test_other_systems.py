"""What differs on Windows and macOS, as far as it can be shown here.

`.ci/wine` tries the real thing.
"""

import ntpath
import sys
from pathlib import PureWindowsPath

import pytest
from support import ROOT, run_process

import smbench
from smbench.registry.discovery import Registry
from smbench.registry.fingerprint import plugin_digest
from smbench.study.runs.folder import relative_path


@pytest.fixture
def spawning(monkeypatch):
    monkeypatch.setattr("smbench.workers.launching.CAN_FORK", False)


def test_a_folder_on_another_drive_keeps_an_absolute_path(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("os.path.relpath", ntpath.relpath)
        assert relative_path(PureWindowsPath("C:/work"), PureWindowsPath("D:/runs")) == "C:/work"


def test_line_endings_do_not_change_a_digest(plugin, tmp_path):
    def digest():
        registry = Registry([file])
        found = registry.find(smbench.Sparsifier, "idle")
        return plugin_digest(found, registry.origins[found])

    file = tmp_path / plugin(idle="return []")
    before = digest()
    file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert digest() == before


@pytest.mark.slow
def test_without_a_fork_plugins_are_still_isolated(spawning, plugin):
    file = plugin(crashes="os.abort()", hoards="hoard = b'x' * 10**9\ntime.sleep(30)")
    with pytest.raises(smbench.PluginError, match="SIGABRT"):
        smbench.sparsify("karate", "crashes", degree=2, plugins=[file])
    (row,) = smbench.run("karate", "hoards", degree=2, plugins=[file], memory=0.8).rows
    assert "out of memory" in row.message


@pytest.mark.slow
def test_a_script_needs_no_guard_where_workers_are_spawned(write):
    script = """
        import smbench, smbench.workers.launching
        smbench.workers.launching.CAN_FORK = False
        print(len(smbench.sparsify("karate", lambda graph, limits, rng: [0, 20], degree=2).edges))
    """
    assert run_process(sys.executable, write("script.py", script)).stdout == "2\n"


@pytest.mark.slow
def test_the_portable_commands_work_here():
    done = run_process(sys.executable, ROOT / "tests" / "portable.py", "numbers.json")
    assert (done.returncode, done.stdout.count("done")) == (0, 8), done.stderr
