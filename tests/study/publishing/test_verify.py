"""`verify` passes honest rows, catches each kind of false one, and says why it can do neither."""

import json
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support import DATA, FAIR, SMBENCH, slow

import smbench
from smbench.base.seeds import stream_of
from smbench.kernels.matching.trials import Realizations
from smbench.problem.statistics.sample import Sample
from smbench.study.publishing import effort, generating
from smbench.study.publishing.luck import chance_of_gap
from smbench.study.runs.folder import open_run
from smbench.study.runs.saved_plans import SavedPlans

SMALL = {
    "graphs": "kidney:pairs=30",
    "sparsifiers": "random",
    "degree": 2,
    "trials": 40,
    "repeats": 3,
    "debug": True,
}


def run(**settings):
    return smbench.run(**SMALL | settings, output="run").rows


def edit(name, change):
    record = json.loads(Path("run", name).read_text())
    change(record)
    Path("run", name).write_text(json.dumps(record))


def edit_row(row, **fields):
    edit(f"cells/{row.key}.json", lambda record: record["row"].update(fields))


def edit_facts(**facts):
    edit("run.json", lambda manifest: [own.update(facts) for own in manifest["graphs"].values()])


def verdicts(path="run", **arguments):
    return [
        (one.status, one.reason) for one in smbench.verify(path, seed=1, jobs=1, **arguments).rows
    ]


def assert_only(status, phrase, path="run", **arguments):
    found = verdicts(path, **arguments)
    assert {own for own, _ in found} == {status}, found
    assert all(phrase in reason for _, reason in found), found


KINDS = {
    "plain": {},
    "hardly any trials": {"trials": 1, "repeats": 1},
    "weights and chances": {"graphs": "dating:people=20", "pv": [0.7, 1]},
    "a family, tuned": {
        "graphs": "kidney:pairs=30:seed=1..2",
        "sparsifiers": "algorithm1:rounds=2,5",
        "tune": True,
    },
    "a pool": {"graphs": "kidney:pairs=14:altruists=2", "cycles": [2, 3], "chains": 2},
    "a gap": {"graphs": "kidney:pairs=20:weights=uniform", "cycles": 3, "gap": 0.05},
    "costs": {
        "graphs": "karate",
        "edge_cost": "weight",
        "vertex_cost": 2,
        "budget": [30, 60],
        "degree": None,
    },
    "truths": {
        "truth": ["noisy", "frailty", "groups:by=PRA", "groups:count=3", "independent:pe=0.2"]
    },
    "rules": {"graphs": "florentine", "rules": ["commit", "untested", "untested:final=heaviest"]},
    "a target": {"target": [0.6, 0.9], "degree": None, "trials": 20},
    "a target by budget": {"target": 0.7, "target_by": "budget", "vertex_cost": 1.5, "trials": 20},
    "a target out of reach": {"target": 0.99, "degree": 1, "trials": 20},
    "exact": {
        "graphs": "erdos-renyi:n=7:m=9:weights=uniform",
        "exact": True,
        "rules": ["confirmed", "commit"],
    },
    "a precision": {"precision": 0.02, "ceiling": True, "metrics": "coverage"},
    "another engine": {"engine": "networkx", "graphs": "florentine", "seed": 7},
    "no edge": {"graphs": "erdos-renyi:n=5:m=0"},
    "nothing fails": {"pv": 1, "pe": 1},
    "rare edges": {"graphs": "erdos-renyi:n=30:m=60:weights=lognormal", "pe": 0.01},
    "bundled": {"graphs": "kidney-64", "queries": 20},
    "blocks": {"graphs": "blocks:sizes=5/5/5:joins=AxB@1.0123456/A-C"},
}


@pytest.mark.parametrize(
    "kind", [kind if kind in ("plain", "costs") else slow(kind) for kind in KINDS]
)
def test_twenty_honest_runs_pass(kind):
    run(**KINDS[kind])
    assert_only("verified", "its plans give its numbers", smbench.bundle("run"))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_an_edited_number_is_caught_on_every_kind_of_problem(kind):
    run(**KINDS[kind])
    for row in open_run(Path("run")).load_untuned().rows:
        edit_row(
            row,
            ratio=(row.ratio or 0) - 0.004,
            ratio_low=row.ratio_low or 0,
            ratio_high=row.ratio_high or 0,
        )
    assert_only("wrong", "its ratio is")


