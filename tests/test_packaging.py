import json
import os
import re
import shutil
import sys

import pytest
from support import ROOT, git, run_process

import smbench


@pytest.mark.parametrize(
    "script", sorted([*ROOT.glob(".github/workflows/*"), *ROOT.glob(".ci/*")]), ids=lambda p: p.name
)
def test_the_paths_that_ci_names_exist(script):
    folders = "|".join(
        map(re.escape, ("tests", "smbench", "plugins", "datasets", "benchmarks", "docs", ".ci"))
    )
    paths = re.findall(
        rf"(?<![\w./-])(?:\./)?((?:{folders})/[\w./-]*\w)", script.read_text(encoding="utf-8")
    )
    assert paths or script.parent.name == ".ci"
    assert [path for path in paths if not (ROOT / path).exists()] == []


@pytest.mark.slow
def test_a_wheel_built_from_a_git_url_runs_outside_the_checkout(tmp_path):
    for name in "smbench", "plugins", "datasets":
        shutil.copytree(
            ROOT / name, tmp_path / "repo" / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in "pyproject.toml", "README.md", "LICENSE", ".gitignore":
        shutil.copy(ROOT / name, "repo")
    git("init", cwd="repo"), git("add", ".", cwd="repo"), git("commit", "-m", "all", cwd="repo")
    install = (
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--target",
        "site",
    )
    done = run_process(sys.executable, *install, f"git+{(tmp_path / 'repo').as_uri()}")
    assert done.returncode == 0, done.stderr
    code = """
import json, smbench, smbench_datasets, smbench_plugins
results = smbench.run("kidney-64", lambda graph, limits, rng: [0, 1], degree=2, trials=5)
smbench.new_plugin("idea")
works = results.ok and "kidney-64" in results._repr_html_()
print(json.dumps([works, smbench.__file__, smbench_datasets.__file__]))
"""
    done = run_process(
        sys.executable, "-c", code, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    )
    ok, *homes = json.loads(done.stdout)
    assert ok
    assert all(home.startswith(str(tmp_path / "site")) for home in homes)
    assert all(
        (tmp_path / "site/smbench" / name).is_file()
        for name in ("py.typed", "study/bundled/field.toml")
    )


@pytest.mark.slow
def test_lemon_finds_the_same_optimum(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks" / "peers")
    lemon = __import__("lemon").Lemon(tmp_path)
    if not lemon.available:
        pytest.skip("needs g++ and liblemon-dev")
    for graph in map(smbench.load_graph, ["kidney-64", "karate"]):
        theirs = lemon.time(graph, 0.2)
        assert (
            abs(theirs.mean - smbench.expected_value(graph, trials=200_000))
            < 0.01 * theirs.mean + 5 * theirs.error
        )
