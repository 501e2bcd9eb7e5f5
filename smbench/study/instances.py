"""Listing the graphs that a study's setting ``graphs`` stands for, without loading any.

One item of that setting may stand for many graphs, which are its *instances*. Reports average over
the instances of a *family*. That is the seeds of one SPEC, the files of one pattern or folder, or a
list that a dictionary has under one name. `grid.py` loads the instances.
"""

import glob
import itertools
import logging
import os
import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from collections.abc import Set as AbstractSet
from pathlib import Path
from typing import Any, NamedTuple

from smbench.base.errors import InputError, some_of
from smbench.files.input_file import located
from smbench.files.vertex_tables import vertex_tables_in
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Source
from smbench.registry.specs import Spec, count, expand, options_of

log = logging.getLogger("smbench")

_NOT_A_GRAPH = re.compile(
    r"(?i)\..*|(readme|licen[sc]e).*|.*\.(md|py|toml|pdf|png)|.*\.vertices\.\w+"
)
"""The names of files that are no graphs: hidden files, documents, code, and tables of vertices."""
_MAIN_SUFFIX_OF = {".ndds": ".input", ".dat": ".wmd"}
"""Some formats have a main file and a companion. This maps the companion's suffix to the main's."""

_MOST_NAMED = 5
"""How many of the files that were left out a message names."""
_PADDED_DIGITS = 20
"""Numbers in file names are padded to this width, so that they sort by their values."""


class Instance(NamedTuple):
    """One graph of a study, which has not been loaded."""

    graph: Any
    """A `Spec`, or an object from Python."""
    name: str | None = None
    """The name that a dictionary gave it. Otherwise it is named when it is loaded."""
    family: str | None = None
    """The name of its family. If this is ``None``, that is its own name without any seed."""
    is_fixed: bool = False
    """Whether ``--fresh`` found that no seed changes it. See `fresh_graphs.py`."""


def without_repeats(instances: Iterable[Instance]) -> Iterator[Instance]:
    """Yield some instances, but a SPEC only once under each name."""
    seen: set[tuple[str, str | None]] = set()
    for instance in instances:
        if isinstance(instance.graph, Spec):
            spec_and_name = (str(instance.graph), instance.name)
            if spec_and_name in seen:
                continue
            seen.add(spec_and_name)
        yield instance


def distinct_name(instance: Instance, own_name: str | None, taken: Container[str]) -> str:
    """Return the name of an instance in a study, which is none of those ``taken``.

    ``own_name`` is the name of the loaded graph, or ``None`` if that could not be made.
    """
    name = instance.name or own_name or ""
    # A graph goes by its own name if no other has that, and otherwise by its SPEC.
    has_free_name = own_name is not None and own_name not in taken
    if isinstance(instance.graph, Spec) and not instance.name and not has_free_name:
        name = str(instance.graph)

    if name not in taken:
        return name
    numbered = (f"{name} ({number})" for number in itertools.count(2))
    return next(candidate for candidate in numbered if candidate not in taken)


def instances_of(item: Any, registry: Registry, folder: Path) -> Iterator[Instance]:
    """Yield the instances that one item of ``graphs`` stands for.

    Args:
        item: A SPEC, a path, an object, or a dictionary from names to those or to lists of those.
        folder: What paths are relative to.
    """
    if isinstance(item, Mapping):
        for name, members in item.items():
            yield from _named_instances(name, members, registry, folder)
    elif isinstance(item, str | os.PathLike):
        for spec in expand(os.fspath(item)):
            yield from _instances_of_spec(spec, registry, folder)
    else:
        yield Instance(item)


def is_collection(item: Any, registry: Registry) -> bool:
    """Return whether a value of ``graphs`` is a list, a dictionary, a grid, a pattern or a folder.

    It may still stand for only one graph.
    """
    if not isinstance(item, str | os.PathLike):
        return isinstance(item, Mapping | Sequence | AbstractSet)
    text = os.fspath(item)
    if count(text) > 1:
        return True
    name, _ = options_of(text)
    is_file_or_source = os.path.isfile(text) or name in registry.all(Source)  # noqa: PTH113
    pattern = None if is_file_or_source else _pattern_of(name, Path())
    if pattern is None:
        return False
    graphs, _ = files_matching(pattern, Path())
    return bool(graphs)  # otherwise it may be a misspelt file


