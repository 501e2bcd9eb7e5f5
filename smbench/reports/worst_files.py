"""The folder of `worst`."""

import io
import json
from pathlib import Path

from smbench.files.output_folder import OutputFolder
from smbench.files.outputs import Outputs
from smbench.model.blocks import Blocks
from smbench.reports import figure_files
from smbench.reports.worst import WorstCase
from smbench.study.study import Study
from smbench.study.worst.finding import Found
from smbench.study.worst.search import MOST_FAILURES

GRAPH = "worst.graphml"
_FAILURES = [f"failure-{number}.graphml" for number in range(1, MOST_FAILURES + 1)]


class WorstFiles:
    """Without a path it writes nothing, and graphs go by their SPECs."""

    def __init__(self, path: Path | None, outputs: Outputs, study: Study) -> None:
        self._folder = None if path is None else OutputFolder(path, outputs)
        self._study = study
        self._kept: Blocks | None = None
        if self._folder:
            self._folder.check(
                [GRAPH, *_FAILURES, "worst.json", "worst.txt", *figure_files("worst")]
            )

    def keep(self, blocks: Blocks) -> None:
        if self._folder and blocks != self._kept:
            note = (
                f"The worst graph so far, not yet measured, has {blocks.describe()}.\n\n{blocks}\n"
            )
            self._folder.write({GRAPH: self._graphml(blocks), "worst.txt": note.encode()})
            self._kept = blocks

    def finish(self, found: Found) -> WorstCase:
        graphs = {
            name: failure.probe.blocks
            for name, failure in zip(_FAILURES, found.failures, strict=False)
        }
        failures = [
            {
                "graph": self._place(name, graphs[name]),
                "status": failure.status,
                "message": failure.message,
            }
            for name, failure in zip(graphs, found.failures, strict=True)
        ]
        case = WorstCase(
            found, self._place(GRAPH, found.blocks) if found.blocks else None, failures
        )
        if not self._folder:
            return case
        texts = {
            "worst.json": json.dumps(case.to_dict(), indent=1, allow_nan=False),
            "worst.txt": repr(case),
        }
        files = {
            name: f"{text}\n".encode(errors="backslashreplace") for name, text in texts.items()
        }
        if found.blocks:
            from smbench.reports.figures import render

            graphs[GRAPH] = found.blocks
            files |= render("worst", case.plot())
        self._folder.write(files | {name: self._graphml(blocks) for name, blocks in graphs.items()})
        return case

    def _place(self, name: str, blocks: Blocks) -> str:
        return str(self._folder.path / name if self._folder else blocks)

    def _graphml(self, blocks: Blocks) -> bytes:
        """With the chances that were given, so that `run` needs no flag for them."""
        import networkx

        (pv,), (pe,) = self._study.pv or [None], self._study.pe or [None]
        graph = blocks.graph().replace(p_vertex=pv, p_edge=pe)
        copy = graph.to_networkx()
        networkx.set_node_attributes(
            copy, dict(zip(graph.labels, graph.column("kind"), strict=True)), "kind"
        )
        networkx.write_graphml_xml(copy, file := io.BytesIO(), named_key_ids=True)
        return file.getvalue()
