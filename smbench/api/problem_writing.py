"""Writing problems as a program reads them, for ``export --format protocol``.

This is no `Format` plugin, because a problem has limits besides its graph, and is never read back.
"""

from collections.abc import Iterable
from pathlib import Path

from smbench.files.exporting import exporting
from smbench.files.outputs import Outputs
from smbench.model.graph import Graph
from smbench.model.history import has_times
from smbench.model.history_columns import WILL_FAIL, columns_called
from smbench.model.limits import Limits, with_implied_queries
from smbench.registry.programs.protocol import SEED_LIMIT, problem_text

PROTOCOL_FORMAT = "protocol"


def write_problems(
    graphs: Iterable[Graph], limits: Limits, seed: int, path: Path, outputs: Outputs
) -> list[str]:
    """Write one problem for each graph into one file, as a study would send them in turn.

    Return notes on what the file lacks.
    """
    lacks_a_history = False
    limits = with_implied_queries(limits)
    with exporting(path, outputs) as draft, draft.open("wb") as file:
        for graph in graphs:
            file.write(problem_text(graph, limits, seed % SEED_LIMIT))
            if has_times(graph) or columns_called(graph.edge_data, WILL_FAIL):
                lacks_a_history = True
    return ["a problem has no history: no times, and no known outcomes"] if lacks_a_history else []
