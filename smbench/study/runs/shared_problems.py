"""When rows of different runs are about the same problem, and the words for those that are not.

Names do not tell, as two runs may call one graph by two names, or two graphs by one. So
`problem_of` makes a key from digests and settings. `merging.py` keeps the rows whose key every run
has, and `entrants.py` compares algorithms on them.
"""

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
    graph_and_setting_of,
    grouped,
    setting_of,
)
from smbench.study.runs.summary import sought

_MOST_NAMED = 4  # graphs or places in one note


def plugin_record(run: Run, key: str) -> Mapping[str, Any]:
    """Return what a run recorded of a plugin: the ``digest`` of its code, and where it is ``from``.

    ``key`` is an algorithm's name, or a kind and a name, as in ``truth noisy``. The record is empty
    for a truth or rules of the harness itself.
    """
    record: Mapping[str, Any] = run.provenance.get("plugins", {}).get(key, {})
    return record


def files_read(run: Run, key: str) -> frozenset[str]:
    """Return the hashes of the files that a user's plugin read. Early releases recorded none."""
    return frozenset(run.reads.get(key, {}).get("files", ()))


def problem_of(run: Run, row: Row) -> Hashable:
    """Return a key that is equal for rows of any runs that were asked the same question.

    It covers the graph, the setting, the limits and the target, but not the graph's name.
    """
    # This is the kind of limit that the search for the target varied, or None without a target.
    searched_kind = row.target and sought(run)
    return _problem_without_limits(run, row), row.target, searched_kind, fixed_limits(run, row)


def _problem_without_limits(run: Run, row: Row) -> Hashable:
    users_code = []
    for kind in "truth", "rules":
        name, _ = options_of(getattr(row, kind))
        key = f"{kind} {name}"
        if plugin_record(run, key).get("from", "smbench") != "smbench":
            users_code.append(_code_of(run, key))

    # A truth may draw its chances from the seed.
    seed = None if row.truth == BELIEVED.name else run.settings.get("seed")
    # The graph's digest leaves out a column of costs.
    costs = run.graphs[row.graph].get("costs")
    # A graph that could not be made has no digest, and equals no graph of another run.
    graph = row.graph_digest or id(run)
    # A list cannot be part of a key, so the rest goes in as text.
    return graph, setting_of(row), str((users_code, seed, costs))


def _code_of(run: Run, key: str) -> list[object]:
    """Return the digest of a user's truth or rules, and the hashes of the files that they read.

    There are no hashes if they read only their own file, which the digest covers.
    """
    record = plugin_record(run, key)
    files = files_read(run, key)
    read_only_its_file = len(files) == 1 and str(record.get("from")).endswith(".py")
    hashes = [] if read_only_its_file else sorted(files)
    return [record.get("digest"), hashes]


def places_of(run: Run, left_out: list[Row], shared: list[Row]) -> str:
    """Say where the rows ``left_out`` are, in as few words as tell them from the ``shared`` rows.

    A row is described by the first of these that no shared row has: its family, its graph, its
    setting on that graph, and else its target or limits.
    """
    shared_families = {run.family_of(row.graph) for row in shared}
    shared_graphs = {row.graph for row in shared}
    shared_settings = set(map(graph_and_setting_of, shared))

    def place_of(row: Row) -> str:
        if row.graph not in shared_graphs:
            family = run.family_of(row.graph)
            return row.graph if family in shared_families else family
        if graph_and_setting_of(row) not in shared_settings:
            return _setting_in_words(row)
        return f"target {row.target:g}" if row.target else str(row.limits)

    return some_of(list(grouped(left_out, place_of)), _MOST_NAMED)


def _setting_in_words(row: Row) -> str:
    setting = {key: getattr(row, key) for key in CHANCES} | departures_of(row)
    words = []
    for key, value in setting.items():
        shown = "individual" if value is None else value
        words.append(f"{key}={shown}")
    return " ".join(words)


def notes_on_name_clashes(runs: Mapping[str, Run]) -> list[str]:
    """Return a note if a graph has one name and setting in all runs, and yet its problems differ.

    The list is empty if no graph does.
    """
    first, *others = map(_problems_by_name, runs.values())
    graphs = []
    for name_and_setting, problem in first.items():
        is_in_all = all(name_and_setting in other for other in others)
        if is_in_all and any(other[name_and_setting] != problem for other in others):
            graphs.append(name_and_setting[0])
    if not graphs:
        return []

    names = some_of(list(dict.fromkeys(graphs)), _MOST_NAMED)
    return [
        f"one name stands for different problems: {names}. The runs differ in the graph "
        "(seed= pins a generated one), its costs, the code or the files of a truth or rules, "
        "or a truth's seed"
    ]


def _problems_by_name(run: Run) -> dict[tuple[Any, ...], Hashable]:
    """Return a run's problems without their limits, by the name of the graph and the setting."""
    return {graph_and_setting_of(row): _problem_without_limits(run, row) for row in run.rows}
