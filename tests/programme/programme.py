"""A random kidney exchange that is played through files, and keeps its own record of the truth.

Nothing here asks smbench who is who, so the tests can hold smbench's answers against this record.
An arc is a donor's id with a patient's id.
"""

import csv
import itertools
from pathlib import Path

import openpyxl

import smbench


def read(path):
    """Return the rows of a saved table, as dictionaries of texts."""
    if path.endswith(".xlsx"):
        header, *rows = openpyxl.load_workbook(path).active.values
    else:
        header, *rows = csv.reader(Path(path).read_text().splitlines())
    return [
        {key: "" if cell is None else str(cell) for key, cell in zip(header, row, strict=True)}
        for row in rows
    ]


class Programme:
    """Six patients with their donors, and an altruist, to begin with.

    Args:
        rng: Draws the pool, the outcomes and the forms of the files.
        caps: The arguments ``cycles`` and ``chains``, or none for two-way exchanges.
        numbered: Whether donors and patients are both numbered from 1, without a letter.
        style: How results come back: in the ``plan``, or by directions under the laboratory's
            ``own`` ids.
    """

    def __init__(self, rng, caps, *, numbered, style):
        self.rng = rng
        self.caps = caps
        self.numbered = numbered
        self.style = style

        self.patient_of = {}  # by donor; None for an altruist
        self.urgency = {}  # by patient
        self.score = {}  # by arc, as are the next two
        self.chance = {}
        self.works = {}
        self.donors_made = self.patients_made = 0

        self.tested = set()  # each test is a frozenset of arcs
        self.passed = set()  # arcs
        self.gone = set()  # each is ("donor", id) or ("patient", id)
        self.files = []  # the SPECs of the results so far

        for _ in range(6):
            self.arrive()
        self.add_donor(None)

    def arrive(self):
        """Add a patient with one to three donors."""
        self.patients_made += 1
        patient = f"{'' if self.numbered else 'R'}{self.patients_made}"
        for donor in self.patient_of:
            self.maybe_link(donor, patient)
        self.urgency[patient] = 0
        for _ in range(self.rng.choice([1, 2, 3], p=[0.4, 0.4, 0.2])):
            self.add_donor(patient)

    def add_donor(self, patient):
        self.donors_made += 1
        donor = f"{'' if self.numbered else 'D'}{self.donors_made}"
        self.patient_of[donor] = patient
        for other in self.urgency:
            if other != patient:
                self.maybe_link(donor, other)

    def maybe_link(self, donor, patient):
        if self.rng.random() < 0.55:
            self.score[donor, patient] = int(self.rng.integers(1, 6))
            self.chance[donor, patient] = self.rng.choice([0.3, 0.6, 0.9])
            self.works[donor, patient] = self.rng.random() < 0.7

    def vertex(self, donor):
        return self.patient_of[donor] or f"altruist {donor}"

    def save(self, name, header, rows):
        """Save a table with its rows shuffled, as CSV or as a workbook, and return its path."""
        path = f"{name}.{self.rng.choice(['csv', 'xlsx'])}"
        shuffled = [rows[index] for index in self.rng.permutation(len(rows))]
        smbench.write_table(path, header, shuffled)
        return path

    def pool(self):
        """Save today's pool, and return its SPEC."""
        arcs = [[*arc, score, float(self.chance[arc])] for arc, score in self.score.items()]
        people = {
            self.vertex(donor): self.urgency.get(patient, 0)
            for donor, patient in self.patient_of.items()
        }
        return "{}:pairs={}:vertices={}:priority=urgency".format(
            self.save("arcs", ["donor", "recipient", "score", "p"], arcs),
            self.save("pairs", ["donor", "patient"], list(self.patient_of.items())),
            self.save("people", ["id", "urgency"], list(people.items())),
        )

    def arcs_of(self, row):
        """Return the arcs of a row of a plan or matching, and check whose donors give."""
        if "patient" in row:
            assert self.vertex(row["donor id"]) == row["donor"]
            return [(row["donor id"], row["patient"])]
        assert self.vertex(row["donor id"]) == row["source"]
        assert self.vertex(row["target donor id"]) == row["target"]
        return [(row["donor id"], row["target"]), (row["target donor id"], row["source"])]

    def run_tests(self, plan):
        """Make the tests of a plan, and return the rows of their results."""
        rows = []
        for row in read(plan):
            arcs = self.arcs_of(row)
            self.assert_worth_testing(arcs)
            if self.style == "plan":
                outcome = "pass" if self.run_test(arcs) else "fail"
                rows.append([*list(row.values())[:-1], outcome])
            else:
                for arc in arcs:
                    rows.append([*arc, "negative" if self.run_test([arc]) else "positive"])
        return rows

    def assert_worth_testing(self, arcs):
        assert all(arc in self.score and self.is_in(arc) for arc in arcs)
        failed = [arc for arc in arcs if frozenset([arc]) in self.tested and arc not in self.passed]
        assert frozenset(arcs) not in self.tested and not failed, "a test is repeated"
        assert not self.passed.issuperset(arcs), "a test is repeated"

    def run_test(self, arcs):
        """Test some arcs as one, and return whether they passed."""
        works = all(self.works[arc] for arc in arcs)
        self.tested.add(frozenset(arcs))
        if works:
            self.passed.update(arcs)
        return works

    def is_in(self, arc):
        """Return whether nobody whom an arc needs has left."""
        donor, patient = arc
        needed = {("donor", donor), ("patient", patient), ("patient", self.patient_of[donor])}
        return self.gone.isdisjoint(needed)

    def play_round(self, number):
        """Plan a round, make its tests, change the pool, and save the results with the dropouts."""
        plan = f"plan{number}.{self.rng.choice(['csv', 'xlsx'])}"
        smbench.sparsify(
            self.pool(), "greedy", queries=9, after=self.files, output=plan, **self.caps
        )
        rows = self.run_tests(plan)

        options = ""
        if self.style != "plan":
            header = ["donor", "recipient", "crossmatch"]
            column_of = {"patient": "recipient", "donor": "donor"}
            options = ":keep=crossmatch=negative:drop=crossmatch=positive"
        elif self.caps:
            header = ["donor", "patient", "weight", "donor id", "in words", "outcome"]
            column_of = {"patient": "donor", "donor": "donor id"}
        else:
            header = ["source", "target", "weight", "donor id", "target donor id", "outcome"]
            column_of = {"patient": "source", "donor": "donor id"}

        for role, name in self.change():
            cells = {column_of[role]: name, header[-1]: "dropped"}
            rows.append([cells.get(column) for column in header])
        self.files.append(self.save(f"results{number}", header, rows) + options)

    def change(self):
        """Let someone leave and someone come, and move the urgencies. Return the dropouts."""
        leaving = self.let_someone_leave()
        self.remove_some_arcs()
        self.arrive()
        self.urgency = {name: int(self.rng.integers(3)) for name in self.urgency}
        return leaving

    def let_someone_leave(self):
        """Return who leaves: a donor, or a patient with all donors. They may stay in the files."""
        donor = str(self.rng.choice(list(self.patient_of)))
        patient = self.patient_of[donor]
        own_donors = [other for other, owner in self.patient_of.items() if owner == patient]
        still_there = [other for other in own_donors if ("donor", other) not in self.gone]
        leaves_alone = not patient or (self.rng.random() < 0.6 and len(still_there) > 1)

        if leaves_alone:
            leaving = [("donor", donor)]
        else:
            leaving = [("patient", patient)]
            if self.style == "own":
                leaving += [("donor", other) for other in own_donors]
        self.gone.update(leaving)

        if self.rng.random() < 0.6:  # then they are taken off the pool's tables too
            for name in [donor] if leaves_alone else own_donors:
                del self.patient_of[name]
            if not leaves_alone:
                self.urgency.pop(patient, None)
        return leaving

    def remove_some_arcs(self):
        """Remove the arcs of those who were taken off the pool, and half of those that failed."""
        failed = {arc for test in self.tested if len(test) == 1 for arc in test} - self.passed
        for arc in list(self.score):
            donor, patient = arc
            lacks_an_end = donor not in self.patient_of or patient not in self.urgency
            if lacks_an_end or (arc in failed and self.rng.random() < 0.5):
                del self.score[arc]

    def weight(self, arc):
        return self.score[arc] + self.urgency[arc[1]]

    def usable(self):
        return [arc for arc in self.passed if arc in self.score and self.is_in(arc)]

    def best_value(self):
        """Return the weight of the best matching, by trying every packing of every exchange."""

        def best(exchanges):
            if not exchanges:
                return 0
            (members, weight), *rest = exchanges
            disjoint = [(others, worth) for others, worth in rest if not others & members]
            return max(best(rest), weight + best(disjoint))

        return best(list(self.exchanges()))

    def exchanges(self):
        """Yield the vertices and the weight of each cycle and chain of usable arcs."""
        usable = self.usable()
        cycles = self.caps.get("cycles", 2)
        chains = self.caps.get("chains", 0)
        for length in range(1, max(cycles, chains) + 1):
            for arcs in itertools.permutations(usable, length):
                givers = [self.vertex(donor) for donor, _ in arcs]
                patients = [patient for _, patient in arcs]
                is_path = givers[1:] == patients[:-1] and len(set(patients)) == length
                is_chain = givers[0].startswith("altruist") and length <= chains
                is_cycle = givers[0] == patients[-1] and length <= cycles
                if is_path and (is_chain or is_cycle):
                    yield {givers[0], *patients}, sum(map(self.weight, arcs))
