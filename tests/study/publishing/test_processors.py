"""An honest run verifies on another processor, and its rows pair with those measured there."""

import os
import platform
import runpy
import sys
import zipfile

import numpy as np
import pytest
from editing import assert_caught, forge, published, verified
from support import DATA, run_process, slow

import smbench
from smbench.problem.rounding import rounded_digest_of
from smbench.registry.kinds import Source
from smbench.study.publishing.saved_specs import own_registry
from smbench.study.runs.same_graphs import may_round_otherwise

ELSEWHERE = DATA / "processors"
STUDIES = runpy.run_path(str(ELSEWHERE / "make.py"))["STUDIES"]
WITHOUT_FMA = {
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4",
    "NPY_DISABLE_CPU_FEATURES": "X86_V3",
}


def test_the_rounded_digest_ignores_labels_and_last_bits_but_nothing_else():
    weight = np.append(1.0, np.random.default_rng(0).lognormal(size=999))
    star = smbench.Graph(1001, np.zeros(1000, int), np.arange(1, 1001), weight)
    labelled = smbench.Graph(star.n, star.u, star.v, weight, labels=map(str, range(star.n)))
    alike = [labelled, *(star.replace(weight=np.nextafter(weight, end)) for end in (0, np.inf))]
    assert {rounded_digest_of(graph) for graph in alike} == {rounded_digest_of(star)}
    others = [
        star.replace(weight=weight * (1 + 1e-7 * (np.arange(1000) == 5))),
        star.replace(p_edge=0.51),
        star.replace(p_vertex=0.91),
        smbench.Graph(star.n, star.u, star.v[::-1], weight),
        smbench.Pool(star.n, star.u, star.v, weight),
        smbench.Pool(star.n, star.u, star.v, weight, altruists=[0]),
    ]
    assert len(set(map(rounded_digest_of, [star, *others]))) == 1 + len(others)


@pytest.mark.parametrize("name", ["lognormal", *map(slow, ["lognormal-0.3.0", "untested", "gap"])])
def test_a_bundle_from_another_processor_verifies(name):
    found = verified(ELSEWHERE / f"{name}.zip")
    # With other libraries a SPEC may give another graph, and the reason then names them.
    assert not found.faults
    assert all(one.status == "verified" or "and the run had" in one.reason for one in found.rows), (
        found.to_dict()
    )


@pytest.mark.parametrize("name", ["lognormal", slow("lognormal-0.3.0")])
def test_its_rows_pair_with_ours_unless_a_truth_drew_from_the_digest(name):
    theirs = smbench.load_run(ELSEWHERE / f"{name}.zip")
    ours = smbench.run(**STUDIES["lognormal"], debug=True)
    if (
        theirs.provenance["versions"]["numpy"] != np.__version__
        and not theirs.rows[0].rounded_digest
    ):
        pytest.skip("rows of 0.3.0 are paired only under the same libraries")
    rows = list(zip(theirs.rows, ours.rows, strict=True))
    expected = [
        (a.graph, a.truth)
        for a, b in rows
        if a.truth == "believed" or a.graph_digest == b.graph_digest
    ]
    for first, second in (theirs, ours), (ours, theirs):
        changes = smbench.compare(first, second).changes
        assert [(change.old.graph, change.old.truth) for change in changes] == expected
        assert all(change.shift == pytest.approx(0, abs=1e-9) for change in changes)
        merged = smbench.load_run([first, second])
        assert list(dict.fromkeys((row.graph, row.truth) for row in merged.rows)) == expected
        assert merged.summary[0].instances == 2


@pytest.mark.slow
def test_ties_do_not_part_an_algorithm_from_itself_in_a_merged_table():
    with zipfile.ZipFile(ELSEWHERE / "gap.zip") as archive:
        archive.extractall("bundle")
    (row,) = smbench.load_run("bundle").rows
    forge(row, 0.99)
    assert [one.label for one in smbench.load_run([ELSEWHERE / "gap.zip", "bundle"]).rows] == [
        "random"
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "share_of_loss"),
    [
        ({"untested": True}, 0.7),
        ({"untested": True, "sparsifiers": "adaptive"}, 0.6),
        (
            {"untested": True, "graphs": "kidney:pairs=30:weights=uniform"},
            0.999,
        ),  # which has no ties
        ({"gap": 0.02}, 0.9),
        ({}, 0.999),
    ],
)
def test_ties_and_gaps_excuse_no_more_than_they_can_cause(settings, share_of_loss):
    (row,) = published(cycles=3, repeats=2, **settings)
    forge(row, share_of_loss)
    assert_caught("its ratio is")


@pytest.mark.slow
@pytest.mark.skipif(
    platform.libc_ver()[0] != "glibc" or platform.machine() != "x86_64", reason="it needs x86 glibc"
)
def test_only_the_sources_that_are_known_to_do_so_give_other_digests_without_fma():
    sources = {
        name: source for name, source in own_registry().all(Source).items() if not source.downloads
    }
    specs = [
        name
        for name, source in sources.items()
        if not any(one.required for one in source.parameters.values())
    ]
    specs += [
        f"{name}:weights=lognormal" for name in specs if "weights" in sources[name].parameters
    ]
    specs += ["kidney:individual=true", "kidney:failures=bimodal:weights=uniform"]
    script = """if True:
        import sys, smbench
        from smbench.problem.rounding import rounded_digest_of
        for graph in map(smbench.load_graph, sys.argv[1:]):
            print(graph.digest, rounded_digest_of(graph))
    """
    here, there = (
        run_process(
            sys.executable, "-c", script, *specs, env=os.environ | changes, check=True
        ).stdout.splitlines()
        for changes in ({}, WITHOUT_FMA)
    )
    for spec, ours, theirs in zip(specs, here, there, strict=True):
        assert ours.split()[1] == theirs.split()[1], spec
        assert ours == theirs or may_round_otherwise(spec), spec
