"""Numbers and captions, worded alike in every kind of report."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from smbench.base.errors import plural, printable
from smbench.problem.rules.names import wording_of
from smbench.problem.statistics.intervals import Interval
from smbench.study.runs.rows import Row, Run, departures_of, grouped
from smbench.study.runs.standings import Standing, Standings
from smbench.study.runs.summary import FamilyRow, Summary, instance_names, limit_found, sought

_MUCH_MORE = 1.1  # times what the runner-up spent
_NOTABLE_SETUP = 0.25  # seconds


def shortened(text: str, length: int) -> str:
    text = printable(text)
    return text if len(text) <= length else f"{text[: length // 2 - 1]}…{text[-length // 2 :]}"


def amount(value: float | None) -> str:
    """About four significant digits."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e13 else f"{value:.4g}"


def count(value: float | None) -> str:
    """A mean of whole numbers."""
    return (
        "-"
        if value is None
        else f"{value:,.0f}"
        if value >= 20
        else f"{value:.1f}".removesuffix(".0")
    )


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    for unit, size in ("h", 3600), ("min", 60), ("s", 1), ("ms", 1e-3):
        if seconds >= size:
            return f"{seconds / size:.{1 if seconds < 9.95 * size else 0}f} {unit}"
    return f"{seconds * 1e6:.0f} µs"


def digits(run: Run) -> int:
    return 4 if (run.settings.get("precision") or 1) < 0.002 else 3


def fraction(value: float | None, places: int = 3) -> str:
    return "-" if value is None else f"{value:.{places}f}"


def ratio(row: Row, places: int = 3) -> str:
    return fraction(row.ratio, places)


def interval(row: Row, places: int = 3) -> str:
    if row.ratio is None:
        return "undefined" if row.status == "ok" else "-"
    return f"{row.ratio_low:.{places}f}–{row.ratio_high:.{places}f}"


def share(run: Run, row: Row) -> str:
    edges = run.graphs[row.graph].get("edges")
    if row.queries is None or not edges:
        return "-"
    return (
        f"{row.queries / edges:.0%}"
        if row.queries / edges > 0.995
        else f"{row.queries / edges:.1%}"
    )


def spendings(items: Iterable[Row | Standing]) -> list[str]:
    """The fields in which a table of these shows what was spent. Without costs, the cost only repeats the queries."""
    has_costs = any(
        item.limits.has_costs if isinstance(item, Row) else item.cost is not None for item in items
    )
    return ["queries", "cost"] if has_costs else ["queries"]


def is_timed(items: Iterable[Row | Standing]) -> bool:
    """Merged runs from several machines have no times."""
    return any(item.seconds is not None for item in items)


def spent(item: Row | Standing, spending: str) -> str:
    return count(item.queries) if spending == "queries" else amount(item.cost)


def budget(row: Row) -> str:
    """What rows must share to be rivals."""
    return f"target {row.target:g}" if row.target else str(row.limits)


def limit(run: Run, row: Row) -> str:
    """That which was found for its target."""
    found = limit_found(run, row)
    return amount(found) if sought(run) == "budget" else count(found)


def limit_title(run: Run) -> str:
    return "budget found" if sought(run) == "budget" else f"limit on {sought(run)}"


def degree(row: Row) -> str:
    """Beside a family's mean limit, the degree is a mean too."""
    return count(getattr(row, "degree_used", None) or row.max_degree)


def details(run: Run, line: FamilyRow) -> dict[str, str]:
    """What a table of means shows under a ratio, by title."""
    target = (
        {limit_title(run): limit(run, line), "degree used": count(line.degree_used)}
        if line.target
        else {}
    )
    return target | {name: amount(value) for name, value in line.metrics.items()}


def setting(row: Row, facts: dict[str, Any] | None = None) -> str:
    return ", ".join([probabilities(row.pv, row.pe, facts), *departures(row)])


def departures(row: Row) -> list[str]:
    return [
        f"{key.replace('_', ' ')} {format(value, ',.12g' if isinstance(value, float) else '')}"
        for key, value in departures_of(row).items()
    ]


def probabilities(pv: float | None, pe: float | None, facts: dict[str, Any] | None) -> str:
    """The probabilities; with the graph's facts, also which of them are defaults."""
    parts = []
    for key, name, value in ("pv", "p_v", pv), ("pe", "p_e", pe):
        default = " (default)" if facts and facts.get(f"default_{key}") else ""
        parts.append(f"{name} {'individual' if value is None else f'{value:g}'}{default}")
    return ", ".join(parts)


def graph_facts(facts: dict[str, Any]) -> str:
    if "vertices" not in facts:
        return "could not be made"
    kind = "weighted" if facts["weighted"] else "unweighted"
    edges = plural(facts["edges"], facts.get("noun", "edge"))
    return f"{plural(facts['vertices'], 'vertex', 'vertices')}, {edges}, {kind}"


