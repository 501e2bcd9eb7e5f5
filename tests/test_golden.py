"""Seeded numbers stay those of every release. The files in data/golden are never edited.

Two things depend on how the processor rounds:

- Which of several best packings of a pool is found. A ratio that turns on such ties must stay near
  the release's. All other numbers must be the same.
- The digest of a graph after outcomes, which covers the last bit of each chance. The releases were
  recorded on x86 with and without AVX-512, so there it must be one of the recorded digests.

A slow test also compares both exactly, with the release itself run on this machine.
"""

import json
import os
import platform
import sys

import pytest
from golden import cases
from support import DATA, ROOT, differences, run_process

RELEASES = {
    file.stem: json.loads(file.read_text()) for file in sorted((DATA / "golden").glob("*.json"))
}
WITH_THE_OLD_MARGINAL = {"ba3e8a6", "acc9ea9", "d1e1161", "2fc9aeb"}
# Between processors, ties have moved a ratio by up to 0.017, and by 0.073 on `staged`'s 8 trials.
ROOM_FOR_TIES, ROOM_WITH_FEW_TRIALS = 0.04, 0.12
IS_LIKE_THE_RECORDING_MACHINES = (sys.platform, platform.machine()) == ("linux", "x86_64")


def turns_on_ties(name, label):
    """Whether an algorithm's numbers in a case depend on which of several best packings it gets."""
    if name.startswith("weighted pool"):
        # Its packings differ in weight, but these two plan with weights of their own.
        return label.startswith(("marginal", "staged")) or "after, marginal" in name
    if name.startswith("pool"):
        # `greedy` finds no packing, and a confirmed one is worth the same whichever it is.
        return label != "greedy" or "untested" in name or "heaviest" in name
    return False


def moved(name, then, now):
    """The differences from a release's record of a case that no processor can explain."""
    found = []
    for label, recorded in then.items():
        is_row = "optimum" in recorded  # and not a plan's edges, forecast or chances
        if is_row and "after" in name:  # see `digests_on_record`
            recorded = {key: recorded[key] for key in recorded if key != "graph_digest"}
        if not turns_on_ties(name, label):
            found += differences(recorded, now[label], label)
        elif is_row:
            found += moved_beyond_ties(label, recorded, now[label])
    return found


def moved_beyond_ties(label, then, now):
    exact = {key: then[key] for key in ("optimum", "graph_digest") if key in then}
    found = differences(exact, now, label)
    room = ROOM_WITH_FEW_TRIALS if label.startswith("staged") else ROOM_FOR_TIES
    if "ratio" in then and abs(now["ratio"] - then["ratio"]) > room:
        found.append(f"{label}/ratio was {then['ratio']} and is {now['ratio']}")
    return found


def digests_on_record(name):
    """The digests that the releases have for a case's graph after outcomes."""
    cases_then = [records[name] for records in RELEASES.values() if name in records]
    return {case["plan"]["graph_digest"] for case in cases_then}


def without_marginal_on_pools(name, record):
    """Its plans there have changed, and with them a forecast's plan of a few more tests, which it
    makes.
    """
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
        then = lasting(release, name, then)
        assert then
        assert moved(name, then, lasting(release, name, measured)) == []
    if "after" in name and IS_LIKE_THE_RECORDING_MACHINES:
        assert measured["plan"]["graph_digest"] in digests_on_record(name)


def test_a_pool_whose_ratios_have_fallen_is_noticed():
    for name in "pool, confirmed, one-shot", "weighted pool, confirmed, one-shot":
        then = RELEASES["2fc9aeb"][name]
        now = {label: row | {"ratio": row["ratio"] * 0.8} for label, row in then.items()}
        assert len(moved(name, then, now)) == len(then) == 3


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
