"""Pairing each row of an old run with the row of a new run that asks the same question.

Two rows are partners if they have the same graph and the same *question*: the algorithm with its
parameters, the target, the limits and the variant of the model. The graphs' names need not agree.
A graph's *content* is its digests. `same_graphs.py` says when two graphs are the same, and
`regressions.py` judges the pairs.
"""

from collections.abc import Hashable
from typing import NamedTuple

from smbench.study.runs.rows import (
    VARIANT,
    Row,
    Run,
    fixed_limits,
    graph_and_setting_of,
    setting_of,
)
from smbench.study.runs.same_graphs import GraphsOfRun


class RowPairs(NamedTuple):
    """What `pair_rows` returns."""

    pairs: list[tuple[Row, Row]]
    """Each old row that has a partner, with that partner."""
    unpaired: list[Row]
    """The old rows that have none."""
    notes: list[str]
    """Which rows of either run have no partner, and why."""


def pair_rows(old: Run, new: Run) -> RowPairs:
    """Return the partner of each row of the ``old`` run, and say which rows have none."""
    new_rows = _NewRows(old, new)
    pairs = []
    unpaired = []
    changed_graphs = set()
    only_in_old = 0
    for row in old.rows:
        if partner := new_rows.partner_of(row):
            pairs.append((row, partner))
            continue
        unpaired.append(row)
        if new_rows.has_namesake_of(row):
            changed_graphs.add(row.graph)
        else:
            only_in_old += 1

    paired_keys = {partner.key for _, partner in pairs}
    only_in_new = sum(
        row.key not in paired_keys and row.graph not in changed_graphs for row in new.rows
    )
    return RowPairs(pairs, unpaired, _notes(changed_graphs, only_in_old, only_in_new))


class _NewRows:
    """The rows of the new run, indexed in each way in which an old row looks for its partner."""

    def __init__(self, old: Run, new: Run) -> None:
        self._old = old
        self._new = new
        self._by_content: dict[Hashable, Row] = {}
        self._by_name_and_content: dict[Hashable, Row] = {}
        self._by_name_and_setting: dict[Hashable, Row] = {}
        self._without_graph: dict[Hashable, Row] = {}

        # Another processor may have given a graph another digest, so each row is also entered with
        # the old run's digest. Those entries go in first, so that a row which really has that
        # digest replaces them.
        old_graphs = GraphsOfRun(old)
        for row in new.rows:
            if old_row := old_graphs.row_on_same_graph(new, row):
                self._by_content[_content_of(old, old_row), self._question_of(row)] = row

        for row in new.rows:
            content = _content_of(new, row)
            question = self._question_of(row)
            self._by_content[content, question] = row
            self._by_name_and_content[row.graph, content, question] = row
            self._by_name_and_setting[graph_and_setting_of(row), question] = row
            if not row.graph_digest:  # its graph could not be made
                self._without_graph[row.graph, question] = row

    def partner_of(self, old_row: Row) -> Row | None:
        """Return the new row that has the graph and the question of an old one, if any has."""
        content = _content_of(self._old, old_row)
        question = self._question_of(old_row)
        # The name comes first, as it alone tells apart graphs that differ only in some column.
        return (
            self._by_name_and_content.get((old_row.graph, content, question))
            or self._by_content.get((content, question))
            or self._without_graph.get((old_row.graph, question))
        )

    def has_namesake_of(self, old_row: Row) -> bool:
        """Return whether a new row has an old row's question, and a graph of the same name."""
        key = graph_and_setting_of(old_row), self._question_of(old_row)
        return key in self._by_name_and_setting

    def _question_of(self, row: Row) -> Hashable:
        params = tuple(sorted(map(str, row.params.items())))
        limits = fixed_limits(self._new, row)
        return row.sparsifier, params, row.target, limits, setting_of(row, VARIANT)


def _content_of(run: Run, row: Row) -> Hashable:
    """Return the digest of a row's graph, and that of its costs, which the graph's leaves out."""
    return row.graph_digest, run.graphs[row.graph].get("costs")


def _notes(changed_graphs: set[str], only_in_old: int, only_in_new: int) -> list[str]:
    notes = []
    for name in sorted(changed_graphs):
        notes.append(
            f"the graph {name} differs between them, so its rows are not comparable "
            "(seed= pins a generated one)"
        )
    for which, count in ("old", only_in_old), ("new", only_in_new):
        if count:
            notes.append(
                f"rows only in the {which} run, for their graph, probabilities, sparsifier, "
                f"limits, caps or rule: {count:,}"
            )
    return notes
