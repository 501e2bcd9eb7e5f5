"""The terminal output of `verify`: the counts of each algorithm, and the reason for each row that is not verified."""

from collections import Counter
from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.padding import Padding

from smbench.base.errors import plural, some_of
from smbench.reports import words
from smbench.reports.summaries import BLANK, table, text
from smbench.study.publishing.verification import STATUSES, Checked, Verification
from smbench.study.runs.rows import grouped

_MOST_ROWS = 10


def verdicts(verification: Verification, *, every_row: bool = False) -> RenderableType:
    lines = []
    for label, own in grouped(verification.rows, lambda checked: checked.row.label).items():
        counts = Counter(checked.status for checked in own)
        lines.append(
            [label, *(f"{counts[status]:,}" if counts[status] else "-" for status in STATUSES)]
        )
    by_status = grouped(verification.rows, lambda checked: checked.status)
    return Group(
        table(["sparsifier", *STATUSES], lines),
        BLANK,
        *_unverifiable(by_status.get("unverifiable", [])),
        *_wrong(by_status.get("wrong", []), None if every_row else _MOST_ROWS),
        *(text(f"wrong: the run as a whole: {fault}", "red") for fault in verification.faults),
        *(text(f"note: {note}", "yellow") for note in verification.notes),
        text(
            f"{plural(len(verification.rows), 'row')}: {verification}.",
            "bold" if verification.ok else "bold red",
        ),
        *_what_it_leaves_open(verification),
        text(f"The fresh trials were those of --seed {verification.seed}.", "dim"),
    )


def _what_it_leaves_open(verification: Verification) -> Iterator[RenderableType]:
    counts = verification.counts
    unchecked = sum(
        one.status == "unverifiable" and one.row.ratio is not None for one in verification.rows
    )
    if not counts["verified"] and not counts["wrong"]:
        yield text("No row could be verified, so the check has failed.", "bold red")
    elif unchecked and verification.ok:
        yield text(
            f"A report would show {plural(unchecked, 'ratio')} that nobody checked; --strict fails on those."
        )


def _unverifiable(rows: list[Checked]) -> Iterator[RenderableType]:
    for reason, own in grouped(rows, lambda checked: checked.reason).items():
        labels, graphs = (
            list(dict.fromkeys(getattr(one.row, key) for one in own)) for key in ("label", "graph")
        )
        where = graphs[0] if len(graphs) == 1 else plural(len(graphs), "graph")
        yield text(
            f"unverifiable: {plural(len(own), 'row')} of {some_of(labels, 3)}, on {where}", "yellow"
        )
        yield _indented(reason)
    yield from [BLANK] if rows else []


def _wrong(rows: list[Checked], most: int | None) -> Iterator[RenderableType]:
    for checked in rows[:most]:
        row = checked.row
        yield text(
            f"wrong: {row.label} on {row.graph}, {words.setting(row)}, {words.budget(row)}", "red"
        )
        yield _indented(checked.reason)
    if most and len(rows) > most:
        yield text(f"... and {len(rows) - most:,} more; to see all, add --rows", "red")
    yield from [BLANK] if rows else []


def _indented(reason: str) -> RenderableType:
    return Padding(text(reason), (0, 0, 0, 2), expand=False)
