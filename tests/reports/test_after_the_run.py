"""`report --baseline` and `--rename` give what `run` would have given, and save nothing."""

from pathlib import Path

import pytest

import smbench
from smbench.reports.styles import line_styles

FAMILY = "erdos-renyi:n=16:m=30:weights=uniform:seed=1..4"
QUICK = {"degree": 2, "trials": 20, "repeats": 1, "debug": True}
RIVALS = ["greedy", "random", "algorithm1:rounds=2:ties=fixed"]
ODD_NAME = "=<b>A & B$ (k=2)"


def summary_without_times(results):
    times = {"seconds": None, "setup_seconds": None}
    return [line.to_dict() | times for line in results.summary]


def labels(results):
    return list(dict.fromkeys(row.label for row in results.rows))


def saved_files(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def saved():
    return smbench.run(FAMILY, RIVALS, output="out", **QUICK)


@pytest.mark.parametrize("baseline", ["random", "algorithm1:ties=fixed:rounds=2"])
def test_a_baseline_gives_the_numbers_of_a_run_with_it(saved, baseline):
    expected = summary_without_times(smbench.run(FAMILY, RIVALS, baseline=baseline, **QUICK))
    assert all(line["difference"] is not None for line in expected)
    for source in "out", saved:
        assert summary_without_times(smbench.load_run(source, baseline=baseline)) == expected
    assert saved.settings["baseline"] is None


def test_a_variant_that_tuning_did_not_choose_can_be_the_baseline():
    grid = "algorithm1:rounds=1,20"
    loser = "algorithm1:rounds=1"
    assert loser not in labels(smbench.run(FAMILY, grid, tune=True, output="out", **QUICK))
    expected = smbench.run(FAMILY, grid, tune=True, baseline=loser, **QUICK)
    loaded = smbench.load_run("out", baseline=loser)
    assert summary_without_times(loaded) == summary_without_times(expected)


def test_a_baseline_that_cannot_be_is_refused(saved, cli):
    cli("report out --baseline edcs").refused("'edcs' is not among", "greedy, random", "again")
    smbench.run("florentine", "greedy", target=0.8, trials=20, debug=True, output="targets")
    cli("report targets --baseline greedy").refused("equal limits")


def test_new_names_give_what_as_gives():
    smbench.run(FAMILY, ["greedy", "algorithm1:rounds=1,2"], output="out", **QUICK)
    named = smbench.run(FAMILY, ["greedy:as=Heavy", "algorithm1:rounds=1,2:as=Ours"], **QUICK)
    renamed = smbench.load_run("out", rename={"greedy": "Heavy", "algorithm1": "Ours"})
    assert labels(renamed) == ["Heavy", "Ours (rounds=1)", "Ours (rounds=2)"]
    assert summary_without_times(renamed) == summary_without_times(named)
    again = smbench.load_run(renamed, rename="Ours (rounds=2)=k=2")
    assert labels(again) == ["Heavy", "Ours (rounds=1)", "k=2"]


def test_an_algorithm_keeps_its_colour(saved):
    renamed = smbench.load_run(saved, rename={"greedy": "random", "random": "greedy"})
    before = line_styles({row.label: row for row in saved.rows})
    after = line_styles({row.label: row for row in renamed.rows})
    assert (after["random"], after["greedy"]) == (before["greedy"], before["random"])


@pytest.mark.parametrize("name", ["greedy", "Heavy"])
def test_the_baseline_goes_by_its_old_name_or_its_new_one(saved, cli, name):
    shown = cli(f"report out --no-files --rename greedy=Heavy --baseline {name}").out
    assert "less that of Heavy" in shown
    assert "greedy" not in shown


def test_a_saved_baseline_follows_its_new_name():
    results = smbench.run(FAMILY, "random", baseline="greedy:as=Old", **QUICK)
    renamed = smbench.load_run(results, rename={"Old": "New"})
    assert "less that of New" in repr(renamed)
    assert [line.difference for line in renamed.summary] == [
        line.difference for line in results.summary
    ]


def test_merged_runs_keep_their_trials(saved):
    other = smbench.run(FAMILY, "iterated", **QUICK)
    plain = smbench.load_run([saved, other], baseline="iterated")
    renamed = smbench.load_run([saved, other], baseline="iterated", rename={"greedy": "Heavy"})
    assert [line.difference_low for line in renamed.summary] == [
        line.difference_low for line in plain.summary
    ]


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        ("--rename gredy=A", "unknown algorithm 'gredy'; did you mean 'greedy'?"),
        ("--rename edcs:beta=4=A", "unknown algorithm 'edcs:beta=4'"),
        ("--rename greedy", "takes OLD=NEW"),
        ("--rename algorithm1:rounds=2:ties=fixed", "has no new name"),
        ("--rename greedy=", "not empty"),
        ("--rename greedy=random", "greedy and random would both be shown as 'random'"),
        ("--rename greedy=A --rename random=A", "would both be shown as 'A'"),
        ("--rename greedy=A --rename greedy=B", "renamed twice"),
        ("--rename greedy=random --rename random=B --baseline greedy", "the SPEC of another"),
    ],
)
def test_a_wrong_name_is_one_error(saved, cli, flags, phrase):
    cli(f"report out {flags}").refused(phrase)
    assert not Path("out/report").exists()


def test_both_reach_every_file_and_leave_the_run_alone(saved, cli):
    before = saved_files("out")
    flags = "--baseline random --x degree --y difference -o paper --rename"
    shown = cli(f"report out {flags}", f"{RIVALS[2]}={ODD_NAME}")
    assert ODD_NAME in shown.out
    for name in "results.csv", "summary.csv", "ranking.csv", "verdicts.csv":
        assert f"'{ODD_NAME}" in Path("paper", name).read_text()
    for name in "report.html", "difference-degree.svg":
        assert "=&lt;b&gt;A &amp; B$ (k=2)" in Path("paper", name).read_text()
    for name in "results.tex", "ranking.tex":
        assert r"\textless{}b\textgreater{}A \& B\$" in Path("paper", name).read_text()
    assert saved_files("out") == before

    page, *_ = smbench.report("out", "python", y="difference", baseline="A", rename={"random": "A"})
    assert "less baseline" in page.read_text()
