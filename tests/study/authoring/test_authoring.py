import json
import os
import sys
from pathlib import Path

import pytest
from support import SMBENCH, run_process, slow

import smbench


@pytest.mark.parametrize(
    "name",
    [
        plugin.name if plugin.name in ("edcs", "karate", "gml") else slow(plugin.name)
        for plugin in smbench.plugins()
        if plugin.builtin
        and plugin.name not in ("preflib", "gmission", "everysender")  # which download
    ],
)
def test_built_ins_conform(name):
    options = {
        "marginal": ":effort=0.02",
        "lookahead": ":effort=0.02",
        "ranked": ":by=transplants+weight",
        "groups": ":count=2",
        "stepwise": ":trials=3:candidates=2",
    }
    report = smbench.check_plugin(name + options.get(name, ""), timeout=120)
    assert len(report.findings) >= 3
    assert [finding for finding in report.findings if finding.fault] == []


@pytest.mark.parametrize(
    ("body", "fault", "edges"),
    [
        slow("return range(graph.m)", "limit", 2),
        ("graph.weight.max()\nreturn []", "zero-size", 0),
        slow("return limits.take(graph, np.random.permutation(graph.m))", "same seed", 2),
        slow("assert not graph.weighted\nreturn []", "AssertionError", 2),
        slow("while graph.m == 1: pass\nreturn []", "no result within", 1),
    ],
)
def test_check_shows_a_small_case(cli, plugin, body, fault, edges):
    result = cli("plugins check bad --json --timeout 1 --plugin", plugin(bad=body))
    finding = next(finding for finding in result.json["findings"] if finding["fault"])
    exec(finding["case"], case := {"smbench": smbench})
    assert (result.status, fault in finding["fault"]) == (1, True)
    assert edges <= case["graph"].m <= edges + 1


COUNTING = (
    "count = itertools.count()\n    return lambda trial: graph.replace(p_edge=next(count) % 2)"
)
SHARING = "return lambda trial: graph.replace(p_edge=rng.random())"
LATE = (
    "count = itertools.count()\n"
    "    return lambda trial: graph.replace(p_edge=float(next(count) < 100))"
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "fault"),
    [
        (LATE, "how trials are cut"),
        slow(COUNTING, "how trials are cut"),
        slow(SHARING, "how trials are cut"),
        slow("return graph.replace(p_edge=np.random.default_rng().random())", "same seed"),
        slow("return smbench.Graph(2, [0], [1])", "the same graph with other chances"),
    ],
)
def test_check_catches_a_faulty_truth(cli, write, body, fault):
    offer = "@smbench.hookimpl\ndef smbench_truths():\n    return [smbench.Truth('bad', bad)]"
    code = (
        f"import itertools, smbench\nimport numpy as np\ndef bad(graph, rng):\n    {body}\n"
        f"{offer}\n"
    )
    result = cli("plugins check bad --json --plugin", write("bad.py", code))
    assert result.status == 1
    assert any(fault in (finding["fault"] or "") for finding in result.json["findings"])


KINDS = {
    "my-idea": "sparsifier",
    "lambda": "adaptive",
    "Town": "source",
    "days": "truth",
    "picky": "rules",
}


def test_a_new_plugin_loads_and_takes_nothing_that_exists(cli):
    for name, kind in KINDS.items():
        assert cli("plugins new", name, "--kind", kind).status == 0
        offered = smbench.plugins(Path(name).glob("smbench_*/__init__.py"))
        assert (name, kind) in {(plugin.name, plugin.kind) for plugin in offered}
    cli("plugins new my-idea").refused("exists")
    cli("plugins new greedy").refused("taken")
    cli("plugins new ../up").refused("cannot name")
    assert not Path("greedy").exists()


@pytest.mark.slow
def test_new_plugins_work_with_no_edit(cli, tmp_path, monkeypatch):
    for name, kind in KINDS.items():
        assert cli("plugins new", name, "--kind", kind).status == 0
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
    assert run_process(sys.executable, *install, *(f"./{name}" for name in KINDS)).returncode == 0
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    tests = run_process(sys.executable, "-m", "pytest", *KINDS)
    assert "12 passed" in tests.stdout, tests.stdout
    together = "-g Town -s my-idea -s lambda --truth days --rules picky"
    for study in together, *(f"{name}/study.toml" for name in KINDS):
        done = run_process(*SMBENCH, *f"run {study} --trials 20 --json".split())
        assert {row["status"] for row in json.loads(done.stdout)["rows"]} == {"ok"}
