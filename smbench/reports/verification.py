"""What `smbench verify` prints: each algorithm's counts, and why a row is not verified.

`study/publishing/verification.py` gives each row of a saved run one of three statuses. A row is
*verified* if scoring it again bears it out, *wrong* if that contradicts it, and *unverifiable* if
it could not be scored again.
"""

from collections import Counter
from collections.abc import Iterator

from rich.console import Group, RenderableType

from smbench.base.errors import plural, some_of
from smbench.reports import words
from smbench.reports.widgets import BLANK, indented, table, text
from smbench.study.publishing.verification import STATUSES, Checked, Verification
from smbench.study.runs.rows import grouped

_MOST_WRONG_ROWS = 10  # that are listed without --rows
_MOST_LABELS = 3  # that are named beside one reason for being unverifiable
_REASON_INDENT = 2


def verdicts(verification: Verification, *, every_row: bool = False) -> RenderableType:
    """Return the view of a verification. With ``every_row``, it lists all the wrong rows."""
    by_status = grouped(verification.rows, lambda checked: checked.status)
    most_wrong = None if every_row else _MOST_WRONG_ROWS
    totals = f"{plural(len(verification.rows), 'row')}: {verification}."
    return Group(
        _table_of_counts(verification.rows),
        BLANK,
        *_unverifiable_rows(by_status.get("unverifiable", [])),
        *_wrong_rows(by_status.get("wrong", []), most_wrong),
        *(text(f"wrong: the run as a whole: {fault}", "red") for fault in verification.faults),
        *(text(f"note: {note}", "yellow") for note in verification.notes),
        text(totals, "bold" if verification.ok else "bold red"),
        *_what_it_leaves_open(verification),
        text(f"The fresh trials were those of --seed {verification.seed}.", "dim"),
    )


def _table_of_counts(rows: list[Checked]) -> RenderableType:
    """Return a table of how many rows of each algorithm have each status."""
    lines = []
    for label, its_rows in grouped(rows, lambda checked: checked.row.label).items():
        counts = Counter(checked.status for checked in its_rows)
        cells = [f"{counts[status]:,}" if counts[status] else "-" for status in STATUSES]
        lines.append([label, *cells])
    return table(["sparsifier", *STATUSES], lines)


def _unverifiable_rows(rows: list[Checked]) -> Iterator[RenderableType]:
    """Yield each reason once, under a line that says which rows it concerns."""
    for reason, group in grouped(rows, lambda checked: checked.reason).items():
        labels = list(dict.fromkeys(checked.row.label for checked in group))
        graphs = list(dict.fromkeys(checked.row.graph for checked in group))
        which = f"{plural(len(group), 'row')} of {some_of(labels, _MOST_LABELS)}"
        where = graphs[0] if len(graphs) == 1 else plural(len(graphs), "graph")
        yield text(f"unverifiable: {which}, on {where}", "yellow")
        yield indented(text(reason), _REASON_INDENT)
    if rows:
        yield BLANK


def _wrong_rows(rows: list[Checked], most: int | None) -> Iterator[RenderableType]:
    """Yield the first ``most`` rows, each with its reason."""
    for checked in rows[:most]:
        row = checked.row
        place = f"{row.graph}, {words.setting(row)}, {words.limits_or_target(row)}"
        yield text(f"wrong: {row.label} on {place}", "red")
        yield indented(text(checked.reason), _REASON_INDENT)
    if most and len(rows) > most:
        yield text(f"... and {len(rows) - most:,} more; to see all, add --rows", "red")
    if rows:
        yield BLANK


def _what_it_leaves_open(verification: Verification) -> Iterator[RenderableType]:
    """Yield a warning if no row could be checked, or if the run passed with unchecked ratios."""
    counts = verification.counts
    unchecked = sum(
        checked.status == "unverifiable" and checked.row.ratio is not None
        for checked in verification.rows
    )
    if not counts["verified"] and not counts["wrong"]:
        yield text("No row could be verified, so the check has failed.", "bold red")
    elif unchecked and verification.ok:
        ratios = plural(unchecked, "ratio")
        yield text(f"A report would show {ratios} that nobody checked; --strict fails on those.")
