"""The bands of a column, and what a plan keeps for each group of patients."""

import numpy as np
import pytest

import smbench
from smbench.model.groups import default_group, groups_by_column
from smbench.programme import group_forecast

CPRA = [0] * 90 + [3, 10, 20, 49.5, 50, 84.9, 85, 97, 98, 100]


def sizes(cells, **options):
    groups = groups_by_column(cells, **options)
    return dict(zip(groups.names, groups.sizes.tolist(), strict=True))


@pytest.mark.parametrize(
    ("spell", "names"),
    [
        (str, ["0", ">0 to <50", "50 to <85", "85 to <98", "98 or more"]),
        (
            lambda cpra: f"{cpra / 100:g}".replace(".", ","),
            ["0", ">0 to <0.5", "0.5 to <0.85", "0.85 to <0.98", "0.98 or more"],
        ),
        (
            lambda cpra: f"{cpra} %" if cpra != 85 else "0.85",
            ["0%", ">0% to <50%", "50% to <85%", "85% to <98%", "98% or more"],
        ),
    ],
)
def test_the_highly_sensitized_have_bands_of_their_own(spell, names):
    expected = dict(zip(names, [90, 4, 2, 2, 2], strict=True)) | {"unknown": 1, "(blank)": 1}
    assert sizes([*map(spell, CPRA), "unknown", " "]) == expected


def test_other_numbers_get_bands_of_equal_counts():
    assert list(sizes([str(age) for age in range(18, 89)]).values()) == [14, 14, 14, 14, 15]
    waits = sizes(["0"] * 91 + [str(days) for days in range(100, 1000, 100)])
    assert waits == {"0": 91, "100 to 200": 2, "300 to 400": 2, "500 to 600": 2, "700 to 900": 3}


def test_few_numbers_and_texts_keep_their_values():
    assert sizes(["0.9", "0.05", "0.90"]) == {"0.05": 1, "0.9": 2}
    assert sizes(["A", "7", "B", ""]) == {"7": 1, "A": 1, "B": 1, "(blank)": 1}
    assert sizes(list("abcdefghij"))["(others)"] == 2
    assert len(sizes(list("abcdefghij"), every_text=True)) == 10
    assert sizes([]) == {}
    assert sizes([""]) == {"(blank)": 1}


@pytest.mark.parametrize(
    ("columns", "default"),
    [({"PRA": "1", "cpra (%)": "2"}, "cpra (%)"), ({"cPRA": " ", "pra": "1"}, "pra"), ({}, None)],
)
def test_the_default_group(columns, default):
    assert default_group(smbench.Graph(1, [], [], vertex_data=columns)) == default


def star(**columns):
    """Return a graph whose centre is matched to its second leaf only if the first one fails."""
    return smbench.Graph(4, [0, 0], [1, 2], [2, 1], p_edge=0.5, p_vertex=1, vertex_data=columns)


def test_the_share_kept_agrees_with_the_exact_chances():
    plan = smbench.sparsify(star(cPRA=["0", "10", "99", "100"]), "greedy", queries=1)
    centre, first, second, isolated = plan.chances().groups
    assert abs(centre["kept"] - 0.5 / 0.75) < 3 * centre["kept_se"] < 0.07
    assert (first["kept"], second["kept"], isolated["kept"]) == (1, 0, None)
    assert second["kept_se"] > 0


@pytest.mark.slow
def test_the_error_of_a_share_is_its_spread_over_seeds():
    graph = star(kind=["x", "y", "x", "y"])
    rows = [
        smbench.evaluate(graph, [0], group="kind", trials=60, seed=seed, debug=True).chances.groups[
            0
        ]
        for seed in range(25)
    ]
    spread = np.std([row["kept"] for row in rows])
    assert np.mean([row["kept_se"] for row in rows]) == pytest.approx(spread, rel=0.35)


def test_altruists_are_no_patients():
    plan = smbench.sparsify("kidney:pairs=12:altruists=3", "iterated", degree=1, chains=2)
    groups = plan.chances().groups
    assert sum(group["vertices"] for group in groups) == 12
    assert all(group["group"] for group in groups)


def test_sparsify_shows_the_groups_or_says_how(cli, monkeypatch):
    command = "sparsify kidney:pairs=20 -s greedy --queries 3 -o plan.csv"
    assert "PRA  " in cli(command).out
    record = cli(f"{command} --json --group Blood_Group").json
    assert record["group"] == "blood group"
    assert sum(group["vertices"] for group in record["groups"]) == 20
    assert "PRA" not in cli(f"{command} --group none").out
    cli(f"{command} --group age").refused("'age'")

    monkeypatch.setattr(group_forecast, "_TIMES_THE_FORECAST", 0)
    assert "add --group PRA" in cli(command).out
    assert "all tested" in cli(f"{command} --group PRA").out


def test_without_such_a_column_there_are_no_groups():
    assert smbench.sparsify(star(), "greedy", queries=1).chances() is None


def test_long_chains_in_a_larger_pool_get_groups_only_on_request():
    plan = smbench.sparsify("kidney:pairs=80:altruists=2", "random", queries=2, chains=4)
    assert plan.chances() is None
