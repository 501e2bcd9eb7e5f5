"""Merging several runs into one, so that a report can rank their algorithms together.

Only the *shared* problems count, which are those that every run has. On each of them, one row is
chosen for each algorithm. Notes say what was left out, and why.

`shared_problems.py` says when two rows have the same problem, and `entrants.py` when they have the
same algorithm. `smbench.load_run` calls `merged` when it is given several runs.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from smbench.base.errors import InputError, plural
from smbench.problem.statistics.sample import Sample
from smbench.study.runs.entrants import Entrant, entrants_of
from smbench.study.runs.rows import CHANCES, Row, Run, grouped, is_baseline
from smbench.study.runs.same_graphs import GraphsOfRun
from smbench.study.runs.shared_problems import notes_on_name_clashes, places_of, problem_of

_RowsByProblem = Mapping[Hashable, list[Row]]
"""The rows of one run, by their `problem_of`."""
_Entrants = Mapping[tuple[str, str], Entrant]
"""The algorithms, by the name of a run and their label in it."""


class _Choice(NamedTuple):
    """A row of one of the runs, and the name of the graph under which it is shown."""

    run_name: str
    row: Row
    graph: str


def merged(runs: Mapping[str, Run]) -> Run:
    """Return one run with the rows of several, on the problems that all of them have.

    ``runs`` are by name. Graphs and families keep the names that they have in the first run. It
    raises `InputError` if the runs share no problem.
    """
    runs = _with_common_digests(runs)
    problems = {name: grouped(run.rows, partial(problem_of, run)) for name, run in runs.items()}
    shared = _shared_problems(runs, problems)
    entrants, notes_on_entrants = entrants_of(runs)
    choices = list(_choose_rows(problems, shared, entrants))

    tallies = [_tally(name, run, problems[name], shared, choices) for name, run in runs.items()]
    notes = [*_notes_on_tallies(tallies), *notes_on_name_clashes(runs), *notes_on_entrants]
    return _run_of(choices, runs, entrants, tallies, notes)


def _run_of(
    choices: list[_Choice],
    runs: Mapping[str, Run],
    entrants: _Entrants,
    tallies: list[dict[str, Any]],
    notes: list[str],
) -> Run:
    """Return the run that shows the chosen rows, with ``notes`` and its own notes on them."""
    rows = [_as_shown(choice, entrants) for choice in choices]
    samples = _samples_of(rows, choices, runs)

    notes = list(notes)
    if not _are_timed_on_one_machine(choices):
        rows = [replace(row, seconds=None, setup_seconds=None) for row in rows]
        notes.append("times are left out, as they are not known to come from one machine")
    notes += _notes_on_rows(rows, entrants)
    for name, run in runs.items():
        notes += [f"{name}: {note}" for note in run.notes]

    first_run = next(iter(runs.values()))
    shown_graphs = {row.graph for row in rows}
    provenances = {name: {"settings": run.settings, **run.provenance} for name, run in runs.items()}
    return Run(
        rows,
        settings=_merged_settings(runs, rows, entrants),
        provenance={"runs": provenances},
        graphs={name: facts for name, facts in first_run.graphs.items() if name in shown_graphs},
        samples=samples,
        notes=notes,
        reused=len(rows),
        missing=sum(run.missing for run in runs.values()),
        merged=tallies,
    )


def _samples_of(
    rows: list[Row], choices: list[_Choice], runs: Mapping[str, Run]
) -> Callable[[Row], Sample | None]:
    """Return a function that fetches a merged row's values by trial, from the run that it is from.

    ``rows`` are the ``choices`` as they are shown.
    """
    choice_of = {(row.label, row.key): choice for row, choice in zip(rows, choices, strict=True)}

    def samples(row: Row) -> Sample | None:
        choice = choice_of[row.label, row.key]
        return runs[choice.run_name].samples(choice.row)

    return samples


def _with_common_digests(runs: Mapping[str, Run]) -> dict[str, Run]:
    """Return the runs, changed so that the same graph has the same digest in all of them.

    A graph's digest can differ between processors, or if only its labels differ. Where a later run
    has a graph of the first, its rows take the first run's digest.
    """
    (first_name, first_run), *others = runs.items()
    graphs = GraphsOfRun(first_run)
    return {first_name: first_run} | {name: graphs.aligned(run) for name, run in others}


def _shared_problems(
    runs: Mapping[str, Run], problems: Mapping[str, _RowsByProblem]
) -> set[Hashable]:
    """Return the problems that every run has. If there is none, raise `InputError` and say why."""
    shared = set.intersection(*map(set, problems.values()))
    if shared:
        return shared

    contents = []
    for name, run in runs.items():
        places = places_of(run, run.rows, [])
        contents.append(f"{name} has {places or 'no rows'}")
    reasons = notes_on_name_clashes(runs) or contents
    raise InputError(
        "the runs share no graph at the same chances, rules, costs and limits; "
        f"{'; '.join(reasons)}"
    )


def _choose_rows(
    problems: Mapping[str, _RowsByProblem], shared: set[Hashable], entrants: _Entrants
) -> Iterator[_Choice]:
    """Yield one row for each algorithm on each shared problem, in the order of the first run."""

    def entrant_of(choice: _Choice) -> Entrant:
        return entrants[choice.run_name, choice.row.label]

    problems_of_first_run = next(iter(problems.values()))
    for problem, rows in problems_of_first_run.items():
        if problem not in shared:
            continue
        # If two graphs of the first run came out equal, they are one problem with two names. The
        # merged run shows it under each, so all its rows are candidates for each name.
        for graph in dict.fromkeys(row.graph for row in rows):
            candidates = []
            for run_name, rows_by_problem in problems.items():
                candidates += [_Choice(run_name, row, graph) for row in rows_by_problem[problem]]
            for of_one_algorithm in grouped(candidates, entrant_of).values():
                yield max(of_one_algorithm, key=_merit)


def _merit(choice: _Choice) -> tuple[float, ...]:
    """Rank the rows of one algorithm on one problem by how well they were measured.

    The ratio has no say, or the luckiest row would be taken.
    """
    row = choice.row
    trials = row.trials or math.inf  # an exact value beats any sample
    # Of rows that are equally good, the one that already has the graph's name is preferred.
    return row.status == "ok", trials, row.repeats or 0, row.graph == choice.graph


def _as_shown(choice: _Choice, entrants: _Entrants) -> Row:
    """Return a chosen row with the names that its algorithm and graph have in the merged run."""
    entrant = entrants[choice.run_name, choice.row.label]
    return choice.row.renamed(entrant.names | {"graph": choice.graph})


def _are_timed_on_one_machine(choices: list[_Choice]) -> bool:
    # A run that does not name its machine counts as having one of its own. Its name is put in a
    # tuple, so that it cannot equal the id of a machine.
    machines = {row.machine or (name,) for name, row, _ in choices if row.seconds is not None}
    return len(machines) <= 1


def _notes_on_rows(rows: list[Row], entrants: _Entrants) -> Iterator[str]:
    """Yield notes if the merged rows have different trials, or lack some algorithm."""
    # A row with a target is left out, as its trials depend on how its search went.
    trial_ids = {row.realizations for row in rows if row.trials and not row.target}
    if len(trial_ids) > 1:
        yield (
            "the runs have different seeds, "
            "so a gap between their algorithms must be larger to be beyond chance"
        )

    absent = {entrant.label for entrant in entrants.values()} - {row.label for row in rows}
    if absent:
        yield f"left out {', '.join(sorted(absent))}, for want of a row on a shared problem"


def _tally(
    name: str, run: Run, problems: _RowsByProblem, shared: set[Hashable], choices: list[_Choice]
) -> dict[str, Any]:
    """Return a run's entry in `Run.merged`, which counts what became of its rows."""
    shared_rows: list[Row] = []
    other_rows: list[Row] = []
    for problem, rows in problems.items():
        if problem in shared:
            shared_rows += rows
        else:
            other_rows += rows

    # A row that is shown under several names of its graph counts once.
    used = len({id(choice.row) for choice in choices if choice.run_name == name})
    return {
        "name": name,
        "rows": len(run.rows),
        "used": used,
        "repeated": len(shared_rows) - used,
        "left_out": len(other_rows),
        "left_out_at": places_of(run, other_rows, shared_rows),
    }


