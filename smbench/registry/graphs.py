"""From a graph SPEC to a graph, through a source or a file format."""

import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge

from smbench.base.errors import InputError, PluginError, unknown
from smbench.base.notes import Doubt, collecting_notes, holding, unsettled
from smbench.base.seeds import generator_of
from smbench.files.input_file import MAX_EDGES, MAX_VERTICES, InputFile, located
from smbench.files.layout import looks_numeric
from smbench.files.workbook import is_zip
from smbench.model.assembly import as_graph
from smbench.model.derived import with_priority
from smbench.model.graph import Graph, unread_columns_of
from smbench.model.loans import independent_copy
from smbench.model.unit_weights import UNIT_WEIGHTS
from smbench.registry.discovery import BUILT_IN_PREFIX, Registry, describe_with_place
from smbench.registry.kinds import Component, Format, Source
from smbench.registry.parameters import Parameter
from smbench.registry.scopes import Scope
from smbench.registry.specs import Spec

_SOURCE_OPTIONS = {"seed": Parameter("seed", Annotated[int, Ge(0)], None)}
_FILE_OPTIONS = {
    "format": Parameter("format", str, None),
    "priority": Parameter("priority", str, None),
    "encoding": Parameter("encoding", str, None),
    "max_vertices": Parameter("max_vertices", Annotated[int, Ge(1)], MAX_VERTICES),
    "max_edges": Parameter("max_edges", Annotated[int, Ge(1)], MAX_EDGES),
}
_UNIT_OPTION = {"weight": Parameter("weight", str, None)}  # other values of it are a format's own

log = logging.getLogger("smbench")
Maker = Callable[[], Graph]


def graph_maker(
    spec: Spec, registry: Registry, seed: int, folder: Path = Path()
) -> tuple[Component, Maker]:
    """Check a SPEC, and return its plugin and a call that makes its graph. Paths are relative to ``folder``."""
    sources = registry.all(Source)
    if spec.name in sources or spec.name.removeprefix(BUILT_IN_PREFIX) in registry.built_in.all(
        Source
    ):
        source = registry.find(Source, spec.name)
        return source, _generator(source, registry.origins[source].scope, spec, seed)
    path = spec.name if spec.name == "-" else located(folder, spec.name)
    name, colon, _ = spec.name.partition(":")
    if path != "-" and not os.path.exists(path):  # noqa: PTH110 - Path.exists raises on an overlong name
        if colon and name in sources:
            raise InputError(f"{spec.name}: parameters are written {name}:key=value")
        if not any(sign in spec.name for sign in "./\\"):
            raise InputError(f"no such file, and {unknown('source', spec.name, sources)}")
    return _reader(path, spec, registry, folder)


def is_public(spec: Spec, registry: Registry) -> bool:
    """Whether anyone with smbench can make the graph from its SPEC: that names a built-in source, and no file."""
    source = registry.all(Source).get(spec.name)
    if source is None or not registry.origins[source].builtin:
        return False
    try:
        return not any(
            isinstance(value, Path) for value in source_parameters(source, spec).values()
        )
    except InputError:
        return False


def source_parameters(source: Source, spec: Spec) -> dict[str, Any]:
    """The values of those that the SPEC gives, with its ``seed``."""
    return source.parse(spec.options, _SOURCE_OPTIONS)


def _generator(source: Source, scope: Scope, spec: Spec, seed: int) -> Maker:
    params = source_parameters(source, spec)
    pinned = params.get("seed") if "seed" in source.parameters else params.pop("seed", None)
    rng = generator_of(
        seed if pinned is None else pinned, "source", source.name.removeprefix(BUILT_IN_PREFIX)
    )
    return lambda: _call(source, scope, rng, params, str(spec), str(spec))


def _reader(
    path: str | Path, spec: Spec, registry: Registry, folder: Path
) -> tuple[Component, Maker]:
    general = {
        key: _FILE_OPTIONS[key].parse(text)
        for key, text in spec.options.items()
        if key in _FILE_OPTIONS
    }
    named, priority = general.pop("format", None), general.pop("priority", None)
    file, is_unit = InputFile(path, **general), spec.options.get("weight") == "unit"
    shared = _FILE_OPTIONS | (_UNIT_OPTION if is_unit else {})
    reader = (
        registry.find(Format, named)
        if named
        else _recognize(file, registry, spec.options.keys() - shared)
    )
    params = reader.parse(spec.options, shared)
    given = {key for key, value in params.items() if value is not None}
    if (
        "encoding" in given
        and is_zip(file)
        and not any(isinstance(value, Path) for value in params.values())
    ):
        raise file.error("the option encoding cannot be used, as this is a workbook")
    params = {key: value for key, value in params.items() if key in reader.parameters}
    params |= {
        key: located(folder, value) for key, value in params.items() if isinstance(value, Path)
    }
    name = str(Spec("stdin" if path == "-" else Path(path).name, spec.options))
    scope = registry.origins[reader].scope

    def read() -> Graph:
        with holding(UNIT_WEIGHTS, is_unit):
            graph = _call(reader, scope, file, params, name, file.name)
        file.check_size(graph.n, graph.m)
        try:
            graph = _remarked(with_priority(graph, priority) if priority else graph, file.notes)
        except InputError as error:
            raise error.within(file.name) from None
        return graph.replace(
            notes=[*graph.notes, *_unread_notes(graph)], warnings=unsettled(graph.warnings, given)
        )

    return reader, read


