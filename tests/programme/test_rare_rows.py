"""Rows that are seldom written, and that would give a wrong matching if they were misread."""

import pytest

import smbench

ARCS = "donor,patient,score\nDirk,Bay,6\nDana,Bay,5\nDino,Ash,4\n"
PAIRS = "donor,patient\nDirk,Ash\nDana,Ash\nDino,Bay\n"
PASSES = "donor,patient,outcome\nDirk,Bay,pass\nDino,Ash,pass\n"


@pytest.fixture
def match(write):
    """Match a pool in which Ash and Bay can swap, by some tables of results."""

    def call(*tables):
        pool = f"{write('arcs.csv', ARCS)}:pairs={write('pairs.csv', PAIRS)}"
        files = [write(f"results{number}.csv", text) for number, text in enumerate(tables)]
        return smbench.match(pool, files)

    return call


@pytest.mark.parametrize(
    ("header", "cell"),
    [("rejected", "yes"), ("crossmatch positive", "yes"), ("crossmatch negative", "no")],
)
def test_a_yes_or_no_that_contradicts_a_pass_is_refused(match, header, cell):
    with pytest.raises(smbench.InputError, match=rf"line 2: .*{header}"):
        match(f"donor,patient,outcome,{header}\nDirk,Bay,pass,{cell}\nDino,Ash,pass,\n")


@pytest.mark.parametrize(
    ("header", "cell"),
    [("rejected", "no"), ("crossmatch positive", "no"), ("crossmatch negative", "yes")],
)
def test_a_yes_or_no_that_agrees_with_a_pass_lets_it_stand(match, header, cell):
    results = f"donor,patient,outcome,{header}\nDirk,Bay,pass,{cell}\nDino,Ash,pass,{cell}\n"
    assert match(results).value == 10


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("donor,patient,outcome\nDirk,#N/A,fail\n", "#N/A is a spreadsheet's error value"),
        ("donor,patient,outcome\nDirk,,fail\n", "a vertex is missing"),
        (
            "donor,patient,outcome\nDirk,Dino,fail\n",
            "'Dino' is a donor, but stands where a patient",
        ),
        ("person,outcome\n#REF!,pass\n", "#REF! is a spreadsheet's error value"),
        ("person,outcome\n,pass\n", "the person is missing"),
        ("person,outcome\nCob,pass\n", "but this check passed"),
    ],
)
def test_a_row_whose_person_cannot_be_told_is_refused_and_not_set_aside(match, table, complaint):
    with pytest.raises(smbench.InputError, match=rf"results1.csv.*line 2: .*{complaint}"):
        match(PASSES, table)


def test_an_open_check_on_someone_who_has_left_the_pool_is_set_aside(match):
    matching = match(PASSES, "person,outcome\nCob,pending\n")
    assert (matching.value, matching.set_aside) == (10, 1)


def test_donors_whom_the_pool_does_not_name_are_said_not_to_count(write):
    pool = write("pool.csv", "donor,patient\nAsh,Bay\nBay,Ash\n")
    results = "donor,patient,donor id,outcome\nAsh,Bay,Dirk,pass\nBay,Ash,Dino,pass\n"
    matching = smbench.match(pool, write("results.csv", results))
    assert any("the pool names no donors" in warning for warning in matching.warnings)


def test_a_plan_is_made_by_one_sparsifier():
    with pytest.raises(smbench.InputError, match="these are 2 sparsifiers"):
        smbench.sparsify("karate", "algorithm1:rounds=2,3", degree=2)
