"""A kidney exchange played through files, with a ledger of its own. Nothing here asks smbench who is who."""

import csv
import itertools
from pathlib import Path

import openpyxl

import smbench


def read(path):
    if path.endswith(".xlsx"):
        header, *rows = openpyxl.load_workbook(path).active.values
    else:
        header, *rows = csv.reader(Path(path).read_text().splitlines())
    return [
        {key: "" if cell is None else str(cell) for key, cell in zip(header, row, strict=True)}
        for row in rows
    ]


class Programme:
    def __init__(self, rng, caps, *, numbered, style):
        """``style`` is how results come back: in the ``plan``, or by directions under the lab's ``own`` ids."""
        self.rng, self.caps, self.numbered, self.style = rng, caps, numbered, style
        self.patient_of, self.urgency, self.score, self.chance, self.works = {}, {}, {}, {}, {}
        self.donors_made = self.patients_made = 0
        self.tested, self.passed, self.gone, self.files = set(), set(), set(), []
        for _ in range(6):
            self.arrive()
        self.add_donor(None)

    def arrive(self):
        self.patients_made += 1
        patient = f"{'' if self.numbered else 'R'}{self.patients_made}"
        for donor in self.patient_of:
            self.maybe_link(donor, patient)
        self.urgency[patient] = 0
        for _ in range(self.rng.choice([1, 2, 3], p=[0.4, 0.4, 0.2])):
            self.add_donor(patient)

    def add_donor(self, patient):
        self.donors_made += 1
        self.patient_of[donor := f"{'' if self.numbered else 'D'}{self.donors_made}"] = patient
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
        path = f"{name}.{self.rng.choice(['csv', 'xlsx'])}"
        smbench.write_table(
            path, header, [rows[index] for index in self.rng.permutation(len(rows))]
        )
        return path

    def pool(self):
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
        if "patient" in row:
            assert self.vertex(row["donor id"]) == row["donor"]
            return [(row["donor id"], row["patient"])]
        assert [self.vertex(row["donor id"]), self.vertex(row["target donor id"])] == [
            row["source"],
            row["target"],
        ]
        return [(row["donor id"], row["target"]), (row["target donor id"], row["source"])]

    def run_tests(self, plan):
        """The header and the rows of the results."""
        rows = []
        for row in read(plan):
            arcs = self.arcs_of(row)
            assert all(arc in self.score and self.is_in(arc) for arc in arcs)
            assert frozenset(arcs) not in self.tested and not any(
                frozenset([arc]) in self.tested and arc not in self.passed for arc in arcs
            ), "a test is repeated"
            assert not self.passed.issuperset(arcs), "a test is repeated"
            for part in [arcs] if self.style == "plan" else [[arc] for arc in arcs]:
                works = all(self.works[arc] for arc in part)
                self.tested.add(frozenset(part))
                self.passed.update(part if works else ())
                own = [*part[0], "negative" if works else "positive"]
                rows.append(
                    [*list(row.values())[:-1], "pass" if works else "fail"]
                    if self.style == "plan"
                    else own
                )
        return rows

    def is_in(self, arc):
        return not self.gone & {
            ("donor", arc[0]),
            ("patient", arc[1]),
            ("patient", self.patient_of[arc[0]]),
        }

    def play_round(self, number):
        plan = f"plan{number}.{self.rng.choice(['csv', 'xlsx'])}"
        smbench.sparsify(
            self.pool(), "greedy", queries=9, after=self.files, output=plan, **self.caps
        )
        rows = self.run_tests(plan)
        header = (
            ["donor", "patient", "weight", "donor id"]
            if self.caps
            else ["source", "target", "weight", "donor id"]
        )
        header = [*header, "in words" if self.caps else "target donor id", "outcome"]
        header = header if self.style == "plan" else ["donor", "recipient", "crossmatch"]
        for role, name in self.change():
            cells = dict.fromkeys(header) | {header[-1]: "dropped"}
            columns = (0, 3) if self.style == "plan" else (1, 0)
            rows.append(list((cells | {header[columns[role == "donor"]]: name}).values()))
        options = (
            "" if self.style == "plan" else ":keep=crossmatch=negative:drop=crossmatch=positive"
        )
        self.files.append(self.save(f"results{number}", header, rows) + options)

    def change(self):
        """Someone leaves, someone comes, failed arcs go and urgencies move. Returns the dropouts."""
        rng, donor = self.rng, str(self.rng.choice(list(self.patient_of)))
        patient = self.patient_of[donor]
        others = [
            d
            for d, own in self.patient_of.items()
            if patient and own == patient and ("donor", d) not in self.gone
        ]
        alone = not patient or (rng.random() < 0.6 and len(others) > 1)
        donors = [donor] if alone else [d for d, own in self.patient_of.items() if own == patient]
        leaving = [("donor", donor)] if alone else [("patient", patient)]
        leaving += [("donor", d) for d in donors if not alone and self.style == "own"]
        self.gone.update(leaving)
        if rng.random() < 0.6:
            for name in donors:
                del self.patient_of[name]
            self.urgency.pop(None if alone else patient, None)
        failed = {arc for test in self.tested if len(test) == 1 for arc in test} - self.passed
        for arc in list(self.score):
            if (
                arc[0] not in self.patient_of
                or arc[1] not in self.urgency
                or (arc in failed and rng.random() < 0.5)
            ):
                del self.score[arc]
        self.arrive()
        self.urgency = {name: int(rng.integers(3)) for name in self.urgency}
        return leaving

    def weight(self, arc):
        return self.score[arc] + self.urgency[arc[1]]

    def usable(self):
        return [arc for arc in self.passed if arc in self.score and self.is_in(arc)]

    def best_value(self):
        """By listing every cycle and chain, and trying every packing."""
        exchanges, usable = [], self.usable()
        cycles, chains = self.caps.get("cycles", 2), self.caps.get("chains", 0)
        for length in range(1, max(cycles, chains) + 1):
            for arcs in itertools.permutations(usable, length):
                path = [self.vertex(arcs[0][0]), *(patient for _, patient in arcs)]
                if [self.vertex(donor) for donor, _ in arcs] != path[:-1] or len(
                    set(path[1:])
                ) < length:
                    continue
                if length <= (
                    chains if path[0].startswith("altruist") else cycles * (path[0] == path[-1])
                ):
                    exchanges.append((set(path), sum(map(self.weight, arcs))))

        def best(rest):
            if not rest:
                return 0
            (members, weight), *rest = rest
            return max(
                best(rest), weight + best([other for other in rest if not other[0] & members])
            )

        return best(exchanges)
