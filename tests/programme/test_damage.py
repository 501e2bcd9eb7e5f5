"""Damage a sound programme's files in one place, and match with `--strict`.

It must refuse for that reason, or propose only what the files still confirm. Each damage returns
the transplants that it rules out. Its words are random, so no list of words can know them.
"""

import re
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font
from programme import Programme
from support import slow

import smbench


class Files:
    """The tables of a programme that has tested every arc, each as rows of dictionaries."""

    def __init__(self, programme, rng):
        self.programme, self.rng, self.markup, self.options = (
            programme,
            rng,
            {},
            ":ignore=technician",
        )
        results = [
            {
                "donor": donor,
                "recipient": patient,
                "outcome": "pass" if programme.works[donor, patient] else "fail",
                "technician": str(rng.choice(["AB", "CD"])),
                "sample": f"S{1000 + number}",
                "day": str(date(2026, 1, 1) + timedelta(number)),
            }
            for number, (donor, patient) in enumerate(programme.score)
        ]
        people = dict.fromkeys(map(programme.vertex, programme.patient_of))
        self.tables = {
            "arcs": [
                {"donor": arc[0], "recipient": arc[1], "score": score}
                for arc, score in programme.score.items()
            ],
            "pairs": [
                {"donor": donor, "patient": patient}
                for donor, patient in programme.patient_of.items()
            ],
            "people": [{"id": name} for name in people],
            "results": results,
        }

    def word(self):
        return "".join(self.rng.choice(list("abcdefghijklmnopqrstuvwxyz"), 7))

    def row(self, table, **cells):
        return next(row for row in self.tables[table] if cells.items() <= row.items())

    def result(self, arc):
        return self.row("results", donor=arc[0], recipient=arc[1])

    def add_column(self, table, row):
        name, usual = self.word(), str(self.rng.choice(["", self.word()]))
        for other in self.tables[table]:
            other[name] = self.word() if other is row else usual

    def add_result(self, row):
        """In the same file, or in one of its own."""
        self.tables.setdefault(str(self.rng.choice(["results", "more results"])), []).append(row)

    def mark(self, table, row):
        self.markup[table] = row, self.rng.choice(["struck", "hidden", "comment", "rule"])

    def save(self, table):
        rows = [
            self.tables[table][index] for index in self.rng.permutation(len(self.tables[table]))
        ]
        path = f"{table}.{'xlsx' if table in self.markup else self.rng.choice(['csv', 'xlsx'])}"
        smbench.write_table(path, list(rows[0]), [list(row.values()) for row in rows])
        if table in self.markup:
            (row, kind), book = self.markup[table], openpyxl.load_workbook(path)
            cell = book.active.cell(rows.index(row) + 2, 1)
            cell.font = Font(strike=kind == "struck")
            cell.comment = Comment(self.word(), "lab") if kind == "comment" else None
            book.active.row_dimensions[cell.row].hidden = kind == "hidden"
            if kind == "rule":
                book.active.conditional_formatting.add(
                    cell.coordinate, FormulaRule(["1=1"], font=Font(strike=True))
                )
            book.save(path)
        return path

    def proposed(self):
        pool = "{}:pairs={}:vertices={}".format(*map(self.save, ["arcs", "pairs", "people"]))
        results = [
            self.save(table) + self.options for table in self.tables if table.endswith("results")
        ]
        found = smbench.match(pool, results, strict=True, **self.programme.caps)
        return [(one.donor, one.patient) for one in found.transplants]

    def arcs_of_donor(self, donor):
        return {arc for arc in self.programme.score if arc[0] == donor}

    def arcs_of_patient(self, patient):
        return {
            arc
            for arc in self.programme.score
            if patient in (arc[1], self.programme.patient_of[arc[0]])
        }


def remark_on_a_result(files, arc):
    files.add_column("results", files.result(arc))
    return {arc}


def remark_among_serial_numbers(files, arc):
    files.result(arc)[str(files.rng.choice(["sample", "day"]))] = files.word()
    return {arc}


def marked_result(files, arc):
    files.mark("results", files.result(arc))
    return {arc}


def open_retest(files, arc):
    files.add_result(files.result(arc) | {"outcome": str(files.rng.choice(["", "pending"]))})
    return {arc}


def later_failure(files, arc):
    files.add_result(files.result(arc) | {"outcome": "fail", "day": "2027-01-01"})
    files.options += str(files.rng.choice(["", ":date=day"]))
    return {arc}


