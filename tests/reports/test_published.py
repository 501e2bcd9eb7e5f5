"""A run's values beside those that its study quotes from a paper."""

import json
import statistics
import tomllib

import pytest
from support import ROOT, SHARED

import smbench

STUDY = """
graphs = ["kidney:pairs=30:seed=1..3"]
sparsifiers = ["greedy", "blum:rounds=1"]
pe = [0.3, 0.6]
degree = 2
trials = 40
repeats = 1
[published]
source = "<A & B>"
x = "pe"
at = [0.3, 0.6, 0.9]
curves = [{ where = { sparsifier = "greedy" }, values = [0.9, 0.7, 0.5] }]
"""


def test_published_values_stand_beside_ours(cli, write):
    result = cli("run -o run --debug", write("study.toml", STUDY))
    ours = [line.ratio for line in smbench.load_run("run").summary if line.sparsifier == "greedy"]
    largest = max(abs(ours[0] - 0.9), abs(ours[1] - 0.7))
    unwrapped = " ".join(result.out.split())
    assert f"2 of 3 values from <A & B>, the ratio differs by at most {largest:.3f}" in unwrapped
    assert cli("run run --json").json["published"]["largest_difference"] == pytest.approx(largest)
    assert "No result here" in cli("run run --pe 0.5 --debug -o other").out


@pytest.mark.slow
def test_a_report_draws_them(write, tmp_path):
    smbench.report(smbench.run(study=write("study.toml", STUDY), debug=True), "report")
    assert "&lt;A &amp; B&gt;" in (tmp_path / "report" / "report.html").read_text()
    assert "published" in (tmp_path / "report" / "published.svg").read_text()


def test_a_median_gain_is_taken_graph_by_graph(write):
    gains = STUDY + 'measure = "gain"\nbaseline = "blum:rounds=1"\naverage = "median"'
    results = smbench.run(study=write("study.toml", gains), debug=True)
    values = [row.value for row in results.rows if row.pe == 0.3]
    median = statistics.median(
        greedy / blum - 1 for greedy, blum in zip(values[::2], values[1::2], strict=True)
    )
    assert results.to_dict()["published"]["points"][0]["ours"] == pytest.approx(median)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.7, 0.5", "0.7", "curve 1: it has 2 values, but `at` has 3"),
        ("0.7, 0.5", "0.7, nan", "values must list numbers"),
        ("source", "sorce", "source"),
        ('x = "pe"', 'x = "pe"\nmeasure = "gain"', "baseline"),
        ('"greedy" }', '["greedy"] }', "one value for each axis"),
    ],
)
def test_a_faulty_table_is_refused(cli, write, old, new, cause):
    study_file = write("study.toml", STUDY.replace(old, new))
    cli("run", study_file).refused("study.toml", "published", cause)


def test_the_bundled_studies_quote_their_papers(reference):
    papers = json.loads((SHARED / "published.json").read_text())
    blum, mcelfresh = papers["blum2020"], papers["mcelfresh2020"]
    expected = {
        "blum2020": blum["cycles 2"] + blum["cycles 3"],
        "mcelfresh2020": [*mcelfresh["greedy"].values(), *mcelfresh["random"].values()],
    }
    for name, curves in expected.items():
        study_file = ROOT / "smbench" / "study" / "bundled" / f"{name}.toml"
        table = tomllib.loads(study_file.read_text())["published"]
        assert [curve["values"] for curve in table["curves"]] == curves


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("robust", "-g kidney:pairs=12"),
        ("commit", "-g davis"),
        ("blum2020", "--pe 0.5 --cycles 2"),
        ("mcelfresh2020", "--queries 1"),
    ],
)
def test_the_bundled_studies_run(cli, name, flags):
    result = cli(f"run {name} {flags} --trials 2 --json")
    assert result.status == 0
    assert len(result.json.get("published", {}).get("points", ())) == (6 if "2020" in name else 0)
