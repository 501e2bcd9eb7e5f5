"""Numbers and captions, worded alike in every kind of report."""

from collections.abc import Iterable
from typing import Any

from smbench.errors import plural
from smbench.runs.rows import Row, Run


def amount(value: float | None) -> str:
    """About four significant digits."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e13 else f"{value:.4g}"


def count(value: float | None) -> str:
    """A mean of whole numbers."""
    return "-" if value is None else f"{value:,.0f}" if value >= 20 else f"{value:.1f}".removesuffix(".0")


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    for unit, size in ("h", 3600), ("min", 60), ("s", 1), ("ms", 1e-3):
        if seconds >= size:
            return f"{seconds / size:.{1 if seconds < 9.95 * size else 0}f} {unit}"
    return f"{seconds * 1e6:.0f} µs"


def digits(run: Run) -> int:
    return 4 if (run.settings.get("precision") or 1) < 0.002 else 3


def ratio(row: Row, places: int = 3) -> str:
    return "-" if row.ratio is None else f"{row.ratio:.{places}f}"


def interval(row: Row, places: int = 3) -> str:
    if row.ratio is None:
        return "undefined" if row.status == "ok" else "-"
    return f"{row.ratio_low:.{places}f}–{row.ratio_high:.{places}f}"


def share(run: Run, row: Row) -> str:
    edges = run.graphs[row.graph].get("edges")
    if row.queries is None or not edges:
        return "-"
    return f"{row.queries / edges:.0%}" if row.queries / edges > 0.995 else f"{row.queries / edges:.1%}"


def budget(row: Row) -> str:
    """What rows must share to be rivals."""
    return f"target {row.target:g}" if row.target else str(row.limits)


def setting(row: Row, facts: dict[str, Any] | None = None) -> str:
    return probabilities(row.pv, row.pe, facts)


def probabilities(pv: float | None, pe: float | None, facts: dict[str, Any] | None) -> str:
    """The probabilities; with the graph's facts, also which of them are defaults."""
    parts = []
    for key, name, value in ("pv", "p_v", pv), ("pe", "p_e", pe):
        default = " (default)" if facts and facts.get(f"default_{key}") else ""
        parts.append(f"{name} {'individual' if value is None else f'{value:g}'}{default}")
    return ", ".join(parts)


def graph_facts(facts: dict[str, Any]) -> str:
    if not facts:
        return "could not be made"
    kind = "weighted" if facts["weighted"] else "unweighted"
    return f"{plural(facts['vertices'], 'vertex', 'vertices')}, {plural(facts['edges'], 'edge')}, {kind}"


def remarks(rows: Iterable[Row]) -> list[str]:
    """The notes of some rows, each once."""
    found: dict[str, None] = {}
    for row in rows:
        found.update((f"{row.label}: {note}", None) for note in row.notes)
        if row.status == "ok" and row.message:
            found[f"{row.label}: {row.message}"] = None
        if row.lacks_repeats:
            found[f"{row.label}: with one repeat, the interval leaves out its own randomness"] = None
        if row.status == "ok" and row.ratio is None:
            found["the optimum is 0, so no ratio is defined"] = None
    return list(found)


def method(run: Run) -> str:
    def span(values: list[int], noun: str) -> str:
        low, high = min(values), max(values)
        return plural(high, noun) if low == high else f"{low:,} to {plural(high, noun)}"

    trials = [row.trials for row in run.rows if row.trials]
    repeats = [row.repeats for row in run.rows if row.repeats and not row.adaptive]
    parts = ["all realizations enumerated"] if run.settings.get("exact") else [span(trials, "trial")] if trials else []
    parts += [span(repeats, "repeat")] if repeats else []
    parts += [f"seed {run.settings['seed']}"]
    parts += [f"scored by {run.settings['engine']}"] if run.settings["engine"] != "numba" else []
    return "Ratio: expected matching among the tested edges, over the optimum. " + ", ".join(parts).capitalize() + "."
