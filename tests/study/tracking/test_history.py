import json
import os
import sysconfig
import venv
from importlib.metadata import distributions
from pathlib import Path

import pytest
from rich.console import Console
from support import git, run_process

import smbench
from smbench.reports.trends import HistoryReport
from smbench.study.tracking import installing
from smbench.study.tracking.trends import GitCommit, History, Measurement, measurements, trends_of


@pytest.mark.slow
def test_history_names_the_commit_that_made_a_sparsifier_slower_and_worse(
    cli, monkeypatch, tmp_path
):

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
    by_commit = [
        {} if value == "skipped" else {"it": Measurement(value, value, value, unit)}
        for value in values
    ]
    assert [step.commit for step in trends_of(by_commit, 1.5)[0].regressions] == worse_at


@pytest.mark.slow
def test_a_branch_is_judged_from_where_it_left_the_trunk(cli, write, monkeypatch, tmp_path):
    """The configuration has comments and no branches, there is no master, and the branch is not
    checked out.
    """
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("repo").mkdir(), monkeypatch.chdir("repo"), git("init", "-b", "trunk")
    write(
        "repo/asv.conf.jsonc",
        '{\n"version": 1, // of asv\n"repo": ".", "results_dir": ".asv/r", "html_dir": ".asv/h"}',
    )
    write("repo/benchmarks/__init__.py", "")
    write(
        "repo/benchmarks/own.py",
        (
            "import os\ndef track_it():\n"
            "    return int(open(os.environ['SMBENCH_HISTORY_FILES']).read())"
        ),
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
        file = write(
            "r.json", json.dumps({"results": results, "result_columns": ["result", "params"]})
        )
        return dict(measurements(Path(file), {}, since=0))

    found = {
        trend.name: len(trend.regressions) for trend in trends_of([commit(1), commit(100)], 1.5)
    }
    assert found == {
        "a.Suite.track_loss": 1,
        "b.Suite.track_loss": 0,
        "Suite.track_size(1)": 0,
        "Suite.track_size('1')": 0,
    }


@pytest.mark.slow
def test_an_environment_without_pip_installs_all_the_same_or_says_why_not(monkeypatch):
    venv.create("bare", with_pip=False)
    monkeypatch.setattr(installing.importlib.util, "find_spec", lambda name: None)
    monkeypatch.setattr(installing.sys, "executable", str(Path("bare/bin/python").absolute()))
    monkeypatch.setattr(installing.shutil, "which", lambda name: "uv")
    assert installing.installer()[:3] == ["uv", "pip", "install"]
    monkeypatch.setattr(installing.shutil, "which", lambda name: None)
    if list(Path(sysconfig.get_path("stdlib")).glob("ensurepip/_bundled/pip-*")):
        assert "--target" in run_process(*installing.installer(), "--help").stdout
    monkeypatch.setattr(installing.sysconfig, "get_path", lambda name: "nowhere")
    with pytest.raises(smbench.InputError, match="needs pip or uv"):
        installing.installer()


def shown_trend(values):
    trends = trends_of([{"it": Measurement(value, value, value, "loss")} for value in values], 1.5)
    with (console := Console(width=100)).capture() as shown:
        console.print(
            HistoryReport(History([GitCommit("0" * 40, "")] * len(values), trends, [], None))
        )
    return next(line.split()[1] for line in shown.get().splitlines() if line.split()[:1] == ["it"])


def test_the_trend_column_shows_each_regression_and_no_noise():
    assert shown_trend([0.2, 0.2, 0.212]) == "▁▁█"
    assert shown_trend([0.2, 0.203, 0.199]) == "███"
    assert shown_trend([0, 0]) == "▁▁"
    assert shown_trend([3, None, 3]) == "█x█"
    assert shown_trend([1, 1.1, 1.1, 1.2, 1000, 1]) == "▁▂▂▃█▁"


PACKAGE = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"
[project]
name = "thing"
version = "1"
"""


@pytest.fixture
def repository(write, monkeypatch, tmp_path):
    """Start a repository with an asv suite. The function that comes back commits some files."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PIP_NO_INDEX", "1")

    def commit(files):
        for name, content in files.items():
            write(f"repo/{name}", content)
        git("add", "."), git("commit", "-m", "Change")

    def start(suite, **settings):
        settings = {"version": 1, "repo": ".", "results_dir": ".asv/results"} | settings
        write("repo/asv.conf.json", json.dumps(settings))
        write("repo/benchmarks/__init__.py", ""), write("repo/benchmarks/own.py", suite)
        monkeypatch.chdir("repo"), git("init")
        return commit

    return start