def _notes_on_tallies(tallies: list[dict[str, Any]]) -> Iterator[str]:
    """Yield notes on the rows that were left out, by the `_tally` of each run."""
    for tally in tallies:
        if tally["left_out"]:
            some = f"{tally['left_out']:,} of the {plural(tally['rows'], 'row')} of {tally['name']}"
            yield f"left out {some}, whose problems are not in every run: {tally['left_out_at']}"

    repeated = sum(tally["repeated"] for tally in tallies)
    if repeated:
        yield (
            f"left out {plural(repeated, 'row')} with the algorithm and problem of another; "
            "of such rows, only that with the most trials counts"
        )


def _merged_settings(
    runs: Mapping[str, Run], rows: list[Row], entrants: _Entrants
) -> dict[str, Any]:
    """Return the settings on which all runs agree, and those that reports need for the ``rows``."""
    first, *others = (run.settings for run in runs.values())
    settings = {}
    for key, value in first.items():
        if all(other.get(key) == value for other in others):
            settings[key] = value

    # Reports group and compare rows by the following, so they are set even if the runs disagree.
    for key in CHANCES:
        chances = first.get(key) or ()
        settings[key] = [p for p in chances if any(getattr(row, key) == p for row in rows)]
    settings["target_by"] = first.get("target_by", "queries")
    settings["baseline"] = _first_baseline(runs, entrants)
    settings["skip_refused"] = any(run.settings.get("skip_refused") for run in runs.values())
    return settings


def _first_baseline(runs: Mapping[str, Run], entrants: _Entrants) -> str | None:
    """Return the merged label of the baseline of the first run that has one."""
    for name, run in runs.items():
        for row in run.rows:
            if is_baseline(run, row):
                return entrants[name, row.label].label
    return None
