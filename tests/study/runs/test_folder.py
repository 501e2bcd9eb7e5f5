"""What a run folder keeps of plans and their makers, and the zip that is read in its place."""

import io
import json
import shutil
import stat
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support import FAIR

import smbench
from smbench.study.runs import archive
from smbench.study.runs.folder import open_run
from smbench.study.runs.saved_plans import SavedPlans
from smbench.study.study import make_study

SMALL = {"degree": 2, "trials": 20, "repeats": 3, "debug": True, "output": "run"}


@pytest.mark.parametrize(
    "plans", [[[]], [[5, 0, 2**30 - 2], [], [5, 0, 2**30 - 2], [1]], [list(range(70_000))] * 3]
)
def test_plans_come_back_in_their_order(plans):
    saved = SavedPlans.of([np.array(plan, np.int32) for plan in plans], smbench.Limits(), "")
    assert [plan.tolist() for plan in saved.unpacked()] == plans
    assert len(saved.edges) < 3000


def test_the_saved_plans_are_those_that_the_algorithm_returned():
    returned = []

    def mine(graph, limits, rng):
        returned.append(limits.take(graph, rng.permutation(graph.m)).tolist())
        return returned[-1]

    smbench.run("karate", mine, rules="commit", ceiling=True, **SMALL)
    folder = open_run(Path("run"))
    assert [plan.tolist() for plan in folder.plans(folder.load().rows[0]).unpacked()] == returned


def test_a_row_says_what_made_it(plugin):
    ours, theirs = smbench.run(
        "karate", ["greedy", "mine"], plugins=plugin(mine=FAIR), **SMALL
    ).rows
    assert (ours.package, ours.package_version, theirs.package) == (
        "smbench",
        smbench.__version__,
        None,
    )
    assert ours.code_digest != theirs.code_digest
    assert ours.machine == theirs.machine != None  # noqa: E711


def test_a_suite_keeps_its_name_while_its_problems_stay():
    assert make_study("standard", {"also": "mine", "jobs": 1, "seed": 0}).suite == "standard-2"
    assert make_study("standard", {"trials": 5}).suite == "standard-2 (changed)"
    smbench.run("karate", "greedy", study="field", pv=1, pe=0.5, queries=9, **SMALL)
    assert {row.suite for row in smbench.run(study="run", debug=True).rows} == {"field (changed)"}
    assert {row.suite for row in smbench.load_run("run").rows} == {"field (changed)"}


def test_the_manifest_cannot_change_a_rows_numbers():
    rows = smbench.run("karate", "greedy", **SMALL).rows
    manifest = json.loads(Path("run/run.json").read_text())
    manifest["cells"][0]["ratio"] = 0.999
    Path("run/run.json").write_text(json.dumps(manifest))
    assert smbench.load_run("run").rows == rows


@pytest.mark.parametrize("start", [("run",), (".", "run")])
def test_a_zip_is_read_as_its_folder(start):
    results = smbench.run("karate", ["greedy", "random"], **SMALL)
    zipped = smbench.load_run(shutil.make_archive("run", "zip", *start))
    assert zipped.rows == results.rows
    assert zipped.differences()[0].interval == results.differences()[0].interval