@pytest.mark.slow
def test_a_timeraw_benchmark_runs_the_commit_and_not_the_work_tree(
    repository, monkeypatch, tmp_path
):
    commit = repository("def timeraw_import():\n    return 'import thing'")
    for number in "12":
        commit(
            {
                "pyproject.toml": PACKAGE,
                "thing/__init__.py": f"open({str(tmp_path / number)!r}, 'w').close()",
            }
        )
    Path("thing/__init__.py").write_text(f"open({str(tmp_path / '3')!r}, 'w').close()")
    monkeypatch.setenv(
        "PYTHONPATH", str(Path.cwd()), prepend=os.pathsep
    )  # as an editable install does
    smbench.history(quick=True, publish=False)
    assert [(tmp_path / number).exists() for number in "123"] == [True, True, False]


@pytest.mark.slow
def test_the_users_name_for_the_machine_is_kept(repository, tmp_path):
    machines = {"version": 1, "my laptop": {"machine": "my laptop", "cpu": "fast"}}
    (file := tmp_path / ".asv-machine.json").write_text(json.dumps(machines))
    repository("def track_it():\n    return 1")({"mine.py": ""})
    smbench.history(plugins=["mine.py"], publish=False)
    assert json.loads(file.read_text()) == machines
    assert [path.parent.name for path in Path(".asv/results").glob("*/machine.json")] == [
        "my laptop"
    ]


@pytest.mark.slow
def test_parameters_that_were_left_out_show_no_old_values(repository):
    repository("def track_it(word):\n    return len(word)\ntrack_it.params = ['a', 'bb']")(
        {"mine.py": ""}
    )
    for bench, expected in (
        (None, {"own.track_it(a)": [1], "own.track_it(bb)": [2]}),
        ("'a'", {"own.track_it(a)": [1]}),
    ):
        found = smbench.history(plugins=["mine.py"], bench=bench, publish=False)
        assert {trend.name: trend.values for trend in found.trends} == expected


STAMP = "python -c \"open('thing/built.py', 'w').write('FACTOR = 10')\""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [1, 2]),
        (
            {
                "build_command": [
                    STAMP,
                    "python -m pip wheel --no-deps -w {build_cache_dir} {build_dir}",
                ]
            },
            [10, 20],
        ),
        (
            {
                "build_command": [],
                "install_command": [STAMP, "in-dir={env_dir} pip install {build_dir}"],
            },
            [10, 20],
        ),
    ],
)
def test_a_project_is_built_from_its_folder_by_its_own_commands(
    repository, monkeypatch, tmp_path, settings, expected
):
    suite = "def track_it():\n    from thing import SIZE, built\n    return SIZE * built.FACTOR"
    commit = repository(suite, repo_subdir="python", **settings)
    files = {
        "python/pyproject.toml": PACKAGE + 'dependencies = ["absent"]',
        "python/thing/built.py": "FACTOR = 1",
    }
    for size in 1, 2:
        commit(files | {"python/thing/__init__.py": f"SIZE = {size}"})
    # The user has the same version installed.
    present = tmp_path / "present"
    Path("python/thing/__init__.py").write_text("SIZE = 3")
    run_process(
        *installing.installer(),
        "--no-deps",
        "--no-build-isolation",
        "--target",
        present,
        "./python",
        check=True,
    )
    (
        monkeypatch.syspath_prepend(present),
        monkeypatch.setenv("PYTHONPATH", str(present), prepend=os.pathsep),
    )
    assert smbench.history(publish=False).trends[0].values == expected
    assert [package.locate_file("") for package in distributions(name="thing")] == [present]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("python -c 'raise OSError(\"no compiler\")'", "OSError: no compiler"),
        ("python -c pass", "copies no package"),
        ("no-such-program", "no-such-program"),
        ("pip install {wheel_file}", "{wheel_file} not available"),
    ],
)
def test_commands_that_install_nothing_never_measure_the_work_tree(cli, repository, command, cause):
    repository("def track_it():\n    return 1", build_command=[], install_command=[command])(
        {"README": ""}
    )
    cli("history").refused("nothing could be measured", cause)


