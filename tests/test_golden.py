"""Seeded numbers stay those of every release. The files in data/golden are never edited.

Two things depend on how the processor rounds: which of several best packings is found, and the digest of a graph after
outcomes, which covers the last bit of each chance. Those are compared with the release itself, run on this machine.
"""

import json
import os
import sys

import pytest
from golden import cases
from support import DATA, ROOT, differences, run_process

RELEASES = [json.loads(file.read_text()) for file in sorted((DATA / "golden").glob("*.json"))]


def beyond_ties(record):
    return {
        label: {key: row[key] for key in ("optimum", "graph_digest")} for label, row in record.items() if "ratio" in row
    }


@pytest.mark.parametrize("name", cases())
@pytest.mark.quick_one_in(3)
def test_no_seeded_number_has_moved(name):
    recorded, now = [release[name] for release in RELEASES if name in release], cases()[name]()
    if name.startswith(("pool", "weighted pool")):
        recorded = list(map(beyond_ties, recorded))
    if "after" in name:
        recorded = [
            record | {"plan": record["plan"] | {"graph_digest": now["plan"]["graph_digest"]}} for record in recorded
        ]
    assert recorded and all(recorded)
    assert [difference for then in recorded for difference in differences(then, now)] == []


@pytest.mark.slow
def test_ties_and_digests_are_those_of_d1e1161_on_this_machine(tmp_path):
    if run_process("git", "-C", ROOT, "archive", "-o", tmp_path / "release.tar", "d1e1161").returncode:
        pytest.skip("this checkout lacks the commit")
    run_process("tar", "-xf", "release.tar", check=True)
    path = os.pathsep.join(str(tmp_path / part) for part in (".", "plugins", "datasets"))
    script = ROOT / "tests" / "golden.py"
    then = json.loads(
        run_process(sys.executable, script, "", env=os.environ | {"PYTHONPATH": path}, timeout=900).stdout
    )
    assert then.keys() == cases().keys()
    assert differences(then, {name: cases()[name]() for name in then}) == []


def test_the_comparison_sees_a_change():
    then = {"rows": [{"ratio": 0.5, "note": None}], "gone": 1}
    assert differences(then, then | {"new": 2}) == []
    assert len(differences(then, {"rows": [{"ratio": 0.500001, "note": "x"}]})) == 3
    assert len(differences([1], [1, 2])) == 1
