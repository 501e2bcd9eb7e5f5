"""The commands of a new plugin's workflow, run as GitHub would run them."""

import os
import sys
import tempfile
from pathlib import Path

import pytest
import yaml
from support import ROOT, git, run_process

import smbench
from smbench.study.tracking.installing import overlay

WORKFLOW, CODE, STUDY = (
    Path(".github/workflows/smbench.yml"),
    Path("smbench_idea/__init__.py"),
    Path("study.toml"),
)


def run_workflow(base, only=""):
    """The name of the step that failed, if any, and the output of the last step that ran."""
    workflow = yaml.safe_load(WORKFLOW.read_text())
    environment = (
        os.environ
        | workflow["env"]
        | {"BASE": base, "RUNNER_TEMP": tempfile.mkdtemp(dir=Path.cwd().parent)}
    )
    for step in workflow["jobs"]["check"]["steps"]:
        if "run" in step and only in step["name"]:
            done = run_process("bash", "-e", "-c", step["run"], env=environment)
            said = " ".join((done.stdout + done.stderr).split())
            if done.returncode:
                return step["name"], said
    return None, said


def test_smbench_is_never_installed_by_its_bare_name(cli, monkeypatch):
    assert "set SMBENCH_FROM" in cli("plugins new idea").out
    monkeypatch.chdir("idea"), monkeypatch.setenv("PIP_NO_INDEX", "1")
    failed, said = run_workflow("HEAD")
    assert (failed, said.startswith("::error::Say where pip gets smbench")) == ("Install", True)
    source = 'smbench @ git+https://example.org/a.git@v1#b="c"&d'
    assert "SMBENCH_FROM" not in cli("plugins new other --smbench-from", source).out
    assert yaml.safe_load(("other" / WORKFLOW).read_text())["env"] == {"SMBENCH_FROM": source}


def commit(*edits):
    for file, old, new in edits:
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new))
    git("add", "."), git("commit", "--allow-empty", "-m", "Change")
    return git("rev-parse", "HEAD")


def test_a_first_push_passes_but_an_unknown_base_does_not(monkeypatch):
    Path("idea").mkdir(), monkeypatch.chdir("idea"), git("init")
    empty = commit()
    smbench.new_plugin("idea", folder="."), commit()
    for base in "0" * 40, empty:
        failed, said = run_workflow(base, only="Compare")
        assert (failed, "nothing to compare" in said) == (None, True)
    assert run_workflow("1" * 40, only="Compare")[0]


@pytest.fixture
def repository(monkeypatch, tmp_path):
    """A new plugin's, with an environment of its own that needs no network."""
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}
    wheel = "-m", "pip", "wheel", "--no-deps", ROOT
    run_process(sys.executable, *wheel, env=os.environ | offline, check=True)
    for name, value in (offline | overlay(tmp_path / "env")[1]).items():
        monkeypatch.setenv(name, value)
    (wheel,) = tmp_path.glob("*.whl")
    run_process(
        "python", "-m", "pip", "install", "--no-deps", "--ignore-installed", wheel, check=True
    )
    monkeypatch.chdir(smbench.new_plugin("idea", smbench_from=str(wheel)))
    git("init")


COMPARE = "Compare with the base commit"


@pytest.mark.slow
def test_it_fails_on_a_loss_and_passes_otherwise(repository):
    start = commit()
    reworded = commit((CODE, "promising", "good"))
    failed, said = run_workflow(start)
    assert (failed, "0 of 4 rows got worse" in said) == (None, True), said
    commit((CODE, "(graph, order)", "(graph, order[::-1])"))
    failed, said = run_workflow(reworded)
    assert (failed, "ratio fell" in said) == (COMPARE, True), said
    broken = commit((CODE, "order[::-1]", "1 / 0"))
    commit((CODE, "1 / 0", "order"))
    failed, said = run_workflow(broken)
    assert (failed, "0 of 4 rows got worse" in said) == (None, True), said


@pytest.mark.slow
def test_the_base_gets_its_submodules_and_the_wheel_that_the_change_brought(
    repository, monkeypatch, tmp_path
):
    for name, value in {"COUNT": "1", "KEY_0": "protocol.file.allow", "VALUE_0": "always"}.items():
        monkeypatch.setenv(f"GIT_CONFIG_{name}", value)
    git("init", graphs := tmp_path / "graphs")
    (graphs / "path.csv").write_text("source,target\na,b\nb,c\n")
    git("add", ".", cwd=graphs), git("commit", "-m", "Add a graph", cwd=graphs)
    git("submodule", "add", "../graphs")
    STUDY.write_text(
        'graphs = ["graphs/path.csv"]\nsparsifiers = ["idea"]\ndegree = 1\ntrials = 20'
    )
    start = commit()
    (wheel,) = tmp_path.glob("*.whl")
    wheel.rename(wheel.name)
    commit((WORKFLOW, str(wheel), f"./{wheel.name}"))
    failed, said = run_workflow(start)
    assert (failed, "0 of 1 row got worse" in said) == (None, True), said


@pytest.mark.slow
def test_it_fails_on_an_algorithm_that_is_not_tracked_or_has_vanished(repository):
    second = ', smbench.Sparsifier("second", idea)]'
    untracked = commit((CODE, '"idea", idea)]', f'"idea", idea){second}'))
    failed, said = run_workflow(untracked)
    assert (failed, "'second'" in said) == ("Check the plugin", True), said
    both = commit((STUDY, '"idea"', '"idea", "second"'))
    commit((CODE, second, "]"), (STUDY, ', "second"', ""))
    failed, said = run_workflow(both)
    assert (failed, "missing from the new run" in said) == (COMPARE, True), said
