"""The terminal output of `compare`: each family's mean change, and then the worst rows."""

from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.text import Text

from smbench.base.errors import plural
from smbench.reports import words
from smbench.reports.summaries import BLANK, table, text
from smbench.study.runs.regressions import Change, Comparison, FamilyChange
from smbench.study.runs.rows import grouped, panel_of

_MOST_FAMILIES, _MOST_ROWS, _MOST_REMARKS = 20, 8, 5
_VISIBLE = 0.0005  # a smaller change is printed as 0.000


def comparison(result: Comparison, *, every_row: bool = False) -> RenderableType:
    def remarks(lines: list[str], style: str) -> list[Text]:
        shown = lines if every_row else lines[:_MOST_REMARKS]
        more = [f"... and {len(lines) - len(shown):,} more"] if len(shown) < len(lines) else []
        return [text(line, style) for line in shown + more]

    verdict = f"{len(result.regressions):,} of {plural(len(result.changes), 'row')} got worse."
    return Group(
        *_families(result.families, None if every_row else _MOST_FAMILIES),
        *(_all_rows if every_row else _worst_rows)(result.changes),
        *remarks(_without_result(result.changes), "bold red"),
        *remarks([f"warning: {warning}" for warning in result.warnings], "bold yellow"),
        *remarks([f"note: {note}" for note in result.notes], "yellow"),
        Text.assemble(
            (verdict, "bold"), ("" if every_row else " To see all rows, add --rows.", "dim")
        ),
    )


def _families(families: list[FamilyChange], most: int | None) -> Iterator[RenderableType]:
    rows = []
    for family in sorted(families, key=lambda family: (not family.worse, family.difference or 0))[
        :most
    ]:
        label, fall = min(family.by_algorithm.items(), key=lambda item: item[1], default=("", 0))
        ratios = words.fraction(family.old), words.fraction(family.new), _signed(family.difference)
        worse = text(f"{family.worse:,} of {family.rows:,}", "bold red" if family.worse else "dim")
        rows.append(
            (family.family, *ratios, worse, f"{label} {_signed(fall)}" if fall < -_VISIBLE else "")
        )
    yield text("Mean ratio of each family", "bold")
    yield table(["family", "old", "new", "change", "rows worse", "largest fall"], rows, left=(0, 5))
    if len(rows) < len(families):
        yield text(f"... and {len(families) - len(rows):,} more", "dim")
    yield BLANK


def _worst_rows(changes: list[Change]) -> Iterator[RenderableType]:
    fallen = [
        c for c in changes if c.new.status == "ok" and (c.faults or (c.shift or 0) < -_VISIBLE)
    ]
    if not fallen:
        return
    yield text("Worst rows", "bold")
    for change in sorted(fallen, key=lambda change: (not change.faults, change.shift or 0))[
        :_MOST_ROWS
    ]:
        row, verdicts = change.new, change.faults or ["within chance or the threshold"]
        yield text(f"{row.label} on {row.graph}, {words.setting(row)}, {words.budget(row)}")
        ratios = text(f"  {words.ratio(change.old)} -> {words.ratio(row)} ({_shift(change)})")
        yield table(["", ""], [(ratios, Text("\n".join(verdicts), _style(change)))], left=(0, 1))
    yield BLANK


def _all_rows(changes: list[Change]) -> Iterator[RenderableType]:
    for (graph, *_), own in grouped(changes, lambda change: panel_of(change.new)).items():
        rows = []
        for change in own:
            ratios = words.ratio(change.old), words.ratio(change.new), _shift(change)
            rows.append(
                (
                    change.new.label,
                    words.budget(change.new),
                    *ratios,
                    text(change.verdict, _style(change)),
                )
            )
        yield text(f"{graph}: {words.setting(own[0].new)}", "bold")
        yield table(
            ["sparsifier", "budget", "old", "new", "change", "verdict"], rows, left=(0, 1, 5)
        )
        yield from (
            text(f"{c.new.label}, {words.budget(c.new)}: {fault}", "red")
            for c in own
            for fault in c.faults
        )
        yield BLANK


def _without_result(changes: list[Change]) -> list[str]:
    """One line for each algorithm that failed or is missing, so that its many rows hide no other loss."""
    lost = grouped((c for c in changes if c.new.status != "ok"), lambda c: (c.new.label, c.verdict))
    return [
        f"{label}, in {plural(len(own), 'row')}, first on {own[0].new.graph}: {own[0].faults[0]}"
        for (label, _), own in lost.items()
    ]


def _shift(change: Change) -> str:
    if change.interval is None:
        return _signed(change.shift)
    return (
        f"{_signed(change.interval.value)} ±{(change.interval.high - change.interval.low) / 2:.3f}"
    )


def _signed(value: float | None) -> str:
    return "-" if value is None else f"{value:+z.3f}"


def _style(change: Change) -> str:
    return (
        "bold red" if change.faults else "green" if change.verdict in ("better", "fixed") else "dim"
    )