def family_facts(run: Run, graphs: Sequence[str]) -> str:
    names = [name for name in graphs if "vertices" in run.graphs[name]]
    made = [run.graphs[name] for name in names]
    if len(graphs) == 1 or not made:
        return graph_facts(run.graphs[graphs[0]])
    vertices, edges = (
        count(float(np.mean([facts[key] for facts in made]))) for key in ("vertices", "edges")
    )
    distinct = len(set(instance_names(run, names).values()))
    kind = "weighted" if any(facts["weighted"] for facts in made) else "unweighted"
    noun = made[0].get("noun", "edge")
    different = f" ({distinct:,} different)" if distinct < len(made) else ""
    return f"{len(graphs):,} instances{different}, on average {vertices} vertices and {edges} {noun}s, {kind}"


def margin(row: Row | Standing, places: int = 3) -> str:
    """Half the interval, without its leading zero."""
    if row.ratio_low is None or row.ratio_high is None:
        return ""
    return _margin(row.ratio_low, row.ratio_high, places)


def _margin(low: float, high: float, places: int) -> str:
    return f"±{(high - low) / 2:.{places}f}".replace("±0.", "±.")


def size_of(gap: Interval) -> str:
    """A difference without its sign, for a sentence that says who is ahead."""
    return f"{abs(gap.value):.3f} ± {(gap.high - gap.low) / 2:.3f}"


def difference(line: FamilyRow, places: int = 3) -> str:
    if line.difference is None or line.difference_low is None or line.difference_high is None:
        return "-"
    return (
        f"{line.difference:+.{places}f}{_margin(line.difference_low, line.difference_high, places)}"
    )


def ceiling(rows: Iterable[Row]) -> str:
    """That of some rivals, rounded up; empty if they have none, or differ in it."""
    found = {row.ceiling for row in rows if row.ceiling is not None}
    return f"{math.ceil(found.pop() * 1000 - 1e-6) / 1000:.3f}" if len(found) == 1 else ""


def metric_names(rows: Iterable[Row | Standing]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row.metrics))


def failures(run: Run) -> list[str]:
    """One sentence for each algorithm and cause."""
    failed = grouped(
        (row for row in run.rows if row.status != "ok"), lambda row: (row.label, row.status)
    )
    return [
        f"{label}: {status} in {plural(len(rows), 'row')}, first on {rows[0].graph}: {rows[0].message}"
        for (label, status), rows in failed.items()
    ]


def undecided(summary: Summary) -> str:
    """What would give the open contests a winner."""
    if not summary.needs:
        return ""
    needs = grouped(filter(None, summary.needs), lambda need: need[0])
    remedies = [
        f"about {sorted(found)[len(found) // 2][1]:,} {name} would decide {len(found) // 2 + 1:,}"
        for name, found in needs.items()
    ]
    if level := summary.needs.count(None):
        remedies.append(f"in {level:,} the first two are too close for any sample")
    return f"{len(summary.needs):,} of {plural(summary.contests, 'contest')} had no winner: {'; '.join(remedies)}."


def answer(standings: Standings) -> str:
    """For each of the rules, who leads the one-shot algorithms, or else the adaptive ones."""
    by_rules = grouped(
        (table for table in standings.tables if len(table) > 1), lambda table: table[0].rules
    )
    several = len({entry.rules for entry in standings.ranking}) > 1
    return " ".join(
        (f"Under the rules {rules}, " if several else "") + _verdict(*tables[0])
        for rules, tables in by_rules.items()
    )


def _verdict(first: Standing, *others: Standing) -> str:
    if level := [entry for entry in others if not entry.behind]:
        names = ", ".join(f"{entry.label} ({entry.ratio:.3f})" for entry in (first, *level))
        return f"No algorithm is best beyond chance. These cannot be told apart by their mean ratios: {names}."
    second, contests = others[0], plural(first.contests, "contest")
    lead = f"{first.label} ranks first, with a mean ratio of {first.ratio:.3f} against {second.ratio:.3f} for "
    lead += f"{second.label}. That lead is beyond chance"
    if not first.wins:
        return f"{lead} over all {contests} together, though in no single one.{_outspending(first, second)}"
    return f"{lead}. It wins {first.wins:,} of {contests} and loses {first.losses:,}.{_outspending(first, second)}"


def _outspending(first: Standing, second: Standing) -> str:
    """Equal limits need not mean equal spending: under a degree, one plan may have far more tests than another."""
    kind = spendings([first, second])[-1]
    if (getattr(first, kind) or 0) <= _MUCH_MORE * (getattr(second, kind) or 0):
        return ""
    more = "cost more" if kind == "cost" else "made more tests"
    return f" But it {more}: {spent(first, kind)} on average, against {spent(second, kind)}."


def contest(line: FamilyRow) -> str:
    return f"{line.graph}, {setting(line)}, {budget(line)}"


