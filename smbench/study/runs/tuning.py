"""Choosing among an algorithm's variants on some instances, and reporting on the others."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from smbench.base.errors import InputError, plural
from smbench.study.runs.rows import Row, Run, grouped, is_baseline, panel_of


def set_aside(graphs: Mapping[str, Mapping[str, Any]], algorithms: Sequence[str]) -> set[str]:
    """The names of the instances that make the choice: every other one of each family. Equal graphs stay together."""
    if len(set(algorithms)) == len(algorithms):
        raise InputError(
            "--tune chooses among the parameters of a grid, and there is none; try -s NAME:KEY=1,2,4"
        )
    # A graph's digest leaves out a column of costs.
    made = {
        name: (facts["digest"], facts.get("costs"))
        for name, facts in graphs.items()
        if "digest" in facts
    }
    choosing: dict[tuple[str, str | None], bool] = {}
    for family, names in grouped(made, lambda name: graphs[name]["family"]).items():
        digests = list(dict.fromkeys(made[name] for name in names))
        if len(digests) < 2:
            raise InputError(
                f"--tune needs several instances of each family, and {family} has one; try :seed=1..10"
            )
        choosing = {digest: number % 2 == 1 for number, digest in enumerate(digests)} | choosing
    return {name for name in made if choosing[made[name]]}


def tuned(run: Run) -> Run:
    """Without the instances that made the choice, and the variants that lost it. Their failures get a note."""
    aside = {name for name, facts in run.graphs.items() if facts.get("tuning")}
    if not aside:
        return run
    records, notes, lost = [], [], set[tuple[str, str]]()
    for (name, rules), rows in grouped(
        (r for r in run.rows if r.graph in aside), lambda r: (r.sparsifier, r.rules)
    ).items():
        means = _means(rows)
        best = max(means, key=means.__getitem__)
        records += [
            {
                "sparsifier": name,
                "label": label,
                "rules": rules,
                "ratio": mean,
                "chosen": label == best,
            }
            for label, mean in means.items()
        ]
        lost |= {(label, rules) for label in means if label != best}
        notes.append(
            f"{best} was chosen among {len(means):,} variants on {plural(len(aside), 'instance')}, which are not shown"
        )

    def is_shown(row: Row) -> bool:
        return row.graph not in aside and (
            is_baseline(run, row) or (row.label, row.rules) not in lost
        )

    failed = [row for row in run.rows if row.status != "ok" and not is_shown(row)]
    notes += [f"{row.label} failed on {row.graph}: {row.message}" for row in failed[:3]]
    graphs = {name: facts for name, facts in run.graphs.items() if name not in aside}
    rows = list(filter(is_shown, run.rows))
    return replace(
        run,
        rows=rows,
        graphs=graphs,
        notes=[*run.notes, *notes],
        tuning=records,
        reused=min(run.reused, len(rows)),
    )


def _means(rows: list[Row]) -> dict[str, float]:
    """By variant, over every place where any of them ran. A failure or a refusal counts as 0."""
    places = {(panel_of(row), row.limits) for row in rows}
    variants = grouped(rows, lambda row: row.label)
    return {
        label: float(np.sum([row.ratio or 0 for row in own]) / len(places))
        for label, own in variants.items()
    }