def test_a_ratio_changed_by_four_thousandths_is_caught(cli):
    honest, edited = run(degree=[2, 3])
    edit_row(edited, ratio=edited.ratio + 0.004)
    outcome = cli("verify", smbench.bundle("run"), "--json")
    assert (outcome.status, [row["status"] for row in outcome.json["rows"]]) == (
        1,
        ["verified", "wrong"],
    )
    assert outcome.json["rows"][0]["fresh_ratio"] == pytest.approx(honest.ratio, abs=0.1)
    assert f"its plans give {edited.ratio:.8g}" in cli("verify run").out


@pytest.mark.quick_one_in(6)
@pytest.mark.parametrize(
    ("fields", "phrase"),
    [
        ({"ratio_low": 0.5}, "its ratio_low is 0.5"),
        ({"queries": 3}, "its queries is 3"),
        ({"cost": None}, "its cost is None"),
        ({"degree_counts": [30]}, "its degree_counts"),
        ({"pv": 0.5}, "digest"),
        ({"cycles": 3, "chains": 0}, "size"),
        ({"rules": "untested"}, "its ratio is"),
        ({"truth": "independent:pe=0.1"}, "digest"),
        ({"degree_limit": 3}, "other limits"),
        ({"trials": 4000}, "not as many"),
        ({"repeats": 20}, "20 repeats, but 3 plans"),
        ({"realizations": "0" * 16}, "not those of the run's seed"),
        ({"randomized": False}, "differ between repeats"),
        ({"target": 0.99, "target_reached": True}, "target_reached"),
        ({"status": "error"}, "yet has a ratio"),
    ],
)
def test_other_edits_are_caught(fields, phrase):
    edit_row(*run(), **fields)
    assert_only("wrong", phrase)


def test_swapped_plans_are_caught():
    files = [Path(f"run/cells/{row.key}.json") for row in run(sparsifiers=["random", "iterated"])]
    records = [json.loads(file.read_text()) for file in files]
    for file, own, other in zip(files, records, records[::-1], strict=True):
        file.write_text(json.dumps(own | {"plans": other["plans"]}))
    assert_only("wrong", "but its plans give")


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    ("given", "claimed", "limits", "phrase"),
    [
        ({"degree": 3}, {"degree_limit": 2}, [2, None, None], "breaks the limit of 2"),
        ({"queries": 12}, {"query_limit": 11}, [2, 11, None], "12 queries break the limit of 11"),
        (
            {"budget": 20, "vertex_cost": 1},
            {"budget": 15.0},
            [2, None, 15.0],
            "breaks the budget of 15",
        ),
    ],
)
def test_a_plan_over_its_limit_is_caught_though_all_numbers_fit_it(given, claimed, limits, phrase):
    (row,) = run(**given)
    edit_row(row, **claimed)
    edit(f"cells/{row.key}.json", lambda record: record["plans"].update(limits=limits))
    assert_only("wrong", phrase)


@pytest.mark.quick_one_in(8)
@pytest.mark.parametrize(
    ("plans", "phrase"),
    [
        (None, "missing"),
        (3, "damaged"),
        ({"sizes": [10**9] * 3}, "more edges than its graph"),
        *(
            ({key: value}, "damaged")
            for key, value in [("edges", "AAAA"), ("sizes", [-1]), ("repeats", [0, 0, 9])]
        ),
        *(
            (vars(SavedPlans.of([np.array(plan)] * 3, smbench.Limits(2), "")), "invalid")
            for plan in ([0, 0], [-1])
        ),
    ],
)
def test_damaged_plans_are_caught(plans, phrase):
    (row,) = run()
    edit(
        f"cells/{row.key}.json",
        lambda one: one.update(plans=one["plans"] | plans if type(plans) is dict else plans),
    )
    assert_only("wrong", phrase)


def test_edited_trials_are_caught_as_differences_rest_on_them():
    (row,) = run()
    np.save(file := f"run/cells/{row.key}.npy", np.load(file)[:, ::-1].copy())
    assert_only("wrong", "saved values of its trials")


@pytest.mark.parametrize(("trials", "sign"), [(20, 1), slow(3, 1), slow(200, 1), slow(20, -1)])
def test_a_plan_fitted_to_the_seeds_coins_is_caught(trials, sign):
    """With the sign -1, it is a rival that was made to look bad."""

    def peeking(graph, limits, rng):
        passes = sum(
            Realizations(graph).edges(stream_of(0, ""), trial).astype(int)
            for trial in range(trials)
        )
        return limits.take(graph, np.argsort(-sign * passes))

    run(graphs="erdos-renyi:n=60:m=600", sparsifiers=peeking, trials=trials, repeats=1)
    assert_only("wrong", "fitted to the seed's trials", smbench.bundle("run"))


