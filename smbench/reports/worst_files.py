"""The output folder of `worst`, during the search and after it.

A search can be long, so the folder always holds the worst graph so far, in case it is stopped. At
the end it gets the result as text and as JSON, a figure, and a graph for each way in which an
algorithm failed. `api/worst.py` hands `WorstFiles.keep` to the search, and then calls `finish`. The
search describes each graph by a `Blocks`, whose text is a SPEC.
"""

import io
import json
from pathlib import Path

from smbench.files.output_folder import OutputFolder
from smbench.files.outputs import Outputs
from smbench.model.blocks import Blocks
from smbench.reports import figure_files
from smbench.reports.worst import WorstCase
from smbench.study.study import Study
from smbench.study.worst.finding import SearchResult
from smbench.study.worst.scoring import MOST_FAILURES

_GRAPH_FILE = "worst.graphml"
_JSON_FILE = "worst.json"
_TEXT_FILE = "worst.txt"
_FIGURE_NAME = "worst"
_FAILURE_FILES = [f"failure-{number}.graphml" for number in range(1, MOST_FAILURES + 1)]


class WorstFiles:
    """The writer of one search's files.

    Args:
        path: The folder. If it is ``None``, nothing is written, and graphs go by their SPECs.
        outputs: What decides which existing files may be replaced.
        study: The search's settings, whose chances are saved with each graph.

    Raises:
        InputError: If a file is in the way. It is checked here, before the search starts.
    """

    def __init__(self, path: Path | None, outputs: Outputs, study: Study) -> None:
        self._folder = None if path is None else OutputFolder(path, outputs)
        self._study = study
        self._last_kept: Blocks | None = None
        if self._folder:
            figures = figure_files(_FIGURE_NAME)
            self._folder.check([_GRAPH_FILE, *_FAILURE_FILES, _JSON_FILE, _TEXT_FILE, *figures])

    def keep(self, blocks: Blocks) -> None:
        """Save the worst graph so far, with a note that it has not been measured yet."""
        if not self._folder or blocks == self._last_kept:
            return
        note = f"The worst graph so far, not yet measured, has {blocks.describe()}.\n\n{blocks}\n"
        self._folder.write({_GRAPH_FILE: self._graphml(blocks), _TEXT_FILE: note.encode()})
        self._last_kept = blocks

    def finish(self, search: SearchResult) -> WorstCase:
        """Return the result of a finished search, and write its files."""
        graphs_by_file = {}
        failures = []
        for index, failure in enumerate(search.failures):
            file = _FAILURE_FILES[index]
            graphs_by_file[file] = failure.probe.blocks
            graph = self._path_or_spec(file, failure.probe.blocks)
            failures.append({"graph": graph, "status": failure.status, "message": failure.message})

        worst_graph = None
        if search.blocks:
            graphs_by_file[_GRAPH_FILE] = search.blocks
            worst_graph = self._path_or_spec(_GRAPH_FILE, search.blocks)

        case = WorstCase(search, worst_graph, failures)
        if self._folder:
            files = _files_describing(case)
            for file, blocks in graphs_by_file.items():
                files[file] = self._graphml(blocks)
            self._folder.write(files)
        return case

    def _path_or_spec(self, file: str, blocks: Blocks) -> str:
        """Return the text by which `run` can find a graph."""
        if self._folder:
            return str(self._folder.path / file)
        return str(blocks)

    def _graphml(self, blocks: Blocks) -> bytes:
        """Return a graph as GraphML, with the study's chances, so that `run` needs no flags."""
        import networkx

        # `worst` takes at most one value of each setting.
        (pv,) = self._study.pv or [None]
        (pe,) = self._study.pe or [None]
        graph = blocks.graph().replace(p_vertex=pv, p_edge=pe)

        exported = graph.to_networkx()
        kinds = dict(zip(graph.labels, graph.column("kind"), strict=True))
        networkx.set_node_attributes(exported, kinds, "kind")
        file = io.BytesIO()
        networkx.write_graphml_xml(exported, file, named_key_ids=True)
        return file.getvalue()


def _files_describing(case: WorstCase) -> dict[str, bytes]:
    """Return the JSON, the text and, if there is a graph, the figure, by their file names."""
    texts = {
        _JSON_FILE: json.dumps(case.to_dict(), indent=1, allow_nan=False),
        _TEXT_FILE: repr(case),
    }
    files = {name: f"{text}\n".encode(errors="backslashreplace") for name, text in texts.items()}
    if case.graph is not None:
        from smbench.reports.figures import render

        files |= render(_FIGURE_NAME, case.plot())
    return files
