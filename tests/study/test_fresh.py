"""`--fresh` draws graphs and trials that nobody could know, and training has seeds of its own."""

import json
from pathlib import Path

import pytest
from support import slow

import smbench
from smbench.base.seeds import TRAINING_SEEDS
from smbench.cli.studies import _how_to_resume
from smbench.registry.specs import Spec, expand
from smbench.study import fresh_seeds
from smbench.study.study import hard_part, make_study
from smbench.study.study_files import BUNDLED
from smbench_datasets import recipes

FAMILY = "erdos-renyi:n=12:m=25:seed=1..3"
QUICK = {"degree": 2, "trials": 20, "repeats": 1, "debug": True}
SOURCES = """
import random
import smbench

def weighted(weights):
    return smbench.Graph(4, [0, 1, 2], [1, 2, 3], weights)

def drawing(rng):
    return weighted(rng.random(3))

def spawning(rng):
    return weighted(rng.spawn(1)[0].random(3))

def seeded(rng, *, seed: int = 5):
    own = random.Random(seed)
    return weighted([own.random() for _ in range(3)])

def constant(rng):
    return weighted([1, 2, 3])

@smbench.hookimpl
def smbench_sources():
    return [smbench.Source(f.__name__, f) for f in (drawing, spawning, seeded, constant)]
"""


def fresh_run(graphs=FAMILY, **settings):
    return smbench.run(graphs, "random", fresh=True, **QUICK | settings)


def digests(results):
    return [row.graph_digest for row in results.rows]


def numbers(results):
    return [(row.graph, row.graph_digest, row.realizations, row.ratio) for row in results.rows]


def seeds_in(specs):
    options = [spec.options for text in specs for spec in expand(text)]
    return [int(option["seed"]) for option in options if "seed" in option]


def test_no_bundled_study_or_data_set_uses_a_seed_for_training():
    seeds = seeds_in(recipe["spec"] for recipe in recipes().values())
    for file in BUNDLED.glob("*.toml"):
        study = make_study(file, {})
        seeds += [study.seed, *seeds_in(study.graphs), *seeds_in(hard_part(study).graphs)]
    assert max(seeds) >= 30  # so the seeds were found
    assert [seed for seed in seeds if seed in TRAINING_SEEDS] == []
    assert range(101, 1_000_001) == TRAINING_SEEDS


@pytest.mark.parametrize("shift", [0, len(fresh_seeds.GRAPH_SEEDS) - 3, 2**100])
def test_fresh_seeds_are_distinct_and_none_is_for_training(monkeypatch, shift):
    monkeypatch.setattr(fresh_seeds, "digest_of", lambda *parts: f"{shift:x}")
    specs = [Spec("kidney"), *expand("kidney:seed=0..5,101,1000000")]
    seeds = seeds_in(str(fresh_seeds.with_fresh_seed(spec, 1)) for spec in specs)
    assert len(set(seeds)) == len(specs)
    assert all(1_000_000 < seed < 2**31 for seed in seeds)


def test_the_graphs_of_a_saved_seed_never_change():
    """`verify` works them out again, in any later release."""
    spec = fresh_seeds.with_fresh_seed(Spec("kidney", {"seed": "1"}), 630762728196849)
    assert str(spec) == "kidney:seed=529219482"


def test_every_graph_and_the_trials_change_and_can_be_made_again():
    plain = smbench.run(FAMILY, "random", **QUICK)
    first, second = fresh_run(), fresh_run()
    assert len({*digests(plain), *digests(first), *digests(second)}) == 9
    assert len({run.rows[0].realizations for run in (plain, first, second)}) == 3
    assert list(first.families) == ["erdos-renyi:n=12:m=25"]

    seed = first.settings["seed"]
    assert 1_000_000 < seed < 2**53
    assert f"fresh seed {seed}" in " ".join(str(first).split())
    assert "fresh" not in str(plain)
    by_hand = smbench.run([row.graph for row in first.rows], "random", seed=seed, **QUICK)
    assert numbers(by_hand) == numbers(first)