def test_the_last_line_counts_only_the_commits_that_were_measured():
    trends = trends_of([{}, {"it": Measurement(1, 1, 1, "loss")}], 1.5)
    with (console := Console(width=200)).capture() as shown:
        console.print(HistoryReport(History([GitCommit("0" * 40, "")] * 2, trends, [], None)))
    expected = (
        "0 regressions in 1 commit, as there is no other to compare it with; 1 commit could "
        "not be measured."
    )
    assert shown.get().splitlines()[-1] == expected


@pytest.mark.slow
def test_a_submodules_commit_is_measured_and_its_absence_is_no_regression(repository, tmp_path):
    suite = """
        import os, pathlib
        def track_it():
            tree = pathlib.Path(os.environ["SMBENCH_HISTORY_FILES"]).parent
            return int((tree / "shared/loss").read_text())
        def track_other():
            return 1
    """
    commit = repository(suite)
    git("init", shared := tmp_path / "shared")
    for loss in "12":
        (
            (shared / "loss").write_text(loss),
            git("add", ".", cwd=shared),
            git("commit", "-m", loss, cwd=shared),
        )
    git("-c", "protocol.file.allow=always", "submodule", "add", "../shared")
    for revision in git("rev-list", "--reverse", "HEAD", cwd=shared).split():
        git("checkout", revision, cwd="shared"), commit({"mine.py": ""})
    (
        git("update-index", "--cacheinfo", f"160000,{'1' * 40},shared"),
        git("commit", "-m", "Never pushed"),
    )
    found = smbench.history(plugins=["mine.py"], publish=False)
    assert [trend.values for trend in found.trends] == [[1, 2, None], [1, 1, 1]]
    assert [step.commit for trend in found.trends for step in trend.regressions] == [1]
    (note,) = found.notes
    assert (
        "without the submodule shared, whose commit 11111111" in note
        and "left out 1 benchmark" in note
    )


BACKEND = """
import pathlib, zipfile
def build_wheel(wheel_directory, config_settings=None, metadata_directory=None):
    return pack(wheel_directory, "thing", pathlib.Path("thing.py").read_text())
def pack(folder, name, code):
    file = f"{name}-1-py3-none-any.whl"
    with zipfile.ZipFile(pathlib.Path(folder, file), "w") as wheel:
        wheel.writestr(f"{name}.py", code)
        needs = "Requires-Dist: absent" if name == "thing" else ""
        metadata = f"Metadata-Version: 2.1\\nName: {name}\\nVersion: 1\\n{needs}"
        wheel.writestr(f"{name}-1.dist-info/METADATA", metadata)
        tags = "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any"
        wheel.writestr(f"{name}-1.dist-info/WHEEL", tags)
        wheel.writestr(f"{name}-1.dist-info/RECORD", "")
    return file
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "python -m pip wheel -w {build_cache_dir} {build_dir}",
        (
            "PIP_NO_BUILD_ISOLATION=1 python -m pip wheel --no-deps -w {build_cache_dir} "
            "{build_dir}"
        ),  # 1 isolates
        "python -m build --no-isolation --wheel -o {build_cache_dir}",
    ],
)
def test_a_build_backend_that_is_not_installed_is_fetched_for_the_build_alone(
    repository, monkeypatch, tmp_path, command
):
    exec(BACKEND, backend := {})
    backend["pack"](tmp_path, "rare_backend", BACKEND)
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    suite = """
        import importlib.util
        def track_it():
            import thing
            return 0 if importlib.util.find_spec("rare_backend") else thing.SIZE
    """
    project = '[build-system]\nrequires = ["rare_backend"]\nbuild-backend = "rare_backend"'
    repository(suite, build_command=[command])({"pyproject.toml": project, "thing.py": "SIZE = 7"})
    assert smbench.history(publish=False).trends[0].values == [7]


@pytest.mark.slow
def test_a_build_backend_that_cannot_be_had_is_named(cli, repository):
    project = '[build-system]\nrequires = ["rare_backend"]\nbuild-backend = "rare_backend"'
    commit = repository(
        "def track_it():\n    return 1",
        build_command=["pip wheel -w {build_cache_dir} {build_dir}"],
    )
    commit({"pyproject.toml": project})
    cli("history").refused("cannot be installed", "rare_backend")
