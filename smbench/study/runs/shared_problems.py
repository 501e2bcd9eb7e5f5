"""The problems that several runs share, and what each has beyond those."""

from collections.abc import Hashable, Mapping
from typing import Any

from smbench.base.errors import some_of
from smbench.registry.built_in import BELIEVED
from smbench.registry.specs import options_of
from smbench.study.runs.rows import (
    CHANCES,
    Row,
    Run,
    departures_of,
    fixed_limits,
    grouped,
    panel_of,
    setting_of,
)
from smbench.study.runs.summary import sought

_MOST_NAMED = 4


def plugin_record(run: Run, key: str) -> Mapping[str, Any]:
    """The ``digest`` of a function of a run, and where it is ``from``. It is empty for the harness's own."""
    record: Mapping[str, Any] = run.provenance.get("plugins", {}).get(key, {})
    return record


def files_read(run: Run, key: str) -> frozenset[str]:
    """The hashes of the files that a user's function of a run has read. Early releases recorded none."""
    return frozenset(run.reads.get(key, {}).get("files", ()))


def problem_of(run: Run, row: Row) -> Hashable:
    """Rows of any runs that agree in this were asked the same question, whatever they call the graph."""
    return _instance_of(run, row), row.target, row.target and sought(run), fixed_limits(run, row)


def _instance_of(run: Run, row: Row) -> Hashable:
    """All of a problem but its limits. A graph that could not be made equals that of no other run."""
    keys = (f"{kind} {options_of(getattr(row, kind))[0]}" for kind in ("truth", "rules"))
    code = [
        _code_of(run, key)
        for key in keys
        if plugin_record(run, key).get("from", "smbench") != "smbench"
    ]
    seed = (
        None if row.truth == BELIEVED.name else run.settings.get("seed")
    )  # a truth may draw its chances from it
    costs = run.graphs[row.graph].get("costs")  # of a column, which the graph's digest leaves out
    return row.graph_digest or id(run), setting_of(row), str((code, seed, costs))


def _code_of(run: Run, key: str) -> list[object]:
    """The digest of a user's truth or rules, and the hashes of what they read besides their own file."""
    files = files_read(run, key)
    is_only_its_file = len(files) == 1 and str(plugin_record(run, key).get("from")).endswith(".py")
    return [plugin_record(run, key).get("digest"), [] if is_only_its_file else sorted(files)]


def places_of(run: Run, left_out: list[Row], shared: list[Row]) -> str:
    """Where the rows that were left out are, in as few words as tell them from the shared ones."""
    families, graphs = {run.family_of(row.graph) for row in shared}, {row.graph for row in shared}
    panels = set(map(panel_of, shared))

    def place(row: Row) -> str:
        if row.graph not in graphs:
            return row.graph if run.family_of(row.graph) in families else run.family_of(row.graph)
        if panel_of(row) in panels:
            return f"target {row.target:g}" if row.target else str(row.limits)
        setting = {key: getattr(row, key) for key in CHANCES} | departures_of(row)
        return " ".join(
            f"{key}={'individual' if value is None else value}" for key, value in setting.items()
        )

    return some_of(list(grouped(left_out, place)), _MOST_NAMED)


def lookalikes(runs: Mapping[str, Run]) -> list[str]:
    """A note on the graphs that have one name and setting in all runs, and yet are different problems."""
    first, *others = (
        {panel_of(row): _instance_of(run, row) for row in run.rows} for run in runs.values()
    )
    everywhere = (panel for panel in first if all(panel in other for other in others))
    differing = [
        panel[0] for panel in everywhere if any(other[panel] != first[panel] for other in others)
    ]
    if not differing:
        return []
    return [
        f"one name stands for different problems: {some_of(list(dict.fromkeys(differing)), _MOST_NAMED)}. The runs "
        "differ in the graph (seed= pins a generated one), its costs, the code or the files of a truth or rules, "
        "or a truth's seed"
    ]
