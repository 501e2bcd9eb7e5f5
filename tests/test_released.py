"""Every release's interface still stands, and what it stored opens.

data/released and data/frozen are never edited.
"""

import importlib.metadata
import json
import os
import shutil
from pathlib import Path

import pytest
from interface import interface
from support import DATA, ROOT, SMBENCH, differences, reworded, run_process

import smbench

# At ba3e8a6 these came in through **settings, so no signature recorded them.
SETTINGS = {
    "pv": [0.9],
    "pe": "0.5,0.6",
    "degree": [2, None],
    "queries": 40,
    "separately": True,
    "target": None,
    "target_by": "degree",
    "trials": "10",
    "repeats": 2,
    "precision": 0.5,
    "exact": False,
    "engine": "numba",
    "seed": 1,
    "jobs": 1,
    "timeout": 60,
    "memory": 8,
    "scheduler": None,
    "debug": True,
    "json": True,
    "plugins": [],
    "output": "out",
    "graphs": "karate",
    "sparsifiers": "greedy",
}


def broken(then, now, path=()):
    if not isinstance(then, dict):
        return [] if then == now else [f"{' > '.join(path)} was {then!r} and is {now!r}"]
    gone = [f"{' > '.join((*path, key))} is gone" for key in then if key not in now]
    new = [key for key in now if key not in then and isinstance(now[key], dict)]
    demanded = [
        key
        for key in new
        if now[key].get("default") == "required" or now[key].get("required") is True
    ]
    gone += [f"{' > '.join((*path, key))} is new and required" for key in demanded]
    return gone + [
        fault for key in then if key in now for fault in broken(then[key], now[key], (*path, key))
    ]


def test_every_released_name_argument_flag_and_json_key_stands(cli):
    releases = sorted((DATA / "released").glob("*.json"))
    now = interface(lambda words: cli(words).out)
    assert releases
    assert [
        fault for release in releases for fault in broken(json.loads(release.read_text()), now)
    ] == []


def test_the_check_sees_a_break():
    then = {"run": {"seed": {"place": None, "default": "0"}, "jobs": {}}}
    now = {"run": {"seed": {"place": None, "default": "1"}, "force": {"default": "required"}}}
    assert len(broken(then, now)) == 3


def test_run_and_evaluate_take_every_released_setting():
    assert smbench.run(**SETTINGS).settings["trials"] == 10
    assert smbench.evaluate("karate", [0], **SETTINGS).settings["trials"] == 10


def measured(rows):
    """Rows without their timings, and without what names the code and the machine."""
    left_out = (
        "seconds",
        "setup_seconds",
        "key",
        "package",
        "package_version",
        "code_digest",
        "machine",
    )
    return [{key: value for key, value in row.items() if key not in left_out} for row in rows]


def lasting(rows):
    """The graphs of a family shared their generators then, which gave false verdicts.

    Their trials are as they were.
    """
    of_the_trials = ("graph", "sparsifier", "optimum", "graph_digest", "realizations")
    return [
        {key: row[key] for key in of_the_trials} if ":seed=" in row["graph"] else row
        for row in measured(rows)
    ]


def test_what_ba3e8a6_stored_opens_whole_and_runs_again_alike(cli):
    shutil.copytree(DATA / "frozen" / "1", ".", dirs_exist_ok=True)
    expected, loaded = json.loads(Path("expected.json").read_text()), cli("report run --json").json
    assert differences({key: expected[key] for key in ("rows", "differences")}, loaded) == []
    assert cli("match pool.csv plan.csv --json").json["pairs"] == [["=A1", "007"], ["c", "d"]]
    assert (
        differences(measured(expected["rows"]), cli("run study.toml -o again --json").json["rows"])
        == []
    )


def test_what_acc9ea9_stored_of_pools_and_rounds_opens_whole_and_runs_again_alike(cli):
    shutil.copytree(DATA / "frozen" / "1-acc9ea9", ".", dirs_exist_ok=True)
    expected = json.loads(Path("expected.json").read_text())
    for command, printed in expected.items():
        assert differences(printed, cli(command, "--json").json) == []
    stored_rows = lasting(expected["report run --no-files"]["rows"])
    for row in stored_rows:
        # Pools have ceilings by now, so only the rules are left as a reason for having none.
        if "cycles and chains" in (row.get("ceiling_note") or ""):
            row["ceiling_note"] = "no ceiling: it bounds matchings of tested edges, not --untested"
    for study, folder in ("study.toml", "again"), ("run", "once-more"):
        rows = cli("run", study, "-o", folder, "--json").json["rows"]
        assert differences(stored_rows, rows) == []
        assert cli("compare run", folder, "--json").json["notes"] == []


