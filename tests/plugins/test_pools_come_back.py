"""A pool is the same after `export` and reading back."""

import json

import pytest
from support import SHARED

import smbench

KEP = {
    "data": {
        "1": {"sources": [1], "bloodtype": "A", "matches": [{"recipient": 2, "score": 5}]},
        "11": {"sources": [1], "bloodtype": "O", "matches": [{"recipient": 2, "score": 3}]},
        "2": {"sources": [2], "bloodtype": "B", "matches": [{"recipient": 3, "score": 4}]},
        "3": {"sources": [3], "matches": [{"recipient": 1, "score": 2}]},
        "9": {"altruistic": True, "bloodtype": "O", "matches": [{"recipient": 3, "score": 9}]},
    },
    "recipients": {
        "1": {"pra": 0.9, "bloodgroup": "B"},
        "2": {"cPRA": 0, "bloodtype": "AB"},
        "3": {},
    },
}
PEOPLE = "id,p_vertex,centre\n3,0.7,north\n2,0.8,=south\n1,0.6,north\naltruist 9,1,\n"


def content(pool):
    names = [str(label) for label in pool.labels]
    offers = {
        (names[pool.u[arc]], names[pool.v[arc]], *rest) for arc, *rest in smbench.donations(pool)
    }
    columns = [pool.column(name) for name in ("cPRA", "centre") if name in pool.vertex_data]
    return offers, set(
        zip(names, pool.altruists.tolist(), pool.p_vertex.tolist(), *columns, strict=True)
    )


def read_back(cli, spec, ending):
    assert cli("export --cycles 3 --chains 2 -o", f"out.{ending}", spec).status == 0
    back = f"out.{ending}" + ("" if ending == "graphml" else f":vertices=out.vertices.{ending}")
    return (smbench.load_graph(one, cycles=3, chains=2) for one in (spec, back))


@pytest.mark.parametrize("ending", ["csv", "xlsx", "graphml"])
@pytest.mark.parametrize(
    "spec", ["pool.json:vertices=people.csv", "kidney:pairs=20:altruists=2:failures=bimodal"]
)
def test_a_pool_keeps_its_arcs_altruists_donors_chances_and_columns(cli, write, spec, ending):
    write("pool.json", json.dumps(KEP))
    write("people.csv", PEOPLE)
    pool, back = read_back(cli, spec, ending)
    assert content(back) == content(pool)
    assert back.warnings == ()


@pytest.mark.parametrize("ending", ["csv", "graphml"])
@pytest.mark.parametrize("file", ["preflib/00036-00000011.wmd", "kep/uk150-v2.json"])
def test_a_public_pool_keeps_its_best_packing(cli, reference, file, ending):
    pool, back = read_back(cli, str(SHARED / file), ending)
    assert pool.altruists.any()
    assert content(back) == content(pool)
    assert smbench.maximum_matching(back).value == pytest.approx(
        smbench.maximum_matching(pool).value
    )


def test_without_a_cap_export_says_what_it_left_out(cli):
    assert "only the two-way exchanges" in cli("export pool-64 -o out.csv").err
    assert "two-way" not in cli("export karate -o other.csv").err


def test_kep_gives_its_columns_beside_those_of_a_table(write):
    spec = f"{write('pool.json', json.dumps(KEP))}:vertices={write('people.csv', PEOPLE)}"
    pool = smbench.load_graph(spec, chains=2)
    columns = (pool.column(name) for name in ("cPRA", "blood group", "donor blood group", "centre"))
    assert dict(zip(pool.labels, zip(*columns, strict=True), strict=True)) == {
        "1": ("0.9", "B", "A/O", "north"),
        "2": ("0", "AB", "B", "=south"),
        "3": ("", "", "", "north"),
        "altruist 9": ("", "", "O", ""),
    }
