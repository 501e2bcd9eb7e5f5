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

RELEASES = {
    file.stem: json.loads(file.read_text()) for file in sorted((DATA / "golden").glob("*.json"))
}
WITH_THE_OLD_MARGINAL = {"ba3e8a6", "acc9ea9", "d1e1161"}


def beyond_ties(record):
    return {
        label: {key: row[key] for key in ("optimum", "graph_digest")}
        for label, row in record.items()
        if "ratio" in row
    }


def without_marginal_on_pools(name, record):
    """Its plans there have changed, and with them a forecast's plan of a few more tests, which it makes."""
    if "pool" not in name:
        return record
    if "after, marginal" in name:
        return {"plan": {key: record["plan"][key] for key in ("optimum", "graph_digest")}}
    kept = {label: row for label, row in record.items() if not label.startswith("marginal")}
    if "forecast" in record:
        kept["forecast"] = [
            one for one in record["forecast"] if one["queries"] <= len(record["edges"])
        ]
    return kept


def lasting(release, name, record):
    """The part of a release's record that today's code must still give."""
    return without_marginal_on_pools(name, record) if release in WITH_THE_OLD_MARGINAL else record


@pytest.mark.parametrize("name", cases())
@pytest.mark.quick_one_in(3)
def test_no_seeded_number_has_moved(name):
    recorded = {release: records[name] for release, records in RELEASES.items() if name in records}
    measured = cases()[name]()
    assert recorded
    for release, then in recorded.items():
        now = measured
        if name.startswith(("pool", "weighted pool")):
            then = beyond_ties(then)
        else:
            then, now = lasting(release, name, then), lasting(release, name, now)
        if "after" in name:
            then = then | {"plan": then["plan"] | {"graph_digest": now["plan"]["graph_digest"]}}
        assert then
        assert differences(then, now) == []


@pytest.mark.slow
@pytest.mark.parametrize("release", ["d1e1161", "2fc9aeb"])
def test_ties_and_digests_are_those_of_a_release_on_this_machine(tmp_path, release):
    if run_process(
        "git", "-C", ROOT, "archive", "-o", tmp_path / "release.tar", release
    ).returncode:
        pytest.skip("this checkout lacks the commit")
    run_process("tar", "-xf", "release.tar", check=True)
    path = os.pathsep.join(str(tmp_path / part) for part in (".", "plugins", "datasets"))
    script = ROOT / "tests" / "golden.py"
    then = json.loads(
        run_process(
            sys.executable, script, "", env=os.environ | {"PYTHONPATH": path}, timeout=900
        ).stdout
    )
    assert then.keys() == cases().keys()
    now = {name: lasting(release, name, cases()[name]()) for name in then}
    assert differences({name: lasting(release, name, then[name]) for name in then}, now) == []


def test_the_comparison_sees_a_change():
    then = {"rows": [{"ratio": 0.5, "note": None}], "gone": 1}
    assert differences(then, then | {"new": 2}) == []
    assert len(differences(then, {"rows": [{"ratio": 0.500001, "note": "x"}]})) == 3
    assert len(differences([1], [1, 2])) == 1
