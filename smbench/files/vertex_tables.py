"""The list, in a folder of exported graphs, of which table has each graph's vertices.

A table of edges cannot hold chances of the vertices, altruists, or vertices without an edge. They
are in a second table, which the option ``vertices=`` names. One option cannot name a table for each
file of a folder, and readers do not guess by the files' names. So `export` lists the tables in a
hidden file, and `study/instances.py` reads the list.
"""

import json
import os
from collections.abc import Mapping
from pathlib import Path

from smbench.base.errors import InputError
from smbench.files.writing import write_text

LIST_NAME = ".smbench-vertices.json"


def vertex_tables_in(folder: Path) -> dict[str, str]:
    """Return by a graph file's name that of its table of vertices. Most folders list none."""
    file = folder / LIST_NAME
    if not os.path.isfile(file):  # noqa: PTH113 - Path would raise on an overlong name
        return {}
    try:
        tables = dict(json.loads(file.read_bytes())["vertices"])
        are_in_the_folder = all(Path(table).name == table for table in tables.values())
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        are_in_the_folder = False
    if not are_in_the_folder:
        raise InputError(f"{file} is damaged; delete it, and export the graphs again")
    return tables


def save_vertex_tables(folder: Path, tables: Mapping[str, str]) -> None:
    """Write the list that `vertex_tables_in` reads."""
    write_text(folder / LIST_NAME, json.dumps({"vertices": tables}, indent=1) + "\n")
