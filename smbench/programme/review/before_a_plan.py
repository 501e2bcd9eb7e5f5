"""Warning of what was not read in earlier results, when the next round is planned from them.

A matching is reviewed only in the rows of its own transplants. Any row may bear on a plan, so this
looks at whole tables, and in less detail. `api/sparsify.py` is the caller. The *ledger* holds the
results of all files.
"""

import logging

from smbench.base.errors import some_of
from smbench.programme.results.ledger import Ledger
from smbench.programme.results.people import People

log = logging.getLogger("smbench")

_SHOWN_ROWS = 10  # in one warning


def warn_of_unread_results(ledger: Ledger, people: People) -> None:
    """Log warnings of what the results hold and was not read, and add them to the ledger's.

    They are about three things: a workbook's marks, such as rows that are struck through; unused
    columns with few values; and rows outside the table that name someone in the pool.
    """
    for reading in ledger.readings:
        table = reading.table
        doubts = table.cells.doubts()

        outside = table.titles  # a new list each time, so adding to it leaves the table alone
        if not table.is_sheet_chosen:
            outside += [(row.place, row.cells) for row in table.other_sheets]
        if places := [place for place, cells in outside if any(map(people.knows, cells))]:
            listed = some_of(places, _SHOWN_ROWS)
            doubts.append(f"not read, though it names someone in the pool: {listed}")

        for doubt in doubts:
            ledger.warnings.append(f"{table.name}: {doubt}")
            log.warning("%s: %s", table.name, doubt)