def test_what_d1e1161_stored_of_truths_rules_and_donors_opens_whole(cli):
    shutil.copytree(DATA / "frozen" / "1-d1e1161", ".", dirs_exist_ok=True)
    for command, printed in json.loads(Path("expected.json").read_text()).items():
        assert differences(printed, cli(command, "--json").json) == []


def test_a_run_of_d1e1161_resumes_with_the_rows_whose_keys_were_complete(cli):
    shutil.copytree(DATA / "frozen" / "1-d1e1161", ".", dirs_exist_ok=True)
    saved, resumed = cli("report run --no-files --json").json, cli("run study.toml --json").json
    assert resumed["reused"] == 8
    assert any("8 rows can be kept, and 8 are measured again" in note for note in resumed["notes"])
    assert differences(lasting(saved["rows"]), resumed["rows"]) == []
    assert (
        differences(measured(resumed["rows"]), cli("run study.toml -o afresh --json").json["rows"])
        == []
    )
    assert cli("run study.toml --json").json["reused"] == 16
    assert cli("report run --study 1 --no-files --json").json["rows"] == saved["rows"]


def test_what_2fc9aeb_stored_of_a_plugin_and_its_bundle_opens_whole(cli):
    shutil.copytree(DATA / "frozen" / "1-2fc9aeb", ".", dirs_exist_ok=True)
    for command, printed in json.loads(Path("expected.json").read_text()).items():
        assert (
            differences(printed | {"rows": reworded(printed["rows"])}, cli(command, "--json").json)
            == []
        )


def test_a_run_of_2fc9aeb_with_a_plugin_is_measured_again_and_says_so(cli):
    shutil.copytree(DATA / "frozen" / "1-2fc9aeb", ".", dirs_exist_ok=True)
    saved, resumed = cli("report run --no-files --json").json, cli("run study.toml --json").json
    assert resumed["reused"] == 0
    assert (
        "0 rows can be kept, and 18 are measured again. No row is kept that a plugin"
        in resumed["notes"][0]
    )
    assert differences(measured(saved["rows"]), resumed["rows"]) == []
    assert cli("report run --study 1 --no-files --json").json["rows"] == saved["rows"]


def installed_2fc9aeb(tmp_path):
    """An environment in which Python runs that release."""
    if run_process(
        "git", "-C", ROOT, "archive", "-o", tmp_path / "release.tar", "2fc9aeb"
    ).returncode:
        pytest.skip("this checkout lacks the commit")
    Path("release").mkdir()
    run_process("tar", "-xf", "release.tar", "-C", "release", check=True)
    # Its plugins' digest covers the installed version, so the release is installed beside its code.
    points = importlib.metadata.distribution("smbench").read_text("entry_points.txt")
    Path("release/smbench-0.3.0.dist-info").mkdir()
    Path("release/smbench-0.3.0.dist-info/METADATA").write_text("Name: smbench\nVersion: 0.3.0\n")
    Path("release/smbench-0.3.0.dist-info/entry_points.txt").write_text(points)
    path = os.pathsep.join(
        str(tmp_path / "release" / part) for part in (".", "plugins", "datasets")
    )
    return os.environ | {"PYTHONPATH": path}


@pytest.mark.slow
def test_a_resume_measures_marginal_on_a_pool_again(cli, tmp_path):
    study = (
        "run -g kidney:pairs=16:seed=1 --cycles 3 --degree 2 --trials 9 --repeats 1 "
        "-s random -s marginal:effort=0.05 -o run"
    )
    run_process(*SMBENCH, *study.split(), env=installed_2fc9aeb(tmp_path), check=True)
    resumed = cli(f"{study} --json").json
    assert (resumed["reused"], len(resumed["rows"])) == (1, 2)


@pytest.mark.slow
def test_a_resume_keeps_the_rows_that_2fc9aeb_measured_before_any_plugin_ran(cli, plugin, tmp_path):
    environment = installed_2fc9aeb(tmp_path)
    study = (
        "run -g kidney:pairs=16:seed=1..2 --truth believed --truth frailty --metric coverage "
        "--degree 2 --trials 9"
    )
    first, later = (
        f"{study} -s random -s adaptive -o run",
        f"-s greedy -s mine --plugin {plugin(mine='return [0]')}",
    )
    for command in first, f"{first} {later}":
        run_process(*SMBENCH, *command.split(), env=environment, check=True)
    resumed = cli(f"{first} {later} --json").json
    assert (resumed["reused"], len(resumed["rows"])) == (8, 16)
    assert (
        differences(
            measured(resumed["rows"]), cli(f"{first} {later} -o afresh --json").json["rows"]
        )
        == []
    )
    checked = {(row["sparsifier"], row["status"]) for row in cli("verify run --json").json["rows"]}
    assert checked >= {("random", "verified"), ("adaptive", "unverifiable")}
