"""`WorstCase`: the result of `worst`, as Python users hold it and as the terminal prints it.

`study/worst/` searches for the graph on which an algorithm does worst. It tries *block graphs*,
which have a few kinds of vertices: see `model/blocks.py`. It then measures the algorithm on that
graph again, mostly beside another one, its *rival*. This module puts that into sentences and
records. `worst_files.py` makes the `WorstCase`, and `block_diagram.py` draws it.
"""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from smbench.base.errors import plural, printable
from smbench.base.settings import SEARCH_SETTINGS, SETTINGS, singular
from smbench.reports import words
from smbench.reports.formatting import unsigned_difference
from smbench.study.runs.rows import LIMIT_FIELDS, PROBLEM_FIELDS, Row
from smbench.study.study import Study
from smbench.study.worst.finding import SearchResult

_RATIO_FIELDS = "ratio", "ratio_low", "ratio_high"


@dataclass(frozen=True, repr=False)
class WorstCase:
    """The worst graph that a search found for an algorithm, and the algorithm's result on it.

    `worst` returns one, and printing it gives the command's text. The search picks the graph that
    looked worst, which is partly luck. So the figures here come from new trials and new random
    generators, which the search never saw.

    Example:
        >>> import smbench
        >>> case = smbench.worst("greedy", degree=1, vertices=4, candidates=4, trials=5, debug=True)
        >>> case.ok, case.rows[0].sparsifier
        (True, 'greedy')
        >>> smbench.load_graph(case.graph).n <= 4
        True
    """

    _search: SearchResult
    """All that the search found and measured."""
    graph: str | None
    """The graph's file, or its SPEC if no folder was given. `run` reads either.

    It is ``None`` if an algorithm failed on every graph.
    """
    failures: list[dict[str, str]] = field(default_factory=list)
    """A record for each way in which an algorithm failed during the search.

    It has the ``status``, the ``message``, and the simplest ``graph`` found that fails so.
    """

    @property
    def rows(self) -> list[Row]:
        """The algorithm's row on the worst graph, and then its rival's if it has one."""
        return self._search.rows

    @property
    def ratio(self) -> float | None:
        """The algorithm's ratio on the worst graph, or ``None`` if it could not be measured."""
        return self.rows[0].ratio if self.rows else None

    @property
    def ok(self) -> bool:
        """Whether no algorithm failed, in the search or on the worst graph."""
        return not self.failures and all(row.status == "ok" for row in self.rows)

    @property
    def sentence(self) -> str:
        """A sentence that gives each algorithm's ratio, and describes the graph."""
        blocks = self._search.blocks
        if not blocks:
            return "No graph could be measured, as an algorithm failed on each."
        ratios = [
            f"{row.label} keeps {words.ratio(row)} ({words.interval(row)})"
            for row in self.rows
            if row.ratio is not None
        ]
        outcome = " and ".join(ratios) or "Nothing could be measured"
        return f"{outcome} on a graph of {blocks.describe()}."

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, as ``--json`` prints it.

        Returns:
            A dictionary with the ``graph``, its SPEC as ``recipe``, its size and the settings. It
            has the ``ratio``, the ``rival_ratio`` and their ``difference``, each with an interval,
            and the number of ``candidates`` that were tried. What was not measured is ``None``.

        Example:
            >>> import smbench
            >>> case = smbench.worst("greedy", vertices=4, candidates=4, trials=5, debug=True)
            >>> record = case.to_dict()
            >>> record["sparsifier"], record["degree_limit"]
            ('greedy', 10)
        """
        blocks = self._search.blocks
        record: dict[str, Any] = {
            "graph": self.graph,
            "recipe": str(blocks) if blocks else None,
            "vertices": blocks.n if blocks else None,
            "edges": blocks.m if blocks else None,
            "description": self.sentence,
        }

        algorithm = self.rows[0] if self.rows else None
        record["sparsifier"] = algorithm.label if algorithm else None
        for key in *_RATIO_FIELDS, *PROBLEM_FIELDS, *LIMIT_FIELDS.values():
            record[key] = getattr(algorithm, key) if algorithm else None

        rival = self.rows[1] if len(self.rows) > 1 else None
        record["rival"] = rival.label if rival else None
        for key in _RATIO_FIELDS:
            record[f"rival_{key}"] = getattr(rival, key) if rival else None

        difference = self._search.difference
        interval = difference.interval if difference else None
        value, low, high = interval or (None, None, None)
        return record | {
            "difference": value,
            "difference_low": low,
            "difference_high": high,
            "candidates": self._search.tried,
            "failures": self.failures,
            "rows": [row.to_dict() for row in self.rows],
        }

    def plot(self) -> Any:
        """Return a diagram of the graph, with the tests that each algorithm makes on it.

        Returns:
            A matplotlib figure with a panel for each of the `rows`, or ``None`` if there is no
            graph.

        Example:
            >>> import smbench
            >>> case = smbench.worst("greedy", vertices=4, candidates=4, trials=5, debug=True)
            >>> len(case.plot().axes)
            2
        """
        from smbench.reports.block_diagram import block_diagram

        search = self._search
        if not search.blocks:
            return None
        return block_diagram(search.blocks, self.rows, search.tests)

    def __repr__(self) -> str:
        return "\n\n".join(map(printable, self._paragraphs()))

    def _paragraphs(self) -> Iterator[str]:
        yield self.sentence
        if self.rows:
            if verdict := self._verdict_against_rival():
                yield verdict
            yield self._how_it_was_found()
        if command := self._command_to_repeat():
            yield f"To measure it again: {command}"

        for row in self.rows:
            if row.status != "ok":
                yield f"{row.label}: {row.status}: {row.message}"
        for failure in self.failures:
            yield f"Found a fault on {failure['graph']}: {failure['status']}: {failure['message']}"

    def _verdict_against_rival(self) -> str | None:
        """Return whether the algorithm is behind its rival, if the two could be compared."""
        difference = self._search.difference
        if not difference or not difference.interval:
            return None
        label = self.rows[0].label
        size = unsigned_difference(difference.interval)
        if difference.verdict == "worse":
            return (
                f"{label} is {size} behind, "
                "so that much is lost by the algorithm and not by the budget."
            )
        if difference.verdict == "better":
            return f"{label} is even {size} ahead of its rival there."
        return "The two do not differ beyond chance."

    def _how_it_was_found(self) -> str:
        row = self.rows[0]
        tried = plural(self._search.tried, "graph")
        return (
            f"This is the worst of {tried} tried at {row.limits}, {words.setting(row)}, "
            "measured on fresh trials. "
            "A search is evidence, and no proof that there is no worse graph."
        )

    def _command_to_repeat(self) -> str | None:
        """Return the `smbench run` that gives the rows again, if a command line can say it.

        It cannot name an algorithm, a truth or rules that were given as Python objects.
        """
        study = self._search.study
        if not study:
            return None
        plugins = (*study.sparsifiers, *study.truth, *study.rules)
        if not all(isinstance(plugin, str) for plugin in plugins):
            return None

        command = ["smbench", "run", "-g", str(self.graph)]
        given = study.record()
        defaults = Study().record()
        for name in "sparsifiers", *SEARCH_SETTINGS:
            # A setting that is not `repeated` says only how the run was carried out, like --jobs.
            if SETTINGS[name].repeated and given[name] != defaults[name]:
                command += _flags(name, given[name])
        return shlex.join(command)


def _flags(setting: str, given: object) -> Iterator[str]:
    """Yield the words of a command line that give a setting its value, or its list of values."""
    flag = f"--{singular(setting).replace('_', '-')}"
    values = given if isinstance(given, list) else [given]
    for value in values:
        yield flag
        if value is not True:  # a switch takes no value
            yield str(value)
