"""What one table of results says, once its names have been looked up in the pool.

`row_reader.py` makes these records, `ledger.py` joins those of all tables, and `programme/review/`
goes back to them for the rows behind each transplant.

An *offer* is one donor's kidney for one patient. A *line* is one row of the table, with its names
still as texts. A *check* asks whether one vertex is still in the programme.
"""

from dataclasses import dataclass, field

from smbench.files.table import Place
from smbench.model.offers import Offer
from smbench.programme.results.checks import PersonRow
from smbench.programme.results.dates import When
from smbench.programme.results.people import Dropouts, plain
from smbench.programme.results.results_table import Line, ResultsTable
from smbench.programme.results.verdicts import Verdict


@dataclass(frozen=True)
class Test:
    """A test of one offer, or of the two offers of a two-way exchange.

    A row usually gives one test. If it has no outcome yet, and could mean several donors, it gives
    one for each choice of donors.
    """

    offers: frozenset[Offer]
    """If there are two, a pass says that both passed, and a failure that at least one failed."""
    verdict: Verdict
    row: Place
    line: Line = field(compare=False)

    @property
    def when(self) -> When:
        """The date of its row."""
        return self.line.when

    @property
    def place(self) -> str:
        """The file and the row, for a message."""
        return f"{self.row.file}, {self.row}"

    def names_donor(self, offer: Offer) -> bool:
        """Return whether its row names the donor of an offer, and not only the donor's vertex."""
        return plain(offer.donor) in (plain(self.line.donor), plain(self.line.target_donor))


@dataclass
class Reading:
    """All that was found in one table.

    Two readings are equal if they have the same tests and dropouts. `row_reader.py` uses that to
    see whether it matters how an ambiguous column is taken.
    """

    table: ResultsTable = field(compare=False)
    lines: list[Line] = field(compare=False)
    """The table's lines without the comments, and with each donor in the donor's field."""
    comments: list[Line] = field(compare=False)
    """The lines that start with # and name nobody."""
    tests: list[Test] = field(default_factory=list)
    dropouts: Dropouts = field(default_factory=Dropouts)
    person_rows: list[PersonRow] = field(default_factory=list, compare=False)
    """The checks, and the dropouts of whole vertices."""
    set_aside: list[Place] = field(default_factory=list, compare=False)
    """The rows that can no longer matter, as the pool does not have their people or their arc."""
    unexplained: list[Line] = field(default_factory=list, compare=False)
    """Of those, the tests that name someone unknown, though nobody in them is said to have left.

    The name may be mistyped, and then the row hides a failure or an open test.
    """
    warnings: list[str] = field(default_factory=list, compare=False)