def _unread_notes(graph: Graph) -> list[str]:
    """A note that names the unread columns of the vertices, and offers `:priority=` only for one of numbers."""
    if not (unread := list(unread_columns_of(graph))):
        return []
    filled = {name: set(graph.vertex_data[name]) - {""} for name in unread}
    numeric = [name for name, cells in filled.items() if cells and all(map(looks_numeric, cells))]
    advice = f"; :priority= can add {numeric[0]!r} to the weights" if numeric else ""
    return [f"the vertex columns {', '.join(map(repr, unread))} change no edge or weight{advice}"]


def _recognize(file: InputFile, registry: Registry, options: set[str]) -> Format:
    formats = list(registry.all(Format).values())[
        ::-1
    ]  # a user's plugin outranks the built-in ones
    claimed = [format for format in formats if file.suffix in format.suffixes]
    if claimed and not registry.origins[claimed[0]].builtin:
        return claimed[0]
    detected = (format for format in formats if _detects(format, file, options))
    catch_all = [format for format in formats if "*" in format.suffixes]
    if readers := [*detected, *claimed, *catch_all]:
        return readers[0]
    raise file.error("no installed format reads this file")


def _detects(format: Format, file: InputFile, options: set[str]) -> bool:
    """Options that a format does not have outweigh its claim, which rests on the file's shape alone."""
    try:
        if format.detect and format.detect(file.head()):
            return True
        return bool(format.claims and options <= format.parameters.keys() and format.claims(file))
    except Exception:  # another format may well read the file
        return False


def _call(
    plugin: Component, scope: Scope, argument: Any, params: dict[str, Any], name: str, place: str
) -> Graph:
    with collecting_notes() as notes, scope.entered():
        try:
            result = plugin.function(argument, **params)
        except InputError as error:
            raise error.within(place) from None
        except (Exception, SystemExit) as error:
            raise PluginError(
                f"{plugin.kind} {plugin.name} failed: {describe_with_place(error)}"
            ) from error
    try:
        graph = as_graph(result)
    except InputError as error:
        raise PluginError(f"{plugin.kind} {plugin.name}: {error}", "invalid") from None
    if scope.is_users:  # it may have kept the graph, and change it when it makes the next
        graph = independent_copy(graph)
    return _remarked(graph.replace(name=name), notes)


def _remarked(graph: Graph, remarks: list[str]) -> Graph:
    doubts = [remark for remark in remarks if isinstance(remark, Doubt)]
    notes = [remark for remark in remarks if not isinstance(remark, Doubt)]
    return graph.replace(notes=[*notes, *graph.notes], warnings=[*doubts, *graph.warnings])


def announce_warnings(graph: Graph) -> None:
    for warning in graph.warnings:
        log.warning("%s: %s", graph.name, warning)


def find_writer(path: Path, registry: Registry, name: str | None) -> Callable[..., object]:
    formats = {key: format for key, format in registry.all(Format).items() if format.write}
    by_suffix = {
        suffix: format for format in formats.values() for suffix in format.suffixes if suffix != "*"
    }
    format = formats.get(name) if name else by_suffix.get(path.suffix.lower())
    if format is None or format.write is None:
        raise InputError(
            unknown("format to write", name, formats)
            if name
            else unknown("ending", path.suffix, by_suffix)
        )
    return format.write


def graph_of(item: Any, registry: Registry) -> Graph:
    """A graph of any library, or a data frame, which is read as its CSV would be."""
    if not (hasattr(item, "to_csv") and hasattr(item, "columns")):
        return as_graph(item)
    is_matrix = list(item.index) == list(item.columns) or item.index.dtype.kind not in "iu"
    with tempfile.TemporaryDirectory() as folder:
        item.to_csv(path := Path(folder, "data frame"), index=is_matrix)
        try:
            _, read = _reader(path, Spec(path.name, {"format": "csv"}), registry.built_in, Path())
            return read().replace(name=path.name)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "the data frame as CSV")) from None