@pytest.mark.parametrize("debug", [True, slow(False)])
def test_a_users_sources_change_and_fixed_graphs_are_named_once(write, debug):
    write("files/a.csv", "source,target\na,b\n")
    write("files/b.csv", "source,target\na,b\nb,c\n")
    random = ["drawing:seed=1", "spawning:seed=1", "seeded", "seeded:seed=1"]
    graphs = [
        *random,
        "constant:seed=1,2",
        "kidney-64",
        "files",
        {"own": smbench.Graph(2, [0], [1])},
    ]
    settings = {"plugins": write("sources.py", SOURCES), "debug": debug, "jobs": 1}
    first, second = fresh_run(graphs, **settings), fresh_run(graphs, **settings)

    assert len({*digests(first)[:4], *digests(second)[:4]}) == 8
    assert digests(first)[4:] == digests(second)[4:]
    (note,) = first.notes
    assert note.endswith(": constant, kidney-64, files, own")


def test_a_folder_resumes_with_its_seed_and_draws_anew_only_if_asked():
    first = fresh_run(output="run")
    Path(f"run/cells/{first.rows[1].key}.json").unlink()  # as if it had been interrupted
    resumed = smbench.run(study="run", debug=True)
    assert (numbers(resumed), resumed.reused) == (numbers(first), 2)
    assert _how_to_resume(Path("run"), is_fresh=True).endswith(": smbench run run")

    repeated = smbench.run(study="run", output="again", debug=True)
    assert (numbers(repeated), repeated.reused) == (numbers(first), 0)
    assert not smbench.compare("run", "again", strict=True).regressions

    anew = smbench.run(study="run", fresh=True, debug=True)
    assert not set(digests(anew)) & set(digests(first))
    with pytest.raises(smbench.InputError, match="repeat the old run instead"):
        smbench.compare(first, anew)
    assert any(f"seed {first.settings['seed']} are kept" in note for note in anew.notes)
    assert smbench.run(study="run/studies/1.json", debug=True).reused == 3


def test_a_seed_is_refused_unless_it_is_a_study_files_own(cli, write):
    study = write("study.toml", "seed = 0\nfresh = true\n")
    assert make_study(study, {}).seed != make_study(study, {}).seed
    assert make_study(study, {"fresh": False}).seed == 0
    cli("run --fresh --seed 0").refused("cannot go with --seed")
    cli("run study.toml --seed 3").refused("add --no-fresh")


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"fresh": False}, "standard-2"),
        ({"fresh": True, "sparsifiers": "greedy"}, "standard-2 (fresh)"),
        ({"fresh": True, "trials": 7}, "standard-2 (changed)"),
    ],
)
def test_a_fresh_suite_has_another_name(settings, name):
    assert make_study("standard", settings).suite == name


def faults_after(change):
    """Return what `verify` finds wrong with the folder ``run``, once its manifest is changed."""
    file = Path("run/run.json")
    original = file.read_text()
    manifest = json.loads(original)
    change(manifest)
    file.write_text(json.dumps(manifest))
    faults = smbench.verify("run", seed=1, jobs=1).faults
    file.write_text(original)
    return " ".join(faults)


@pytest.mark.slow
def test_a_fresh_suite_verifies_under_its_own_name_only(monkeypatch, write, tmp_path):
    suite = f'graphs = ["{FAMILY}", "karate", "dating:people=9"]\nhard = true\nseed = 0\n'
    write("suites/tiny-1.toml", suite + "degree = 2\ntrials = 20\nrepeats = 1\n")
    for module in "study_files", "publishing.suites":
        monkeypatch.setattr(f"smbench.study.{module}.BUNDLED", tmp_path / "suites")
    first = smbench.run(study="tiny", sparsifiers="random", fresh=True, output="run", debug=True)
    assert {row.suite for row in first.rows} == {"tiny-1 (fresh)"}
    assert first.notes[-1].endswith(": karate, the hard graphs")

    bundle = smbench.bundle("run")
    assert smbench.verify(bundle, strict=True, seed=1, jobs=1).ok
    assert "fresh seed" in " ".join(str(smbench.load_run(bundle)).split())
    assert "differs from that" in faults_after(lambda run: run.update(suite="tiny-1"))
    assert make_study("run", {"fresh": True}).suite == "tiny-1 (fresh)"
    assert make_study("run", {"fresh": False}).suite == "tiny-1 (changed)"


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "fault"), [(0, "its seed is"), (10**14, "the seed of erdos")])
def test_an_ordinary_run_cannot_be_marked_as_fresh(seed, fault):
    smbench.run(FAMILY, "random", seed=seed, output="run", **QUICK)
    assert fault in faults_after(lambda run: run["settings"].update(fresh=True))
