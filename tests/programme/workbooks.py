"""A programme's workbooks without any fault, with the columns that offices and labs keep."""

from datetime import datetime, timedelta

import openpyxl

FIRST_NAMES = ["Ann", "Bo", "Cy", "Dee", "Eli", "Fay", "Gus", "Ida", "Jon", "Kim", "Mary Jo", "Zoë"]
LAST_NAMES = [
    "Lee",
    "Roe",
    "Poe",
    "Khan",
    "Diaz",
    "Wong",
    "Berg",
    "Novak",
    "Silva",
    "Jones",
    "Clark",
    "O'Neil",
]
CENTRES = ["Leeds", "Oxford", "Bristol", "Cardiff", "Belfast"]
POOL = "pool.xlsx:sheet=Arcs:pairs=Donors:vertices=Recipients"
RESULTS = "lab.xlsx"


def save(path, **sheets):
    """Each sheet is a list of rows, as dictionaries."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.append(list(rows[0]))
        for row in rows:
            sheet.append(list(row.values()))
    book.save(path)


class Workbooks:
    def __init__(self, rng, pairs):
        self.rng = rng
        self.recipients = [self.recipient(number) for number in range(pairs)]
        owners = [
            *range(pairs),
            *rng.choice(pairs, pairs // 8, replace=False).tolist(),
            *[None] * (pairs // 40),
        ]
        self.donors = [self.donor(number, owner) for number, owner in enumerate(owners)]
        self.arcs = [
            self.arc(donor, recipient)
            for donor in self.donors
            for recipient in self.recipients
            if donor["Recipient ID"] != recipient["Recipient ID"] and rng.random() < 14 / pairs
        ]
        tested = rng.choice(len(self.arcs), len(self.arcs) // 3, replace=False)
        self.results = [self.result(number, self.arcs[arc]) for number, arc in enumerate(tested)]

    def one_of(self, values, chances=None):
        return values[self.rng.choice(len(values), p=chances)]

    def day(self, first_year, years):
        return datetime(first_year, 1, 1) + timedelta(int(self.rng.integers(365 * years)))

    def person(self):
        return {
            "Name": f"{self.one_of(FIRST_NAMES)} {self.one_of(LAST_NAMES)}",
            "Date of birth": self.day(1950, 50),
            "Sex": self.one_of("FM"),
            "Blood group": self.one_of(["O", "A", "B", "AB"], [0.45, 0.4, 0.11, 0.04]),
            "Centre": self.one_of(CENTRES),
        }

    def recipient(self, number):
        return {
            "Recipient ID": f"R{1000 + number}",
            **self.person(),
            "cPRA (%)": int(self.one_of([0, self.rng.integers(100)])),
            "Days waiting": int(self.rng.lognormal(6, 1)),
            "Availability": "active",
            "Notes": self.one_of(
                [None, "prefers mornings", "interpreter needed"], [0.94, 0.03, 0.03]
            ),
        }

    def donor(self, number, owner):
        return {
            "Donor ID": f"D{5000 + number}",
            "Recipient ID": None if owner is None else self.recipients[owner]["Recipient ID"],
            **self.person(),
            "Relationship": self.one_of(["spouse", "sibling", "parent", "friend"]),
            "eGFR": round(self.rng.normal(95, 12), 1),
        }

    def arc(self, donor, recipient):
        return {
            "Donor ID": donor["Donor ID"],
            "Recipient ID": recipient["Recipient ID"],
            "Score": int(self.rng.integers(10, 100)),
            "HLA mismatches": int(self.rng.integers(7)),
            "Age gap (years)": int(self.rng.integers(40)),
            "Risk score": round(self.rng.random(), 2),
        }

    def result(self, number, arc):
        passed = self.rng.random() < 0.75
        return {
            "Lab no.": f"XM-{24000 + number}",
            "Donor ID": arc["Donor ID"],
            "Recipient ID": arc["Recipient ID"],
            "Result": "compatible" if passed else "incompatible",
            "Result date": self.day(2024, 1),
            "Method": self.one_of(["flow", "CDC"]),
            "MFI (class I)": int(self.rng.lognormal(5 if passed else 8, 1)),
            "MFI (class II)": int(self.rng.lognormal(5, 1)),
            "Technician": self.one_of(["AB", "CD", "EF"]),
            "Status": "final",
            "Comments": self.one_of([None, "sent by courier", "frozen serum"], [0.96, 0.02, 0.02]),
        }

    def save(self):
        save("pool.xlsx", Arcs=self.arcs, Donors=self.donors, Recipients=self.recipients)
        save(RESULTS, Crossmatches=self.results)