def failure_with_a_slip_in_its_date(files, arc):
    files.add_result(files.result(arc) | {"outcome": "fail", "day": "2016-06-01"})
    files.options += ":date=day"
    return {arc}


def remark_on_an_arc(files, arc):
    files.add_column("arcs", files.row("arcs", donor=arc[0], recipient=arc[1]))
    return {arc}


def arc_without_a_chance(files, arc):
    for row in files.tables["arcs"]:
        row["p"] = 0 if (row["donor"], row["recipient"]) == arc else 0.5
    return {arc}


def patient_without_a_chance(files, arc):
    for row in files.tables["people"]:
        row["p_vertex"] = 0 if row["id"] == arc[1] else 0.9
    return files.arcs_of_patient(arc[1])


def mistyped_failure(files, arc):
    row = files.result(arc) | {"outcome": "fail"}
    for column in [["donor"], ["recipient"], ["donor", "recipient"]][files.rng.integers(3)]:
        row[column] = str(files.rng.choice([row[column] + "x", "00" + row[column], files.word()]))
    files.add_result(row)
    return {arc}


def mistyped_dropout(files, arc):
    files.add_result(
        files.result(arc) | {"donor": arc[0] + "x", "recipient": "", "outcome": "dropped"}
    )
    return files.arcs_of_donor(arc[0])


def remark_on_a_donor(files, arc):
    files.add_column("pairs", files.row("pairs", donor=arc[0]))
    return files.arcs_of_donor(arc[0])


def marked_donor(files, arc):
    files.mark("pairs", files.row("pairs", donor=arc[0]))
    return files.arcs_of_donor(arc[0])


def remark_on_a_patient(files, arc):
    files.add_column("people", files.row("people", id=arc[1]))
    return files.arcs_of_patient(arc[1])


def marked_patient(files, arc):
    files.mark("people", files.row("people", id=arc[1]))
    return files.arcs_of_patient(arc[1])


LEFT_OUT = r"[^:]*: left out the column '\w+', with .*'[a-z]{7}' \((line|row) \d+"
MARKED = r"[^:]*: row \d+[^:]*: (hidden|a comment|struck through|may be struck through)"
# For each damage, what a refusal must say: the file, if the damage is in one, and the cause.
REFUSALS = {
    remark_on_a_result: rf"results{LEFT_OUT}",
    remark_among_serial_numbers: rf"results{LEFT_OUT}",
    marked_result: rf"results{MARKED}",
    open_retest: (
        r"results\.\w+: (a test of a proposed transplant is still open|.* holds no "
        r"outcome)"
    ),
    later_failure: r"results.*: the outcome conflicts with that at",
    mistyped_failure: r"results.*: .*(names someone unknown|is unknown, but may have been)",
    mistyped_dropout: r"results.*: the graph has no \w+ '\w+x'",
    remark_on_a_donor: rf"pairs{LEFT_OUT}",
    marked_donor: rf"pairs{MARKED}",
    remark_on_a_patient: rf"people{LEFT_OUT}",
    marked_patient: rf"people{MARKED}",
    failure_with_a_slip_in_its_date: r"failed at .*results.*, and is proposed as it passed later",
    remark_on_an_arc: rf"arcs{LEFT_OUT}",
    arc_without_a_chance: r"the pool gives the chance 0 to",
    patient_without_a_chance: r"the pool gives \w+ the chance 0 of staying",
}
DAMAGES = list(REFUSALS)


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 16))])
@pytest.mark.parametrize("damage", DAMAGES)
def test_strict_proposes_only_what_damaged_files_confirm(damage, seed):
    rng = np.random.default_rng([seed, DAMAGES.index(damage)])
    caps, numbered = [{}, {"cycles": 3, "chains": 2}][rng.integers(2)], bool(rng.integers(2))
    sound = []
    while not sound:  # sound files are never refused, but may allow nothing
        files = Files(programme := Programme(rng, caps, numbered=numbered, style="own"), rng)
        sound = files.proposed()
    confirmed = {arc for arc in programme.score if programme.works[arc]}
    assert set(sound) <= confirmed
    targets = sound if rng.random() < 0.8 else sorted(confirmed)
    confirmed -= damage(files, targets[rng.integers(len(targets))])
    try:
        proposed = files.proposed()
    except smbench.InputError as refusal:
        assert re.search(REFUSALS[damage], str(refusal))
    else:
        assert set(proposed) <= confirmed