def packed(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return buffer.getvalue()


def by_finder(members):
    attributes = {
        "__MACOSX/{}/._{}".format(*f"run/{name}".rsplit("/", 1)): b"\0\5\26\7" for name in members
    }
    return {
        "run/": "",
        "run/.DS_Store": "",
        **{f"run/{name}": data for name, data in members.items()},
        **attributes,
    }


def by_powershell(members):
    return {
        "run\\": "",
        **{f"run/{name}".replace("/", "\\"): data for name, data in members.items()},
    }


REPACKINGS = {
    "Finder": by_finder,
    "PowerShell": by_powershell,
    "a dot": lambda members: {f"./{name}": data for name, data in members.items()},
    "deep folders": lambda members: {
        "log.txt": "",
        **{f"a/b/c/{name}": data for name, data in members.items()},
    },
    "attributes in place": lambda members: members | {"._run.json": "", "cells/._a.json": ""},
    "an artifact": lambda members: {"out/RUN.ZIP": packed(members), "out/log.txt": "done"},
    "all in turn": lambda members: by_finder(
        {"artifact.zip": packed({"run.zip": packed(by_powershell(members))})}
    ),
}


@pytest.fixture(scope="module")
def saved_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved") / "run"
    rows = smbench.run("karate", ["greedy", "random"], **SMALL | {"output": folder}).rows
    return rows, {
        file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*.[jn]*")
    }


@pytest.mark.parametrize("packer", REPACKINGS)
def test_a_zip_that_was_packed_again_is_read_whole(saved_run, write, packer):
    rows, members = saved_run
    loaded = smbench.load_run(write("again.zip", packed(REPACKINGS[packer](members))))
    assert (loaded.rows, loaded.notes) == (rows, [])
    assert all(loaded.samples(row) for row in loaded.rows)


MANY = b"[" + b"[]," * 10**6 + b"[]]"


@pytest.mark.parametrize(
    ("members", "phrase"),
    [
        ({"run.json": MANY}, ".json files unpack to 3,000,004 bytes"),
        (
            {"run.json": "{}", **{f"cells/{n}.json": MANY[: 10**6] for n in range(3)}},
            ".json files unpack to",
        ),
        ({"a.zip": packed({"run.json": MANY}, zipfile.ZIP_STORED)}, ".zip files unpack to"),
        ({"a.zip": packed({"run.json": MANY})}, ".json files unpack to"),
        ({"a.zip": "", "b.zip": ""}, "several zips: 'a.zip', 'b.zip'"),
        ({"a/run.json": "", "b/run.json": ""}, "several runs"),
        ({"cells/a.json": "", "cells\\a.json": ""}, "two members"),
    ],
)
def test_a_zip_that_grows_too_much_or_is_ambiguous_is_refused(cli, write, members, phrase):
    cli("report --no-files", write("bad.zip", packed(members))).refused("bad.zip", phrase)


def test_a_zip_that_lists_a_row_very_often_is_refused(cli, saved_run, write):
    rows, members = saved_run
    manifest = json.loads(members["run.json"])
    name = f"cells/{rows[0].key}.json"
    members = members | {"run.json": json.dumps(manifest | {"cells": manifest["cells"] * 40})}
    members[name] += b" " * 10**6
    cli("verify", write("bad.zip", packed(members))).refused("lists its rows so often")


def test_a_zip_with_very_many_names_is_refused(cli, saved_run, write):
    rows, members = saved_run
    manifest = json.loads(members["run.json"])
    name = f"cells/{rows[0].key}.json"
    cells = [manifest["cells"][0] | {"name": str(number)} for number in range(30)]
    write("rivals.zip", packed(members | {"run.json": json.dumps(manifest | {"cells": cells})}))
    cli("report rivals.zip --no-files").refused("1 saved row under the names of 30 algorithms")
    record = json.loads(members[name])
    record["row"]["metrics"] = dict.fromkeys(map(str, range(1001)), 1)
    write("metrics.zip", packed(members | {name: json.dumps(record)}))
    cli("report metrics.zip --no-files").refused("1,001 metrics")


@pytest.mark.slow
def test_a_zip_whose_trials_grow_too_much_is_refused(cli, write):
    bomb = write("bad.zip", packed({"run.json": "{}", "cells/a.npy": bytes(150 * 10**6)}))
    cli("report --no-files", bomb).refused("bad.zip", ".npy files unpack to 150,000,000 bytes")


@pytest.mark.slow
def test_an_honest_run_whose_trials_are_all_equal_opens_however_well_it_was_packed():
    rows = smbench.run(
        "karate", "greedy", pv=1, pe=1, degree=[1, 2, 3], trials=10**5, debug=True, output="run"
    ).rows
    assert smbench.load_run(shutil.make_archive("run", "zip", "run")).rows == rows


def test_what_packs_too_well_is_written_so_that_it_can_be_read():
    members = {"run.json": b"{}", "cells/a.json": b" " * 3 * 10**6}
    archive.write_archive(Path("run.zip"), list(members.items()))
    assert archive.read_archive(Path("run.zip")) == members


def link(name):
    member = zipfile.ZipInfo(name)
    member.external_attr = (stat.S_IFLNK | 0o777) << 16
    return member


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize(
    ("members", "phrase"),
    [
        *(
            ([(name, "")], "points outside it")
            for name in ("../x", "cells/../../x", "/x", "C:x", "..\\x", link("x"))
        ),
        ([("big", "0" * 1001)], "1,001 bytes, over the limit of 1,000 for one member"),
        ([(name, "0" * 900) for name in "abc"], "unpacks to 2,700 bytes"),
        ([(name, "") for name in "abcde"], "5 members"),
        ([("run.json", "{}")] * 2, "two members named 'run.json'"),
        ([("x", "", zipfile.ZIP_BZIP2)], "other than deflate"),
        ([("x", "")], "no run.json"),
        ([("run.json", '{"format": 1, "settings": 3}')], "is damaged"),
    ],
)
def test_an_unsound_zip_is_refused(cli, monkeypatch, members, phrase):
    for name, limit in ("MAX_MEMBER_BYTES", 1000), ("MAX_TOTAL_BYTES", 2000), ("MAX_MEMBERS", 4):
        monkeypatch.setattr(archive, name, limit)
    with zipfile.ZipFile("bad.zip", "w", zipfile.ZIP_DEFLATED) as file:
        for member in members:
            file.writestr(*member)
    cli("report bad.zip --no-files").refused("bad.zip", phrase)


def test_a_damaged_zip_is_refused_or_unharmed():
    rows = smbench.run("karate", "greedy", **SMALL).rows
    whole = Path(shutil.make_archive("run", "zip", "run")).read_bytes()
    rng = np.random.default_rng(0)
    refused = 0
    for place in rng.integers(len(whole), size=100).tolist():
        for content in (
            whole[:place],
            whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :],
        ):
            Path("bad.zip").write_bytes(content)
            try:
                assert smbench.load_run("bad.zip").rows == rows
            except smbench.InputError:
                refused += 1
    assert refused > 150
