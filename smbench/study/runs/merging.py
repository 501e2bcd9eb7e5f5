"""Several runs as one, on the problems that all of them have."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from smbench.base.errors import InputError, plural
from smbench.study.runs.entrants import Entrant, entrants_of
from smbench.study.runs.rows import CHANCES, Row, Run, grouped, is_baseline
from smbench.study.runs.same_graphs import GraphsOfRun
from smbench.study.runs.shared_problems import lookalikes, places_of, problem_of


class _Choice(NamedTuple):
    """A row of one of the runs, and the name of the graph under which it is shown."""

    run_name: str
    row: Row
    graph: str


def merged(runs: Mapping[str, Run]) -> Run:
    """``runs`` are by name. Graphs and families are called as the first calls them."""
    runs = _with_common_digests(runs)
    problems = {
        name: grouped(run.rows, lambda row: problem_of(run, row)) for name, run in runs.items()
    }
    shared = _shared(runs, problems)
    entrants, notes = entrants_of(runs)
    choices = list(_choices(problems, shared, entrants))
    rows = [
        row.renamed(entrants[name, row.label].names | {"graph": graph})
        for name, row, graph in choices
    ]
    sources = {(row.label, row.key): choice for row, choice in zip(rows, choices, strict=True)}
    if len({row.machine or (name,) for name, row, _ in choices if row.seconds is not None}) > 1:
        rows = [replace(row, seconds=None, setup_seconds=None) for row in rows]
        notes.append("times are left out, as they are not known to come from one machine")
    if len({row.realizations for row in rows if row.trials and not row.target}) > 1:
        notes.append(
            "the runs have different seeds, so a gap between their algorithms must be larger to be beyond chance"
        )
    if absent := {one.label for one in entrants.values()} - {row.label for row in rows}:
        notes.append(f"left out {', '.join(sorted(absent))}, for want of a row on a shared problem")
    parts = [_part(name, run, problems[name], shared, choices) for name, run in runs.items()]
    first, graphs = next(iter(runs.values())), {row.graph for row in rows}

    def samples(row: Row) -> Any:
        source = sources[row.label, row.key]
        return runs[source.run_name].samples(source.row)

    return Run(
        rows,
        _settings(runs, rows, entrants),
        {
            "runs": {
                name: {"settings": run.settings, **run.provenance} for name, run in runs.items()
            }
        },
        {name: facts for name, facts in first.graphs.items() if name in graphs},
        samples,
        [
            *_omissions(parts),
            *lookalikes(runs),
            *notes,
            *(f"{n}: {note}" for n in runs for note in runs[n].notes),
        ],
        reused=len(rows),
        missing=sum(run.missing for run in runs.values()),
        merged=parts,
    )


def _with_common_digests(runs: Mapping[str, Run]) -> dict[str, Run]:
    (first_name, first), *others = runs.items()
    graphs = GraphsOfRun(first)
    return {first_name: first} | {name: graphs.aligned(run) for name, run in others}


_Problems = Mapping[Hashable, list[Row]]


def _shared(runs: Mapping[str, Run], problems: Mapping[str, _Problems]) -> set[Hashable]:
    if shared := set.intersection(*map(set, problems.values())):
        return shared
    each = [f"{name} has {places_of(run, run.rows, []) or 'no rows'}" for name, run in runs.items()]
    reasons = lookalikes(runs) or each
    raise InputError(
        f"the runs share no graph at the same chances, rules, costs and limits; {'; '.join(reasons)}"
    )


def _choices(
    problems: Mapping[str, _Problems],
    shared: set[Hashable],
    entrants: Mapping[tuple[str, str], Entrant],
) -> Iterator[_Choice]:
    """One row for each algorithm, on each shared problem of the first run. No ratio has a say in which."""

    def merit(choice: _Choice) -> tuple[float, ...]:
        row = choice.row
        return (
            row.status == "ok",
            row.trials or math.inf,
            row.repeats or 0,
            row.graph == choice.graph,
        )

    for problem, rows in next(iter(problems.values())).items():
        for graph in dict.fromkeys(row.graph for row in rows if problem in shared):
            offers = (
                _Choice(name, row, graph) for name, own in problems.items() for row in own[problem]
            )
            for rivals in grouped(
                offers, lambda offer: entrants[offer.run_name, offer.row.label]
            ).values():
                yield max(rivals, key=merit)


def _part(
    name: str, run: Run, problems: _Problems, shared: set[Hashable], choices: list[_Choice]
) -> dict[str, Any]:
    inside = [row for problem, rows in problems.items() if problem in shared for row in rows]
    outside = [row for problem, rows in problems.items() if problem not in shared for row in rows]
    used = len({id(choice.row) for choice in choices if choice.run_name == name})
    counts = {
        "rows": len(run.rows),
        "used": used,
        "repeated": len(inside) - used,
        "left_out": len(outside),
    }
    return {"name": name, **counts, "left_out_at": places_of(run, outside, inside)}


def _omissions(parts: list[dict[str, Any]]) -> Iterator[str]:
    for part in (part for part in parts if part["left_out"]):
        some = f"{part['left_out']:,} of the {plural(part['rows'], 'row')} of {part['name']}"
        yield f"left out {some}, whose problems are not in every run: {part['left_out_at']}"
    if repeated := sum(part["repeated"] for part in parts):
        yield (
            f"left out {plural(repeated, 'row')} with the algorithm and problem of another; "
            "of such rows, only that with the most trials counts"
        )


def _settings(
    runs: Mapping[str, Run], rows: list[Row], entrants: Mapping[tuple[str, str], Entrant]
) -> dict[str, Any]:
    """Those on which all agree, and those by which the shared rows are grouped and compared."""
    first, *others = (run.settings for run in runs.values())
    agreed = {
        key: value
        for key, value in first.items()
        if all(other.get(key) == value for other in others)
    }
    chances = {
        key: [p for p in first.get(key) or () if any(getattr(row, key) == p for row in rows)]
        for key in CHANCES
    }
    baselines = (
        entrants[name, row.label]
        for name, run in runs.items()
        for row in run.rows
        if is_baseline(run, row)
    )
    return agreed | {
        **chances,
        "target_by": first.get("target_by", "queries"),
        "baseline": next((one.label for one in baselines), None),
        "skip_refused": any(run.settings.get("skip_refused") for run in runs.values()),
    }
