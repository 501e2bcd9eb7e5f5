"""The names from ``as=`` reach every table and figure."""

import csv

import smbench
from smbench.reports import tables
from smbench.reports.explanation import files_of

QUICK = {"trials": 5, "debug": True}


def column(text, name):
    return {row[name] for row in csv.DictReader(text.splitlines())}


def test_in_the_tables_of_a_report():
    results = smbench.run(
        "karate", ["greedy:as==Heavy, first", "random"], degree=2, repeats=2, **QUICK
    )
    names = column(tables.results_csv(results), "name")
    assert len(names) == 2 and any(name.endswith("=Heavy, first") for name in names)
    assert column(tables.ranking_csv(results.ranking), "name") == names
    assert column(tables.summary_csv(results.summary), "name") == names
    assert {entry["name"] for entry in results.to_dict()["ranking"]} == {"=Heavy, first", None}


def test_on_a_curve_that_joins_the_variants_of_a_grid():
    results = smbench.run(
        "karate", "algorithm1:rounds=1,2:ties=fixed,random:as=Ours (new)", repeats=2, **QUICK
    )
    (legend,) = results.plot().legends
    assert {text.get_text() for text in legend.get_texts()} == {
        "Ours (new) (ties=fixed)",
        "Ours (new) (ties=random)",
    }


def test_in_the_tables_of_an_explanation(monkeypatch):
    explanation = smbench.explain("florentine", ["greedy:as=Heavy", "random"], degree=1, trials=5)
    monkeypatch.setattr(type(explanation), "plot", lambda self: {})  # the figures take long
    files = files_of(explanation)
    for name in "vertices.csv", "parts.csv":
        text = files[name].decode()
        assert (column(text, "first"), column(text, "second")) == ({"Heavy"}, {"random"})
