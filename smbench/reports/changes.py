"""What `smbench compare` prints: each family's mean change, and then the rows that fell most.

A `Change` is one row in the old run and in the new one. Its *faults* are the ways in which it got
worse beyond chance and beyond the thresholds, and its *shift* is the new ratio less the old.
`study/runs/regressions.py` works out both; this module only shows them.

A *family* is a set of graphs whose results are averaged, such as one generator's at several seeds.
"""

from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.text import Text

from smbench.base.errors import plural
from smbench.reports import words
from smbench.reports.formatting import fraction
from smbench.reports.widgets import BLANK, table, text
from smbench.study.runs.regressions import Change, Comparison, FamilyChange
from smbench.study.runs.rows import graph_and_setting_of, grouped

# How much is shown without --rows. The limit on remarks is for each kind of remark.
_MOST_FAMILIES = 20
_MOST_ROWS = 8
_MOST_REMARKS = 5
# A smaller change is printed as 0.000, so it is not shown as a fall.
_VISIBLE_CHANGE = 0.0005


def comparison(result: Comparison, *, every_row: bool = False) -> RenderableType:
    """Return the view of a comparison. With ``every_row``, nothing is left out of it."""
    parts: list[RenderableType] = []
    if every_row:
        parts += _family_table(result.families, None)
        parts += _all_rows(result.changes)
    else:
        parts += _family_table(result.families, _MOST_FAMILIES)
        parts += _worst_rows(result.changes)

    most = None if every_row else _MOST_REMARKS
    warnings = [f"warning: {warning}" for warning in result.warnings]
    notes = [f"note: {note}" for note in result.notes]
    parts += _remarks(_failure_lines(result.changes), "bold red", most)
    parts += _remarks(warnings, "bold yellow", most)
    parts += _remarks(notes, "yellow", most)

    verdict = f"{len(result.regressions):,} of {plural(len(result.changes), 'row')} got worse."
    hint = "" if every_row else " To see all rows, add --rows."
    parts.append(Text.assemble((verdict, "bold"), (hint, "dim")))
    return Group(*parts)


def _remarks(lines: list[str], style: str, most: int | None) -> Iterator[Text]:
    """Yield the first ``most`` lines, and then the number of those that were left out."""
    shown = lines[:most]
    for line in shown:
        yield text(line, style)
    if len(shown) < len(lines):
        yield text(f"... and {len(lines) - len(shown):,} more", style)


def _family_table(families: list[FamilyChange], most: int | None) -> Iterator[RenderableType]:
    """Yield a table of families: first those with rows that got worse, then by their change."""
    worst_first = sorted(families, key=lambda family: (not family.worse, family.difference or 0))
    rows = [_family_cells(family) for family in worst_first[:most]]

    yield text("Mean ratio of each family", "bold")
    yield table(["family", "old", "new", "change", "rows worse", "largest fall"], rows, left=(0, 5))
    if len(rows) < len(families):
        yield text(f"... and {len(families) - len(rows):,} more", "dim")
    yield BLANK


def _family_cells(family: FamilyChange) -> list[object]:
    ratios = [fraction(family.old), fraction(family.new), _signed(family.difference)]
    rows_worse = text(f"{family.worse:,} of {family.rows:,}", "bold red" if family.worse else "dim")
    label, shift = min(family.by_algorithm.items(), key=lambda item: item[1], default=("", 0))
    largest_fall = f"{label} {_signed(shift)}" if shift < -_VISIBLE_CHANGE else ""
    return [family.family, *ratios, rows_worse, largest_fall]


def _worst_rows(changes: list[Change]) -> Iterator[RenderableType]:
    """Yield a few of the rows that fell: first those with faults, then by their shift."""
    fallen = [change for change in changes if _has_fallen(change)]
    if not fallen:
        return
    fallen.sort(key=lambda change: (not change.faults, change.shift or 0))

    yield text("Worst rows", "bold")
    for change in fallen[:_MOST_ROWS]:
        row = change.new
        place = f"{row.graph}, {words.setting(row)}, {words.limits_or_target(row)}"
        yield text(f"{row.label} on {place}")

        ratios = text(f"  {words.ratio(change.old)} -> {words.ratio(row)} ({_shift_text(change)})")
        reasons = change.faults or ["within chance or the threshold"]
        verdict = Text("\n".join(reasons), _verdict_style(change))
        yield table(["", ""], [(ratios, verdict)], left=(0, 1))
    yield BLANK


def _has_fallen(change: Change) -> bool:
    """Return whether a row still has a result, but one with a fault or a visibly lower ratio."""
    if change.new.status != "ok":
        return False
    return bool(change.faults) or (change.shift or 0) < -_VISIBLE_CHANGE


def _all_rows(changes: list[Change]) -> Iterator[RenderableType]:
    """Yield a table for each graph and setting, with the faults of its rows under it."""
    titles = ["sparsifier", "budget", "old", "new", "change", "verdict"]
    for group in grouped(changes, lambda change: graph_and_setting_of(change.new)).values():
        first = group[0].new
        yield text(f"{first.graph}: {words.setting(first)}", "bold")
        yield table(titles, map(_row_cells, group), left=(0, 1, 5))
        for change in group:
            row = change.new
            for fault in change.faults:
                yield text(f"{row.label}, {words.limits_or_target(row)}: {fault}", "red")
        yield BLANK


def _row_cells(change: Change) -> list[object]:
    ratios = [words.ratio(change.old), words.ratio(change.new), _shift_text(change)]
    verdict = text(change.verdict, _verdict_style(change))
    return [change.new.label, words.limits_or_target(change.new), *ratios, verdict]


def _failure_lines(changes: list[Change]) -> list[str]:
    """Return one line for each algorithm that failed in the new run, or is missing from it.

    If such an algorithm's many rows were listed one by one, they would hide every other loss.
    """
    without_result = (change for change in changes if change.new.status != "ok")
    groups = grouped(without_result, lambda change: (change.new.label, change.verdict))
    lines = []
    for (label, _), group in groups.items():
        first = group[0]
        where = f"in {plural(len(group), 'row')}, first on {first.new.graph}"
        lines.append(f"{label}, {where}: {first.faults[0]}")
    return lines


def _shift_text(change: Change) -> str:
    """Return the new ratio less the old, with its margin if it has one."""
    if change.interval is None:
        return _signed(change.shift)
    margin = (change.interval.high - change.interval.low) / 2
    return f"{_signed(change.interval.value)} ±{margin:.3f}"


def _signed(value: float | None) -> str:
    # The z in the format writes -0.000 as +0.000.
    return "-" if value is None else f"{value:+z.3f}"


def _verdict_style(change: Change) -> str:
    if change.faults:
        return "bold red"
    if change.verdict in ("better", "fixed"):
        return "green"
    return "dim"
