"""What a run folder keeps of plans and their makers, and the zip that is read in its place."""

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


@pytest.mark.parametrize("plans", [[[]], [[5, 0, 2**30 - 2], [], [5, 0, 2**30 - 2], [1]], [list(range(70_000))] * 3])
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
    ours, theirs = smbench.run("karate", ["greedy", "mine"], plugins=plugin(mine=FAIR), **SMALL).rows
    assert (ours.package, ours.package_version, theirs.package) == ("smbench", smbench.__version__, None)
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


def link(name):
    member = zipfile.ZipInfo(name)
    member.external_attr = (stat.S_IFLNK | 0o777) << 16
    return member


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize(
    ("members", "phrase"),
    [
        *(([(name, "")], "points outside it") for name in ("../x", "cells/../../x", "/x", "C:x", "..\\x", link("x"))),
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
    whole, rng, refused = Path(shutil.make_archive("run", "zip", "run")).read_bytes(), np.random.default_rng(0), 0
    for place in rng.integers(len(whole), size=100).tolist():
        for content in whole[:place], whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :]:
            Path("bad.zip").write_bytes(content)
            try:
                assert smbench.load_run("bad.zip").rows == rows
            except smbench.InputError:
                refused += 1
    assert refused > 150
