import json
import sysconfig
import venv
from pathlib import Path

import pytest
from support import git, run_process

import smbench
from smbench.study.tracking import history
from smbench.study.tracking.trends import Reading, readings, trends_of


@pytest.mark.slow
def test_history_names_the_commit_that_made_a_sparsifier_slower_and_worse(cli, monkeypatch, tmp_path):

    monkeypatch.setenv("SMBENCH_CACHE", str(smbench.cache_folder()))
    monkeypatch.setenv("HOME", str(tmp_path))
    cli("plugins new idea")
    monkeypatch.chdir("idea")
    code = Path("smbench_idea/__init__.py")
    git("init")
    edits = {
        "Start": ("", ""),
        "Tidy [red]up": (
            "    return limits.take(graph, order)",
            "    time.sleep(0.1)\n    return limits.take(graph, order[::-1])",
        ),
        "Reword": ("promising", "good"),
    }
    for subject, (old, new) in edits.items():
        code.write_text("import time\n" + code.read_text().replace(old, new))
        git("add", "."), git("commit", "-m", subject)
    result = cli("history --quick --factor 20 -b (time_build|track_loss).*kidney")
    assert result.status == 1, result
    assert f"Regression at {git('rev-parse', '--short=8', 'HEAD~1')}: Tidy [red]up" in result.out
    culprits = result.out.split("Regression at")[1:]
    assert len(culprits) == 1
    assert all(f"{name}(idea, kidney-256)" in culprits[0] for name in ("time_build", "track_loss"))
    assert len(json.loads(Path(".asv/html/index.json").read_text())["revision_to_hash"]) == 3
    assert git("status", "--porcelain") == ""


def test_history_outside_a_repository_or_with_a_wrong_range(cli, write, monkeypatch, tmp_path):
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path.parent))
    cli("history").refused("not a git repository")
    git("init"), write("a", ""), git("add", "."), git("commit", "-m", "first")
    cli("history nowhere..HEAD").refused("nowhere")


@pytest.mark.parametrize(
    ("values", "unit", "worse_at"),
    [
        ([1, 1.2, 1, 2, 2], "seconds", [3]),
        ([0.2, 0.202, "skipped", 0.25, 0.1], "1 - ratio", [3]),
        ([0.001, 0.002], "1 - ratio", []),
        (["skipped", 3, None, None, 3], "degree", [2]),
    ],
)
def test_steps(values, unit, worse_at):
    by_commit = [{} if value == "skipped" else {"it": Reading(value, value, value, unit)} for value in values]
    assert [step.commit for step in trends_of(by_commit, 1.5)[0].regressions] == worse_at


def test_a_branch_is_judged_from_where_it_left_the_trunk(cli, write, monkeypatch, tmp_path):
    """The configuration has comments and no branches, there is no master, and the branch is not checked out."""
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("repo").mkdir(), monkeypatch.chdir("repo"), git("init", "-b", "trunk")
    write(
        "repo/asv.conf.jsonc",
        '{\n"version": 1, // of asv\n"repo": ".", "results_dir": ".asv/r", "html_dir": ".asv/h"}',
    )
    write("repo/benchmarks/__init__.py", "")
    write(
        "repo/benchmarks/own.py",
        "import os\ndef track_it():\n    return int(open(os.environ['SMBENCH_HISTORY_FILES']).read())",
    )

    def commit(subject, file, content):
        write(f"repo/{file}", content), git("add", "."), git("commit", "-m", subject)

    commit("Start", "loss.py", "5"), git("checkout", "-b", "topic"), commit("Reword", "README", "")
    git("checkout", "trunk"), commit("Improve", "loss.py", "1")
    for commits in "trunk..topic", "...topic":
        found = cli("history --plugin loss.py --json", commits).json
        assert [commit["subject"] for commit in found["commits"]] == ["Start", "Reword"]
        assert (found["trends"][0]["values"], found["regressions"]) == ([5, 5], 0)
    (graph,) = Path(".asv/h/graphs").glob("**/branch-topic/**/own.track_it.json")
    assert len(json.loads(graph.read_text())) == 2


def test_benchmarks_of_one_short_name_are_kept_apart(write):
    def commit(loss):
        results = {
            "a.Suite.track_loss": [[loss]],
            "b.Suite.track_loss": [[5]],
            "b.Suite.track_size": [[1, 2], [["1", "'1'"]]],
        }
        file = write("r.json", json.dumps({"results": results, "result_columns": ["result", "params"]}))
        return dict(readings(Path(file), {}, since=0))

    found = {trend.name: len(trend.regressions) for trend in trends_of([commit(1), commit(100)], 1.5)}
    assert found == {
        "a.Suite.track_loss": 1,
        "b.Suite.track_loss": 0,
        "Suite.track_size(1)": 0,
        "Suite.track_size('1')": 0,
    }


def test_an_environment_without_pip_installs_all_the_same_or_says_why_not(monkeypatch):
    venv.create("bare", with_pip=False)
    monkeypatch.setattr(history.importlib.util, "find_spec", lambda name: None)
    monkeypatch.setattr(history.sys, "executable", str(Path("bare/bin/python").absolute()))
    monkeypatch.setattr(history.shutil, "which", lambda name: "uv")
    assert history.installer()[:3] == ["uv", "pip", "install"]
    monkeypatch.setattr(history.shutil, "which", lambda name: None)
    if list(Path(sysconfig.get_path("stdlib")).glob("ensurepip/_bundled/pip-*")):
        assert "--target" in run_process(*history.installer(), "--help").stdout
    monkeypatch.setattr(history.sysconfig, "get_path", lambda name: "nowhere")
    with pytest.raises(smbench.InputError, match="needs pip or uv"):
        history.installer()
