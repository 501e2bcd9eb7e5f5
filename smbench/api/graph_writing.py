"""Writing the files of `export`: one graph to a file, or each of several into a folder.

A format first writes *drafts* into a temporary folder. `files/exporting.py` then puts them all in
place, or none if one would replace a file that is not ours.
"""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from smbench.base.errors import plural, some_of
from smbench.base.notes import collecting_notes
from smbench.files.exporting import exporting
from smbench.files.outputs import Outputs
from smbench.files.vertex_tables import save_vertex_tables, vertex_tables_in
from smbench.files.writing import make_folder, write_table
from smbench.model.graph import Graph
from smbench.model.terms import export_notes
from smbench.registry.kinds import Format
from smbench.study.instances import files_matching

TABLE_FORMAT = "csv"
"""The format of edge lists, which keeps the vertices in a second table. It is the default."""

_LONGEST_STEM = 100  # characters; with a folder and the endings, this suits every system
_MOST_NAMED = 3


def write_file(
    graph: Graph, path: Path, write: Callable[..., object], outputs: Outputs
) -> list[str]:
    """Write one graph with a format's function ``write``, and return the notes on it."""
    with collecting_notes() as notes, exporting(path, outputs) as draft:
        write(graph, draft)
    notes += export_notes(graph)

    # The writer worked in a temporary folder, so the paths in its notes must be corrected.
    draft_folder = str(draft.parent) + os.sep
    final_folder = str(path).removesuffix(path.name)
    return [note.replace(draft_folder, final_folder) for note in notes]


def write_folder(
    graphs: Iterable[Graph], count: int, folder: Path, format: Format, ending: str, outputs: Outputs
) -> list[str]:
    """Write a file for each of ``count`` graphs into a folder, and return the notes on them."""
    assert format.write
    tables = vertex_tables_in(folder)
    notes: list[str] = []
    file_names = []
    with _making(folder), exporting(folder / "graphs", outputs) as any_draft:
        for number, graph in enumerate(graphs, 1):
            draft = any_draft.with_name(_stem_of(graph, number, count) + ending)
            with collecting_notes() as writers_notes:
                format.write(graph, draft)
            file_names.append(draft.name)
            if format.name == TABLE_FORMAT:
                tables[draft.name] = _vertex_table(graph, draft).name
            else:  # the notes on a table only say how to read it with its vertices
                notes += [note.replace(str(draft.parent), str(folder)) for note in writers_notes]
            notes += export_notes(graph)
    if tables:
        save_vertex_tables(folder, tables)

    summary = f"{plural(count, 'graph')}: {some_of(file_names, _MOST_NAMED)}"
    if format.name == TABLE_FORMAT:
        summary += f"; each has its vertices in a table NAME.vertices{ending}"
    return [summary, *dict.fromkeys(notes), *_notes_on_other_graphs(folder, file_names)]


@contextmanager
def _making(folder: Path) -> Iterator[None]:
    """Make a folder if it is missing, and remove it again if nothing gets written there."""
    is_new = not os.path.exists(folder)  # noqa: PTH110 - Path would raise on an overlong name
    make_folder(folder)
    try:
        yield
    finally:
        if is_new:
            with suppress(OSError):  # it is not empty
                folder.rmdir()


def _stem_of(graph: Graph, number: int, count: int) -> str:
    """Return a file's name without its ending, such as ``03-kidney-pairs-100-seed-103``.

    The number keeps the files distinct and in order, whatever the graphs are called.
    """
    without_ending = re.sub(r"\.[A-Za-z]\w*(?=:|$)", "", graph.name)  # if it came from a file
    words = re.findall(r"[A-Za-z0-9]+", without_ending)
    padded_number = str(number).zfill(len(str(count)))
    return "-".join([padded_number, *words])[:_LONGEST_STEM]


def _vertex_table(graph: Graph, edge_list: Path) -> Path:
    """Return the table of the vertices beside an edge list, and write one if there is none.

    The format writes it only if a vertex has more to it than its edges. But it also keeps the
    vertices in their order, on which a run's trials depend.
    """
    table = edge_list.with_name(f"{edge_list.stem}.vertices{edge_list.suffix}")
    if not table.exists():
        write_table(table, ["id"], ([str(label)] for label in graph.labels))
    return table


def _notes_on_other_graphs(folder: Path, file_names: list[str]) -> list[str]:
    """Return a note if the folder has graph files besides these, as from an earlier export."""
    all_graphs, _ = files_matching("*", folder)
    written = set(file_names)
    others = [name for name in all_graphs if name not in written]
    if not others:
        return []
    return [f"whatever reads the folder will also take {some_of(others, _MOST_NAMED)} for graphs"]