def ranking_title(entries: Sequence[Standing]) -> str:
    first = entries[0]
    rules = "" if first.rules == "confirmed" else f" under the rules {first.rules}"
    return f"{'Adaptive algorithms' if first.adaptive else 'Ranking'}{rules}, over {plural(first.contests, 'contest')}"


def ranking_cells(entries: Sequence[Standing], places: int = 3) -> list[list[str]]:
    """A table of one kind of algorithm, titles first."""
    adaptive, has_rivals = entries[0].adaptive, len(entries) > 1
    columns = [
        ["adaptive" if adaptive else "sparsifier", *(entry.label for entry in entries)],
        ["ratio", *(fraction(entry.ratio, places) for entry in entries)],
        ["95%", *(margin(entry, places) for entry in entries)],
    ]
    if any(entry.hard is not None for entry in entries):
        columns.append(["hard", *(fraction(entry.hard) for entry in entries)])
    for tally in "wins", "ties", "losses":
        columns.append(
            [tally, *(f"{getattr(entry, tally):,}" if has_rivals else "-" for entry in entries)]
        )
    columns.append(["worst", *(fraction(entry.worst) for entry in entries)])
    columns += [[kind, *(spent(entry, kind) for entry in entries)] for kind in spendings(entries)]
    if is_timed(entries):
        columns.append(
            ["time" if adaptive else "build", *(duration(entry.seconds) for entry in entries)]
        )
    columns += [
        [name, *(amount(entry.metrics.get(name)) for entry in entries)]
        for name in metric_names(entries)
    ]
    if any(entry.below_ceiling is not None for entry in entries):
        columns.append(["to ceiling", *(fraction(entry.below_ceiling) for entry in entries)])
    return [list(cells) for cells in zip(*columns, strict=True)]


def _has_notable_setup(row: Row) -> bool:
    """A slow algorithm's first call differs from the others by chance, and a built-in one's only by an import."""
    least = max(_NOTABLE_SETUP, row.seconds or 0)
    return row.package != "smbench" and (row.setup_seconds or 0) >= least


def remarks(rows: Iterable[Row]) -> list[str]:
    """The notes of some rows, each once."""
    found: dict[str, None] = {}
    rows = list(rows)
    with_setup = [row for row in rows if _has_notable_setup(row)]
    for label, own in grouped(with_setup, lambda row: row.label).items():
        longest = duration(max(row.setup_seconds or 0 for row in own))
        found[
            f"{label}: its time leaves out {longest} of setup, or of what only a first call costs"
        ] = None
    for row in rows:
        found.update((f"{row.label}: {note}", None) for note in row.notes)
        if row.status == "ok" and row.message:
            found[f"{row.label}: {row.message}"] = None
        if row.target and row.target_reached and (row.ratio_low or 0) < row.target:
            found[
                f"{row.label}: the ratio reaches {row.target:g}, but its interval starts below that"
            ] = None
        if row.ceiling_note:
            found[f"{row.label}: {row.ceiling_note}" if row.adaptive else row.ceiling_note] = None
        if row.least_budget:
            found[
                f"no one-shot plan reaches {row.target:g} with a limit below {count(row.least_budget)}"
            ] = None
        if row.lacks_repeats:
            found[f"{row.label}: with one repeat, the interval leaves out its own randomness"] = (
                None
            )
        if row.status == "ok" and row.ratio is None:
            found["the optimum is 0, so no ratio is defined"] = None
    return list(found)


def method(run: Run, standings: Standings) -> str:
    def span(values: list[int], noun: str) -> str:
        low, high = min(values), max(values)
        return plural(high, noun) if low == high else f"{low:,} to {plural(high, noun)}"

    trials = [row.trials for row in run.rows if row.trials]
    repeats = [row.repeats for row in run.rows if row.repeats and not row.adaptive]
    parts = (
        ["all realizations enumerated"]
        if run.settings.get("exact")
        else [span(trials, "trial")]
        if trials
        else []
    )
    parts += [span(repeats, "repeat")] if repeats else []
    parts += [f"seed {run.settings['seed']}" if "seed" in run.settings else "several seeds"]
    parts += (
        [f"scored by {run.settings['engine']}"]
        if run.settings.get("engine", "numba") != "numba"
        else []
    )
    parts += [f"gap {standings.slack:g}"] if standings.slack else []
    among = " or ".join(dict.fromkeys(wording_of(row.rules) for row in run.rows)) or wording_of(
        "confirmed"
    )
    text = (
        f"Ratio: expected matching {among}, over the optimum. "
        + ", ".join(parts).capitalize()
        + "."
    )
    if run.merged:
        used = (
            f"{part['used']:,} of the {plural(part['rows'], 'row')} of {part['name']}"
            for part in run.merged
        )
        text += f" Merged on the problems that all runs share, from {', '.join(used)}."
    has_hard = any(entry.hard is not None for entry in standings.ranking)
    return text + (
        " Hard: the lowest ratio on the hard graphs, which are not in the mean." if has_hard else ""
    )