@pytest.mark.parametrize("trials", [2, slow(30)])
def test_luck_is_no_likelier_than_its_bound_even_if_losses_are_rare_and_heavy(trials):
    rng = np.random.default_rng(0)
    bounds = []
    for _ in range(100 * trials if trials > 2 else 100):
        optimum = rng.lognormal(0, 2, trials + 200)
        loss = optimum * (rng.random(len(optimum)) < 0.05)
        parts = (
            Sample(optimum[part], loss[part], np.zeros(1), 0)
            for part in (slice(trials), slice(trials, None))
        )
        bounds.append(chance_of_gap(*parts))
    assert all(np.mean(np.array(bounds) < level) <= level for level in (0.001, 0.01, 0.1, 0.5))


@pytest.mark.slow
def test_the_bound_on_luck_is_close_to_the_binomial_tail():
    from scipy.stats import binom

    saved = np.arange(100) < 75
    fresh = np.arange(100_000) % 2
    bound = chance_of_gap(
        *(Sample(np.ones(len(loss)), 1.0 * loss, np.zeros(1), 0) for loss in (saved, fresh))
    )
    assert 1 < bound / (2 * binom.sf(74, 100, 0.5)) < 10


def test_rows_of_d1e1161_are_unverifiable(cli):
    shutil.copytree(DATA / "frozen" / "1-d1e1161" / "run", "run")
    assert_only("unverifiable", "0.2.0 or before, which saved no plans")
    assert "16 of the rows are from a release that saved no plans" in cli("bundle run").err
    assert_only("unverifiable", "saved no plans", "run.zip")
    outcome = cli("verify run.zip")
    assert (outcome.status, "No row could be verified" in outcome.out) == (1, True)


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({"sparsifiers": lambda graph, limits, rng: [0, 0]}, "it failed"),
        ({"truth": smbench.Truth("noisy", lambda graph, rng: graph)}, "a plugin's truth, noisy"),
        (
            {"rules": smbench.Rules("none", lambda graph, tests, passed: [])},
            "a plugin's rules, none",
        ),
        ({"graphs": smbench.Graph(3, [0, 1], [1, 2], name="kidney:pairs=3")}, "supply it with -g"),
    ],
)
def test_what_cannot_be_checked_says_why(settings, phrase):
    run(**settings)
    assert_only("unverifiable", phrase)
    assert_only("unverifiable", phrase, smbench.bundle("run"))


def test_a_damaged_row_is_no_result_and_fails_only_a_strict_check():
    edit_row(run(degree=[1, 2])[0], degree_limit=-1)
    lenient, strict = (smbench.verify("run", strict=strict, jobs=1) for strict in (False, True))
    assert (lenient.ok, strict.ok, strict.missing, len(strict.rows)) == (True, False, 1, 1)


def test_rows_after_an_earlier_round_are_unverifiable(write):
    graph = write("edges.csv", "source,target\na,b\nb,c\nc,d\n")
    earlier = "source,target,outcome\na,b,fail\n"
    plan = write("next.csv", "source,target\nb,c\n")
    smbench.evaluate(
        graph, plan, after=write("first.csv", earlier), trials=20, debug=True, output="run"
    )
    assert_only("unverifiable", "earlier rounds", smbench.bundle("run"))


@pytest.mark.slow
def test_a_graph_that_the_spec_does_not_give():
    run(graphs={"mine": "kidney:pairs=30"})
    edit_facts(spec="kidney:pairs=30:seed=5")
    assert_only("wrong", "another graph")
    edit("run.json", lambda manifest: manifest["provenance"]["versions"].update(numpy="1.0"))
    assert_only("unverifiable", "numpy 1.0 (here")


def test_a_graph_cannot_pose_as_another():
    run()
    Path("run/run.json").write_text(
        Path("run/run.json").read_text().replace("pairs=30", "pairs=300")
    )
    edit_facts(spec="kidney:pairs=30")
    assert_only("wrong", "named like a SPEC, but is kidney:pairs=30")


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    ("spec", "phrase"), [("edges.csv", "unknown source"), ("gmission", "add -g gmission")]
)
def test_no_file_or_download_is_read_for_being_named(monkeypatch, write, spec, phrase):
    monkeypatch.setenv("SMBENCH_MARKETS_URL", Path("no mirror").absolute().as_uri())
    run(graphs=write("edges.csv", "source,target\na,b\nb,c\nc,d\n"))
    edit_facts(spec=spec)
    assert_only("unverifiable", phrase)
    assert_only("verified", "its plans give", graphs="edges.csv")


