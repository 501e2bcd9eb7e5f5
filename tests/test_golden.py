"""Seeded numbers stay those of every release. The files in data/golden are never edited."""

import json

import pytest
from golden import cases
from support import DATA, differences

RELEASES = [json.loads(file.read_text()) for file in sorted((DATA / "golden").glob("*.json"))]


@pytest.mark.parametrize("name", cases())
def test_no_seeded_number_has_moved(name):
    recorded, now = [release[name] for release in RELEASES if name in release], cases()[name]()
    assert recorded
    assert [difference for then in recorded for difference in differences(then, now)] == []


def test_the_comparison_sees_a_change():
    then = {"rows": [{"ratio": 0.5, "note": None}], "gone": 1}
    assert differences(then, then | {"new": 2}) == []
    assert len(differences(then, {"rows": [{"ratio": 0.500001, "note": "x"}]})) == 3
    assert len(differences([1], [1, 2])) == 1