def _named_instances(
    name: Any, members: Any, registry: Registry, folder: Path
) -> Iterator[Instance]:
    """Yield the family that a dictionary has under one name. Several instances are numbered."""
    if isinstance(members, str) or not isinstance(members, Sequence):
        members = [members]
    instances: list[Instance] = []
    for member in members:
        instances += instances_of(member, registry, folder)

    for number, instance in enumerate(instances, 1):
        instance_name = f"{name} {number}" if len(instances) > 1 else str(name)
        yield Instance(instance.graph, instance_name, family=str(name))


def _instances_of_spec(spec: Spec, registry: Registry, folder: Path) -> list[Instance]:
    """Return the one instance of a SPEC; or for a pattern or a folder, one for each file."""
    is_source_or_stdin = spec.name in registry.all(Source) or spec.name == "-"
    pattern = None if is_source_or_stdin else _pattern_of(spec.name, folder)
    if pattern is None:
        return [Instance(spec)]

    shown_name = _with_slashes(spec.name)
    graphs, other_files = files_matching(pattern, folder)
    if not graphs:
        is_folder = pattern != shown_name
        fault = "the folder has no graph file" if is_folder else "no file matches the pattern"
        raise InputError(f"{shown_name}: {fault}")

    table_of = {} if "vertices" in spec.options else _vertex_tables_of(graphs, folder)
    unused = set(map(Path, other_files)).difference(table_of.values())
    if unused:
        left_out = sorted(file.name for file in unused)
        log.info("%s: left out %s", shown_name, some_of(left_out, _MOST_NAMED))
    return [_instance_of_file(file, table_of.get(file), spec) for file in graphs]


def _instance_of_file(file: str, vertex_table: Path | None, family: Spec) -> Instance:
    """Return the instance of one of the files that the SPEC ``family`` stands for."""
    if vertex_table is None:
        return Instance(Spec(file, family.options), family=str(family))
    options = {**family.options, "vertices": str(vertex_table)}
    name = str(Spec(Path(file).name, family.options))  # without the table's long path
    return Instance(Spec(file, options), name, family=str(family))


def _vertex_tables_of(files: list[str], folder: Path) -> dict[str, Path]:
    """Return the table of vertices of each of these files for which `export` has listed one."""
    parents = {Path(file).parent for file in files}
    tables_by_parent = {parent: vertex_tables_in(folder / parent) for parent in parents}
    table_of = {}
    for file in files:
        path = Path(file)
        if table_name := tables_by_parent[path.parent].get(path.name):
            table_of[file] = path.with_name(table_name)
    return table_of


def _pattern_of(name: str, folder: Path) -> str | None:
    """Return a pattern for the files that a name stands for, if it is a pattern or a folder."""
    path = located(folder, name)
    name = _with_slashes(name)
    # The methods of `Path` would raise on an overlong name.
    if os.path.isdir(path):  # noqa: PTH112
        return f"{glob.escape(name)}/*"
    if not os.path.exists(path) and re.search(r"[*?\[]", name):  # noqa: PTH110
        return name
    return None


def _with_slashes(name: str) -> str:
    """Return a path or a pattern as `glob` takes it, which also means with ``~`` expanded."""
    return os.path.expanduser(name).replace("\\", "/")  # noqa: PTH111


def files_matching(pattern: str, folder: Path) -> tuple[list[str], set[str]]:
    """Return the graph files that match a pattern, in natural order, and the other such files."""
    matches = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    files = {match for match in matches if (folder / match).is_file()}
    graphs = [file for file in files if _is_graph(Path(file), files)]
    return sorted(graphs, key=_natural_order), files.difference(graphs)


def _is_graph(file: Path, all_files: set[str]) -> bool:
    main_suffix = _MAIN_SUFFIX_OF.get(file.suffix)
    if main_suffix and str(file.with_suffix(main_suffix)) in all_files:
        return False
    return not _NOT_A_GRAPH.fullmatch(file.name)


def _natural_order(file: str) -> str:
    """Return a key for sorting, by which "pool2" comes before "pool10"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(_PADDED_DIGITS), file)