def test_a_file_that_a_truth_names_is_not_read(monkeypatch, write):
    edit_row(*run(), truth=f"groups:by={write('secret.txt', 'x')}")
    monkeypatch.setattr("hashlib.file_digest", lambda *arguments: pytest.fail("a file was read"))
    assert_only("unverifiable", "secret.txt")


@pytest.mark.parametrize(
    ("fields", "facts", "phrase"),
    [
        ({"trials": 10**12}, {}, "1,000,000,000,000, over the limit of 1,000,000"),
        ({"trials": 10**6, "repeats": 101}, {}, "trials times repeats"),
        ({}, {"spec": "kidney:pairs=5e4"}, "pairs is 50,000, over the limit of 10,000"),
        ({}, {"spec": "blocks:sizes=3/9999999:joins=A-B"}, "sizes is 9,999,999"),
        ({}, {"spec": "erdos-renyi:n=10000:m=20000000"}, "m is 20,000,000"),
        ({}, {"spec": "karate" + ":a=1" * 999}, "length of the SPEC"),
        ({}, {"edges": 10**8}, "the edges of"),
    ],
)
def test_huge_work_is_refused_before_it_starts(cli, fields, facts, phrase):
    edit_row(*run(), **fields)
    edit_facts(**facts)
    cli("verify run").refused("run: ", phrase, "--no-limits")


def test_the_limits_can_be_lifted(monkeypatch):
    run()
    monkeypatch.setattr(effort, "MAX_TRIALS", 10)
    assert_only("verified", "fresh trials agree", limits=False)


@pytest.mark.slow
def test_a_graph_that_takes_too_long_to_make_is_refused(cli, monkeypatch):
    run()
    edit_facts(spec="kidney:pairs=4000")
    monkeypatch.setattr(generating, "_MAKING", generating.Bounds(timeout=0.01, memory=4))
    cli("verify run").refused("kidney:pairs=4000 could not be made within the limits")


@pytest.mark.slow
def test_no_plugin_is_imported_even_if_it_is_installed(plugin, write):
    run(sparsifiers="mine", plugins=plugin(mine=FAIR))
    write("plugin.py", "open('imported', 'w')")
    write("theirs-1.dist-info/METADATA", "Name: theirs\nVersion: 1\n")
    write("theirs-1.dist-info/entry_points.txt", "[smbench]\ntheirs = plugin\n")
    for command in "bundle run", "verify run.zip --strict", "verify run --strict", "plugins":
        assert not Path("imported").exists()
        subprocess.run([*SMBENCH, *command.split()], check=True, capture_output=True)
    assert Path("imported").exists()


def places_in(value, path=()):
    """Return the path of a value and of each entry within it. Of a list, only the first counts."""
    places = [path]
    if isinstance(value, dict):
        for key, item in value.items():
            places += places_in(item, (*path, key))
    elif isinstance(value, list) and value:
        places += places_in(value[0], (*path, 0))
    return places


@pytest.mark.slow
@pytest.mark.parametrize("member", ["run.json", "cells/", "graphs/"])
def test_no_value_in_a_bundle_gives_a_traceback(cli, member):
    graph = smbench.load_graph("kidney:pairs=12")
    run(
        graphs=graph if member == "graphs/" else "kidney:pairs=12",
        truth="groups:by=PRA",
        trials=5,
        repeats=2,
    )
    with zipfile.ZipFile(
        smbench.bundle("run", graphs=graph if member == "graphs/" else ())
    ) as archive:
        shutil.rmtree("run")
        archive.extractall("run")
        name = next(
            name
            for name in archive.namelist()
            if name.startswith(member) and name.endswith(".json")
        )
    whole = Path("run", name).read_text()
    odd = [None, -1, 10**400, "x", [], [[1]], {"a": 1}, 0.5, 0, float("nan")]
    for number, (*path, last) in enumerate(places_in(json.loads(whole))[1:]):
        for value in odd[number % 5 :: 5]:
            record = holder = json.loads(whole)
            for key in path:
                holder = holder[key]
            holder[last] = value
            Path("run", name).write_text(json.dumps(record))
            assert cli("verify run -j 1", *["--json"] * (number % 2)).status in (0, 1, 2)
