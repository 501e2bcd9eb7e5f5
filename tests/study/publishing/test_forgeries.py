"""Edits of several fields at once, which leave a row true to its own trials or excuse it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from editing import assert_caught, cell_of, edited, forge, published, verified
from support import slow

import smbench
from smbench.study.publishing import effort, generating
from smbench.study.runs.saved_batches import SavedBatches
from smbench.study.runs.saved_plans import packed

RIVALS = {"graphs": "kidney:pairs=20:seed=1..2", "sparsifiers": ["random", "greedy"], "trials": 20}
POOL = {"graphs": "kidney:pairs=14", "cycles": 3}

EXCUSES = {
    "slack": lambda cell: cell["sample"].update(slack=1),
    "adaptive": lambda cell: cell["row"].update(adaptive=True, rounds=1, setup_seconds=None),
    "adaptive, with no plans": lambda cell: cell.update(
        plans=None,
        row=cell["row"] | {"adaptive": True, "rounds": 1, "setup_seconds": None, "repeats": 3},
    ),
    "too many batches": lambda cell: cell.update(
        plans=None, row=cell["row"] | {"adaptive": True, "rounds": 1, "queries": 1e9}
    ),
    "no plans": lambda cell: cell.update(plans=None, row=cell["row"] | {"code_digest": None}),
    "a truth that nobody has": lambda cell: cell["row"].update(truth="mine"),
    "damage": lambda cell: cell["row"].update(ratio="high"),
}


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("excuse", EXCUSES)
def test_a_better_ratio_with_an_excuse_fails(excuse):
    row, *_ = published(**RIVALS)
    forge(row, 0.02)
    with cell_of(row) as cell:
        EXCUSES[excuse](cell)
    assert not verified().ok


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    "excuse",
    [
        lambda manifest, facts: (
            manifest["provenance"]["versions"].update(numpy="1.0") or facts.update(loaded="0")
        ),
        lambda manifest, facts: manifest["provenance"]["plugins"].update(
            {"truth believed": {"from": "mine.py"}}
        ),
        lambda manifest, facts: facts.update(earlier_rounds=True),
        lambda manifest, facts: facts.update(spec=None),
        lambda manifest, facts: facts.update(spec="gmission"),
    ],
)
def test_a_changed_ratio_is_wrong_whatever_is_said_of_its_graph(excuse):
    row, *_ = published(**RIVALS)
    with cell_of(row) as cell, edited("run.json") as manifest:
        cell["row"]["ratio"] = 0.99
        excuse(manifest, manifest["graphs"][row.graph])
    assert verified().rows[0].status == "wrong"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "share_of_loss", "status"),
    [
        (POOL, 0.98, "unverifiable"),
        (POOL, 0.5, "wrong"),
        ({}, 0.98, "wrong"),
        (POOL | {"time_limit": None}, 0.98, "wrong"),
    ],
)
def test_solves_that_were_cut_short_excuse_only_as_much_as_they_may_lack(
    settings, share_of_loss, status
):
    (row,) = published(**{"time_limit": 5} | settings)
    forge(row, share_of_loss, slack=0.02)
    assert verified().rows[0].status == status


def listed_again(**names):
    return lambda manifest: manifest["cells"].append(manifest["cells"][0] | names)


def on_a_new_graph(manifest):
    first = manifest["cells"][0]["graph"]
    manifest["graphs"]["again"] = manifest["graphs"][first] | {"family": "again"}
    manifest["cells"] += [
        cell | {"graph": "again"} for cell in manifest["cells"] if cell["graph"] == first
    ]


def with_all_graphs(**facts):
    return lambda manifest: [own.update(facts) for own in manifest["graphs"].values()]


def each_a_family(manifest):
    for name, facts in manifest["graphs"].items():
        facts["family"] = name


def one_hard_graph(manifest):
    manifest["settings"]["hard"] = True
    manifest["graphs"][manifest["settings"]["graphs"].pop()]["hard"] = True


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        (listed_again(name="twin"), "listed again under another name"),
        (listed_again(params={"rounds": 3}), "listed again under another name"),
        (listed_again(), "a second row in its place"),
        (on_a_new_graph, "not among those of the run's settings"),
        (lambda manifest: manifest["cells"].pop(), "call for more rows of greedy"),
        (
            lambda manifest: manifest.update(cells=manifest["cells"][::2]),
            "setting sparsifiers differ in greedy",
        ),
        (with_all_graphs(family="all"), "cannot be all"),
        (each_a_family, "the family of its graph"),
        (one_hard_graph, "--hard adds this graph to the run"),
        (with_all_graphs(tuning=True), "not those of the run's seed"),
        (
            lambda manifest: manifest.update(suite="standard-2"),
            "names the suite standard-2, but differs",
        ),
        (lambda manifest: manifest.update(suite="standard-99"), "none of that name"),
    ],
)
def test_rows_that_the_settings_do_not_call_for_are_caught(change, phrase):
    published(**RIVALS)
    with edited("run.json") as manifest:
        change(manifest)
    assert_caught(phrase)


def test_a_row_cannot_leave_its_contest_for_a_target(cli):
    row, *_ = published(**RIVALS)
    with cell_of(row) as cell:
        cell["row"].update(target=0.1, target_reached=True)
    assert_caught("its target is not among the run's settings")
    cli("report bundle --no-files").refused(
        "only some of the rows on kidney:pairs=20:seed=1 have a target"
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("other", "phrase"),
    [
        ({"trials": 21}, "trials are not as many"),
        ({"pe": 0.9}, "its pe is"),
        ({"degree": 3}, "limits or costs"),
    ],
)
def test_an_honest_row_of_another_study_cannot_take_a_rows_place(other, phrase):
    *_, row = published(**RIVALS)
    *_, foreign = published("other", **RIVALS | other)
    shutil.copytree("other/cells", "bundle/cells", dirs_exist_ok=True)
    with edited("run.json") as manifest:
        manifest["cells"][-1]["key"] = foreign.key
    assert foreign.key != row.key
    assert_caught(phrase)


@pytest.mark.slow
@pytest.mark.parametrize(
    "graphs",
    [
        {
            "mine": "kidney:pairs=9:seed=1..2",
            "kidney": "kidney:pairs=10",
            "own": [smbench.Graph(2, [0], [1]), "karate"],
        },
        {spec: spec for spec in ("kidney:pairs=9:seed=1", "kidney:pairs=9:seed=2")},
        ["karate:seed=1..2", "erdos-renyi:n=3:m=0", "blocks:sizes=22/22:joins=AxA/A-B", "*.csv"],
    ],
)
def test_honest_families_of_every_kind_pass(write, graphs):
    write("a.csv", "source,target\na,b\nb,c\n")
    write("b.csv", "source,target\na,b\nb,c\nc,d\n")
    sized = ["greedy", "algorithm1:rounds=2"]
    published(
        graphs=graphs, sparsifiers=sized, hard=True, degree=None, pe=[0.3, 0.6], trials=3, repeats=1
    )
    for found in verified(), verified("bundle-run"):
        assert (found.ok, found.faults) == (True, [])


@pytest.mark.parametrize("kept_of_its_own", [slow(["rounded_digest"]), []])
def test_an_easy_graph_with_the_digest_of_another_joins_no_merged_table(kept_of_its_own):
    """Without a rounded digest, it poses as a row of 0.3.0."""
    (public,) = published("public", graphs="regular:n=8:degree=2")
    easy = smbench.Graph(8, range(8), [1, 2, 3, 4, 5, 6, 7, 0], [9, 0] * 4)
    (row,) = published(graphs=easy, put_in=easy, sparsifiers="greedy:as=winner")
    with cell_of(row) as cell:
        cell["row"]["graph_digest"] = public.graph_digest
    assert_caught("contradicts another")
    with cell_of(row) as cell:
        cell["plans"]["belief"] = public.graph_digest
        cell["row"]["rounded_digest"] = row.rounded_digest if kept_of_its_own else None
    for runs in ["public", "bundle"], ["bundle", "public"]:
        with pytest.raises(smbench.InputError, match="share no graph"):
            smbench.load_run(runs)
    with cell_of(row) as cell:
        cell["row"]["rounded_digest"] = public.rounded_digest
    assert_caught("do not have the digest")


@pytest.mark.slow
def test_the_worst_graph_of_a_family_cannot_hide_behind_the_digest_of_another():
    worst, other = published(graphs="erdos-renyi:n=8:m=12:weights=lognormal:seed=1..2")
    with cell_of(worst) as cell, edited("run.json") as manifest:
        cell["row"]["graph_digest"] = cell["plans"]["belief"] = other.graph_digest
        manifest["graphs"][worst.graph]["loaded"] = other.graph_digest
    assert_caught("contradicts another")


def test_tests_that_unpack_to_a_great_many_are_refused(cli):
    (row,) = published(sparsifiers="adaptive")
    batches = SavedBatches(
        [2, None, None], row.graph_digest, None, [40, 40, 4 * 10**7], *[packed(np.zeros(1))] * 3
    )
    with cell_of(row) as cell:
        cell["batches"] = vars(batches)
    cli("verify bundle").refused("the seconds to make its graphs and read its tests", "--no-limits")


@pytest.mark.slow
def test_a_row_that_is_listed_thousands_of_times_is_refused(cli):
    published()
    with edited("run.json") as manifest:
        manifest["cells"] *= 5000
    cli("verify bundle").refused("the seconds to make its graphs and read its tests", "--no-limits")


@pytest.mark.slow
def test_a_suite_has_its_own_families_and_seed():
    published(
        study="hard", graphs=None, sparsifiers="greedy", degree=None, trials=None, repeats=None
    )
    assert verified(strict=True).ok
    with edited("run.json") as manifest:
        first = manifest["settings"]["graphs"][0]
        manifest["graphs"][first]["family"] = "mine"
    assert_caught("names the suite hard-1, but differs from that in graphs")
    published(
        "other",
        study="hard",
        graphs=None,
        sparsifiers="greedy",
        degree=None,
        trials=None,
        repeats=None,
        seed=4,
    )
    with edited("run.json", "other") as manifest:
        manifest["suite"] = "hard-1"
    assert_caught("differs from that in seed", "other")


def test_many_huge_graphs_are_refused(cli):
    published(graphs="karate:seed=1..4")
    with edited("run.json") as manifest:
        with_all_graphs(edges=10**7)(manifest)
    cli("verify bundle").refused("vertices and edges of all its problems", "--no-limits")


@pytest.mark.slow
def test_a_graph_that_is_far_larger_than_the_run_says_is_refused(cli):
    published()
    with edited("run.json") as manifest:
        with_all_graphs(spec="kidney:pairs=1000")(manifest)
    cli("verify bundle").refused("far more than the run says")


@pytest.mark.slow
def test_graphs_that_together_take_too_long_to_make_are_refused(cli, monkeypatch):
    published(**RIVALS)
    monkeypatch.setattr(generating, "_SECONDS_FOR_ALL", 0)
    monkeypatch.setattr(generating, "_SECONDS_FOR_EACH", 0)
    cli("verify bundle").refused("its graphs take over the limit of 0 s", "--no-limits")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "fields"),
    [
        ("row", {"ratio": 1e18}),
        ("sample", {"rare": [1e250, 0]}),
        ("sample", {"repeat_loss": [1e200] * 3}),
    ],
)
def test_a_huge_number_gives_no_traceback(cli, part, fields):
    row, *_ = published(**RIVALS, target=0.6, degree=None)
    with cell_of(row) as cell:
        cell[part].update(fields)
    assert cli("report bundle --no-files --rows").status == 0
    assert not verified().ok


@pytest.mark.slow
def test_hours_of_scoring_are_refused(cli):
    (row,) = published(graphs="kidney:pairs=60", cycles=3, untested=True, trials=2)
    with cell_of(row) as cell:
        cell["row"]["trials"] = 10**6
    cli("verify bundle").refused("the seconds to score its tests", "--no-limits")


@pytest.mark.slow
def test_values_that_were_made_up_are_found_before_their_trials_are_scored(monkeypatch):
    (row,) = published(**POOL)
    forge(row, 1, optimum=np.full(row.trials, 100.0))
    monkeypatch.setattr(
        "smbench.study.publishing.rescoring.measure_plans",
        lambda *_: pytest.fail("it was scored"),
    )
    assert_caught("not those of its graph")


@pytest.mark.slow
def test_a_pool_whose_trials_take_too_long_is_refused(cli, monkeypatch):
    published(graphs="kidney:pairs=300:weights=uniform", cycles=3, trials=1, repeats=1)
    monkeypatch.setattr(
        "smbench.study.publishing.verification.SCORING", effort.Bounds(timeout=0.001)
    )
    cli("verify bundle").refused("a few trials on kidney:pairs=300", "--no-limits")


@pytest.mark.parametrize(
    ("place", "value"),
    [(("settings", "precision"), "x"), (("settings", "pv"), 3), (("provenance", "machine"), 3)],
)
def test_a_field_of_the_wrong_type_is_named(cli, place, value):
    published(graphs="karate", trials=2, repeats=1)
    manifest = json.loads(Path("bundle/run.json").read_text())
    manifest[place[0]][place[1]] = value
    Path("bundle/run.json").write_text(json.dumps(manifest))
    cli("report bundle --no-files").refused("run.json is damaged", f"{place[1]} cannot be")
