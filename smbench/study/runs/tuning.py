"""``--tune``: choosing among an algorithm's variants on some instances, and reporting on the rest.

A *variant* is an algorithm with one choice of its parameters. The best of several variants looks
good by luck alone. So half of each family's instances, the *tuning* graphs, only make the choice,
and the chosen variant is reported on the other half.

`study/grid.py` calls `set_aside` before a study, to mark the tuning graphs. All variants run on all
graphs, and `tuned` then takes out of the run what is not to be shown.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from smbench.base.errors import InputError, plural
from smbench.study.runs.rows import Row, Run, graph_and_setting_of, grouped, is_baseline

_MOST_FAILURES_NOTED = 3


def set_aside(graphs: Mapping[str, Mapping[str, Any]], algorithms: Sequence[str]) -> set[str]:
    """Return the names of the tuning graphs: every second instance of each family.

    Equal graphs are all for tuning, or none is. ``graphs`` is as in `Run.graphs`. ``algorithms``
    has an algorithm's name once for each of its variants. It raises `InputError` if there are no
    variants to choose among, or if a family has only one instance.
    """
    if len(set(algorithms)) == len(algorithms):
        raise InputError(
            "--tune chooses among the parameters of a grid, and there is none; "
            "try -s NAME:KEY=1,2,4"
        )

    content_by_name = {}
    for name, facts in graphs.items():
        if "digest" in facts:  # which a graph lacks if it could not be made
            # The digest leaves out a column of costs.
            content_by_name[name] = facts["digest"], facts.get("costs")

    is_for_tuning: dict[Hashable, bool] = {}
    for family, names in grouped(content_by_name, lambda name: graphs[name]["family"]).items():
        instances = list(dict.fromkeys(content_by_name[name] for name in names))
        if len(instances) < 2:
            raise InputError(
                f"--tune needs several instances of each family, and {family} has one; "
                "try :seed=1..10"
            )
        for number, content in enumerate(instances):
            # A graph that is in several families keeps the side that the first one gave it.
            is_for_tuning.setdefault(content, number % 2 == 1)
    return {name for name, content in content_by_name.items() if is_for_tuning[content]}


def tuned(run: Run) -> Run:
    """Return a run without its tuning graphs, and without the variants that were not chosen.

    The baseline stays even if it was not chosen. `Run.tuning` and the notes record the choices, and
    failures among the rows that are taken out get a note. A run without tuning is unchanged.
    """
    tuning_graphs = {name for name, facts in run.graphs.items() if facts.get("tuning")}
    if not tuning_graphs:
        return run

    tuning_rows = (row for row in run.rows if row.graph in tuning_graphs)
    rows_by_algorithm = grouped(tuning_rows, lambda row: (row.sparsifier, row.rules))
    records: list[dict[str, Any]] = []
    notes = list(run.notes)
    for (name, rules), rows in rows_by_algorithm.items():
        means = _mean_ratios(rows)
        best = max(means, key=lambda label: means[label])
        for label, mean in means.items():
            variant = {"sparsifier": name, "label": label, "rules": rules}
            records.append(variant | {"ratio": mean, "chosen": label == best})
        notes.append(
            f"{best} was chosen among {len(means):,} variants "
            f"on {plural(len(tuning_graphs), 'instance')}, which are not shown"
        )
    rejected = {(record["label"], record["rules"]) for record in records if not record["chosen"]}

    def is_shown(row: Row) -> bool:
        if row.graph in tuning_graphs:
            return False
        return is_baseline(run, row) or (row.label, row.rules) not in rejected

    hidden_failures = [row for row in run.rows if row.status != "ok" and not is_shown(row)]
    for row in hidden_failures[:_MOST_FAILURES_NOTED]:
        notes.append(f"{row.label} failed on {row.graph}: {row.message}")

    shown_rows = list(filter(is_shown, run.rows))
    return replace(
        run,
        rows=shown_rows,
        graphs={name: facts for name, facts in run.graphs.items() if name not in tuning_graphs},
        notes=notes,
        tuning=records,
        reused=min(run.reused, len(shown_rows)),
    )


def _mean_ratios(rows: list[Row]) -> dict[str, float]:
    """Return each variant's mean ratio by its label, over every place where any variant ran.

    A place is a graph, a setting and limits. One where a variant failed or was refused counts as 0.
    """
    places = {(graph_and_setting_of(row), row.limits) for row in rows}
    means = {}
    for label, its_rows in grouped(rows, lambda row: row.label).items():
        total = np.sum([row.ratio or 0 for row in its_rows])
        means[label] = float(total / len(places))
    return means
