"""The graphs of a study, each with its family: seeds of one SPEC, files of one pattern, or a named list."""

import glob
import logging
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from smbench.base.errors import InputError, some_of
from smbench.files.input_file import located
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Source
from smbench.registry.specs import Spec, expand

log = logging.getLogger("smbench")
_NO_GRAPH = re.compile(r"(?i)\..*|(readme|licen[sc]e).*|.*\.(md|py|toml|pdf|png)|.*\.vertices\.\w+")
_COMPANIONS = {".ndds": ".input", ".dat": ".wmd"}


class Instance(NamedTuple):
    graph: Any
    """A `Spec`, or an object."""
    name: str | None = None
    family: str | None = None


def instances_of(item: Any, registry: Registry, folder: Path) -> Iterator[Instance]:
    if isinstance(item, Mapping):
        for name, value in item.items():
            members = (
                value if isinstance(value, Sequence) and not isinstance(value, str) else [value]
            )
            found = [
                instance
                for member in members
                for instance in instances_of(member, registry, folder)
            ]
            for number, instance in enumerate(found, 1):
                yield Instance(
                    instance.graph, f"{name} {number}" if len(found) > 1 else str(name), str(name)
                )
    elif not isinstance(item, str | os.PathLike):
        yield Instance(item)
    else:
        for spec in expand(os.fspath(item)):
            files = (
                None
                if spec.name in registry.all(Source) or spec.name == "-"
                else _files(spec.name, folder)
            )
            if files is None:
                yield Instance(spec)
            else:
                yield from (Instance(Spec(file, spec.options), None, str(spec)) for file in files)


def _files(name: str, folder: Path) -> list[str] | None:
    """Those of a pattern or a folder, in natural order; ``None`` if it is neither."""
    path, name = located(folder, name), os.path.expanduser(name).replace("\\", "/")  # noqa: PTH111
    is_folder = os.path.isdir(path)  # noqa: PTH112 - Path's raises on an overlong name
    if not is_folder and (os.path.exists(path) or not re.search(r"[*?\[]", name)):  # noqa: PTH110
        return None
    pattern = f"{glob.escape(name)}/*" if is_folder else name
    found = {
        file
        for file in glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
        if (folder / file).is_file()
    }

    def is_graph(file: Path) -> bool:
        goes_with_another = (
            file.suffix in _COMPANIONS and str(file.with_suffix(_COMPANIONS[file.suffix])) in found
        )
        return not goes_with_another and not _NO_GRAPH.fullmatch(file.name)

    if not (graphs := [file for file in found if is_graph(Path(file))]):
        raise InputError(
            f"{name}: "
            + ("the folder has no graph file" if is_folder else "no file matches the pattern")
        )
    if others := sorted(Path(file).name for file in found.difference(graphs)):
        log.info("%s: left out %s", name, some_of(others, 5))
    return sorted(graphs, key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(20), file))
