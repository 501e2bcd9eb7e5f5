"""Turning the SPEC of a graph into the graph, through a source or a file format.

A SPEC such as ``kidney:pairs=64`` names a *source*. Any other names a file, whose *format* is
recognized or is given by ``:format=``. `graph_maker` checks the SPEC at once, and returns a call
that makes the graph later, so that a study can refuse a wrong SPEC before it does any work.
"""

import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import numpy as np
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
from smbench.model.history_notes import with_history_noted
from smbench.model.loans import independent_copy
from smbench.model.unit_weights import UNIT_WEIGHTS
from smbench.registry.discovery import BUILT_IN_PREFIX, Registry, describe_with_place
from smbench.registry.kinds import Component, Format, Source
from smbench.registry.parameters import Parameter
from smbench.registry.scopes import Scope
from smbench.registry.specs import Spec

log = logging.getLogger("smbench")

GraphMaker = Callable[[], Graph]
"""A call that makes a graph whose SPEC has been checked."""

# The options that the harness handles itself, for every source and for every format.
_SOURCE_OPTIONS = {"seed": Parameter("seed", Annotated[int, Ge(0)], None)}
_FILE_OPTIONS = {
    "format": Parameter("format", str, None),
    "priority": Parameter("priority", str, None),
    "encoding": Parameter("encoding", str, None),
    "max_vertices": Parameter("max_vertices", Annotated[int, Ge(1)], MAX_VERTICES),
    "max_edges": Parameter("max_edges", Annotated[int, Ge(1)], MAX_EDGES),
}
# Every format takes `weight=unit`. Other values of that option are a format's own affair.
_UNIT_OPTION = {"weight": Parameter("weight", str, None)}


def graph_maker(
    spec: Spec, registry: Registry, seed: int, folder: Path = Path()
) -> tuple[Component, GraphMaker]:
    """Check a SPEC, and return its source or format, and a call that makes its graph.

    A source draws from ``seed``, unless the SPEC has its own. Paths are relative to ``folder``, and
    the path ``-`` is the standard input.
    """
    if source := source_named(spec, registry):
        _, make = _source_maker(source, registry.origins[source].scope, spec, seed)
        return source, make

    sources = registry.all(Source)
    path = spec.name if spec.name == "-" else located(folder, spec.name)
    # Unlike Path.exists, this does not raise on an overlong name.
    if path != "-" and not os.path.exists(path):  # noqa: PTH110
        name, colon, _ = spec.name.partition(":")
        if colon and name in sources:
            raise InputError(f"{spec.name}: parameters are written {name}:key=value")
        looks_like_path = any(sign in spec.name for sign in "./\\")
        if not looks_like_path:
            raise InputError(f"no such file, and {unknown('source', spec.name, sources)}")
    return _file_maker(path, spec, registry, folder)


def source_named(spec: Spec, registry: Registry) -> Source | None:
    """Return the source that a SPEC names, or ``None`` if it is to be taken for a file."""
    plain_name = spec.name.removeprefix(BUILT_IN_PREFIX)
    if spec.name in registry.all(Source) or plain_name in registry.built_in.all(Source):
        return registry.find(Source, spec.name)
    return None


def randomness_check(
    source: Source, spec: Spec, registry: Registry, seed: int
) -> Callable[[], bool]:
    """Check a SPEC, and return a call that says whether its source uses the random generator.

    That call makes the graph to find out.
    """
    rng, make = _source_maker(source, registry.origins[source].scope, spec, seed)

    def uses_generator() -> bool:
        before = _state_of(rng)
        make()
        return _state_of(rng) != before

    return uses_generator


def _state_of(rng: np.random.Generator) -> str:
    """Return a text that changes when a generator draws a number, or spawns another generator."""
    return f"{rng.bit_generator.state} {rng.bit_generator.seed_seq}"


def is_public(spec: Spec, registry: Registry) -> bool:
    """Return whether anyone can make the graph, as its SPEC names a built-in source and no file."""
    source = registry.all(Source).get(spec.name)
    if source is None or not registry.origins[source].builtin:
        return False
    try:
        params = source_parameters(source, spec)
    except InputError:
        return False
    return not _names_a_file(params)


def source_parameters(source: Source, spec: Spec) -> dict[str, Any]:
    """Return the values of the parameters that a source's SPEC gives, ``seed`` among them."""
    return source.parse(spec.options, _SOURCE_OPTIONS)


def _names_a_file(params: dict[str, Any]) -> bool:
    return any(isinstance(value, Path) for value in params.values())


def _source_maker(
    source: Source, scope: Scope, spec: Spec, seed: int
) -> tuple[np.random.Generator, GraphMaker]:
    """Check the SPEC of a source, and return its generator and a call that makes its graph."""
    params = source_parameters(source, spec)
    if params.get("seed") is not None:
        seed = params["seed"]
    if "seed" not in source.parameters:  # then the option was only for the harness
        params.pop("seed", None)

    # A built-in source must give the same graph whether or not its name has the prefix.
    rng = generator_of(seed, "source", source.name.removeprefix(BUILT_IN_PREFIX))
    return rng, lambda: _call_plugin(source, scope, rng, params, name=str(spec), place=str(spec))


def _file_maker(
    path: str | Path, spec: Spec, registry: Registry, folder: Path
) -> tuple[Component, GraphMaker]:
    """Check the SPEC of a file, and return its format and a call that reads its graph."""
    file_options = {
        key: _FILE_OPTIONS[key].parse(text)
        for key, text in spec.options.items()
        if key in _FILE_OPTIONS
    }
    format_name = file_options.pop("format", None)
    priority = file_options.pop("priority", None)
    file = InputFile(path, **file_options)

    has_unit_weights = spec.options.get("weight") == "unit"
    harness_options = (_FILE_OPTIONS | _UNIT_OPTION) if has_unit_weights else _FILE_OPTIONS
    if format_name:
        file_format = registry.find(Format, format_name)
    else:
        file_format = _recognize(file, registry, spec.options.keys() - harness_options)

    options = file_format.parse(spec.options, harness_options)
    given = {key for key, value in options.items() if value is not None}
    # A workbook has no encoding, but a further file that an option names may have one.
    if "encoding" in given and is_zip(file) and not _names_a_file(options):
        raise file.error("the option encoding cannot be used, as this is a workbook")

    params = {}
    for key, value in options.items():
        if key in file_format.parameters:
            params[key] = located(folder, value) if isinstance(value, Path) else value

    file_name = "stdin" if path == "-" else Path(path).name
    name = str(Spec(file_name, spec.options))
    scope = registry.origins[file_format].scope

    def read() -> Graph:
        with holding(UNIT_WEIGHTS, has_unit_weights):
            graph = _call_plugin(file_format, scope, file, params, name=name, place=file.name)
        return _finish_reading(graph, file, priority, given)

    return file_format, read


def _finish_reading(graph: Graph, file: InputFile, priority: str | None, given: set[str]) -> Graph:
    """Check the size of a file's graph, and add the priorities and the remarks on the file.

    ``given`` has the names of the user's options. A warning that asks for one of those is dropped.
    """
    file.check_size(graph.n, graph.m)
    try:
        if priority:
            graph = with_priority(graph, priority)
        graph = _with_remarks(graph, file.notes)
    except InputError as error:
        raise error.within(file.name) from None

    notes = [*graph.notes, *_notes_on_unread_columns(graph)]
    return graph.replace(notes=notes, warnings=unsettled(graph.warnings, given))


def _notes_on_unread_columns(graph: Graph) -> list[str]:
    """Return a note that names the unread columns of the vertices, if there are any."""
    unread = list(unread_columns_of(graph))
    if not unread:
        return []

    numeric = []
    for name in unread:
        filled_cells = set(graph.vertex_data[name]) - {""}
        if filled_cells and all(map(looks_numeric, filled_cells)):
            numeric.append(name)

    advice = f"; :priority= can add {numeric[0]!r} to the weights" if numeric else ""
    return [f"the vertex columns {', '.join(map(repr, unread))} change no edge or weight{advice}"]


def _recognize(file: InputFile, registry: Registry, options: set[str]) -> Format:
    """Return the format of a file. ``options`` names the SPEC's options that it must handle.

    The first of these counts: a user's format with the file's ending, a format that detects the
    contents, a built-in format with the ending, and a format that offers to read anything.
    """
    # The user's formats were loaded last, and come first here.
    formats = list(reversed(registry.all(Format).values()))
    by_ending = [format for format in formats if file.suffix in format.suffixes]
    if by_ending and not registry.origins[by_ending[0]].builtin:
        return by_ending[0]

    by_contents = [format for format in formats if _detects(format, file, options)]
    for_anything = [format for format in formats if "*" in format.suffixes]
    candidates = [*by_contents, *by_ending, *for_anything]
    if not candidates:
        raise file.error("no installed format reads this file")
    return candidates[0]


def _detects(format: Format, file: InputFile, options: set[str]) -> bool:
    """Return whether a format knows the file by its contents."""
    try:
        if format.detect and format.detect(file.head()):
            return True
        # `claims` judges by the file's shape alone. That is weaker evidence than the user's giving
        # an option which this format does not have.
        has_all_options = options <= format.parameters.keys()
        return bool(format.claims and has_all_options and format.claims(file))
    except Exception:  # another format may well read the file
        return False


def _call_plugin(
    plugin: Component, scope: Scope, argument: Any, params: dict[str, Any], *, name: str, place: str
) -> Graph:
    """Call a source or a format, and return its graph under ``name``, with what it remarked.

    ``argument`` is the random generator or the file. An `InputError` gets ``place`` put before it.
    """
    with collecting_notes() as remarks, scope.entered():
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
    if scope.is_users:
        # The plugin may have kept the graph, and may change it when it makes the next.
        graph = independent_copy(graph)
    graph = _with_remarks(graph.replace(name=name), remarks)
    return with_history_noted(graph)


def _with_remarks(graph: Graph, remarks: list[str]) -> Graph:
    """Return the graph with further remarks first: doubts as warnings, and the rest as notes."""
    doubts = [remark for remark in remarks if isinstance(remark, Doubt)]
    notes = [remark for remark in remarks if not isinstance(remark, Doubt)]
    return graph.replace(notes=[*notes, *graph.notes], warnings=[*doubts, *graph.warnings])


def announce_warnings(graph: Graph) -> None:
    """Log each of a graph's warnings, after its name."""
    for warning in graph.warnings:
        log.warning("%s: %s", graph.name, warning)


def find_writer(path: Path, registry: Registry, name: str | None) -> Callable[..., object]:
    """Return the function that writes the format ``name``, or else that of the path's ending."""
    by_name: dict[str, Callable[..., object]] = {}
    by_ending: dict[str, Callable[..., object]] = {}
    for format in registry.all(Format).values():
        if format.write:
            by_name[format.name] = format.write
            by_ending |= {suffix: format.write for suffix in format.suffixes if suffix != "*"}

    if name:
        if name not in by_name:
            raise InputError(unknown("format to write", name, by_name))
        return by_name[name]
    if path.suffix.lower() not in by_ending:
        raise InputError(unknown("ending", path.suffix, by_ending))
    return by_ending[path.suffix.lower()]


def format_and_ending(registry: Registry, name: str) -> tuple[Format, str]:
    """Return the format in which to write a folder of graphs, and the ending of its files.

    ``name`` is that of a format, or else an ending without its dot, such as ``xlsx``.
    """
    writable = [format for format in registry.all(Format).values() if format.write]
    choices = {}
    for format in writable:
        for suffix in _endings_of(format):
            choices[suffix.removeprefix(".")] = format, suffix
    for format in writable:
        usual_ending = next(iter(_endings_of(format)), f".{format.name}")
        choices[format.name] = format, usual_ending

    if name not in choices:
        raise InputError(unknown("format to write", name, choices))
    return choices[name]


def _endings_of(format: Format) -> list[str]:
    return [suffix for suffix in format.suffixes if suffix != "*"]


def graph_of(item: Any, registry: Registry) -> Graph:
    """Return a graph of any library, or a data frame, as a `Graph`."""
    is_data_frame = hasattr(item, "to_csv") and hasattr(item, "columns")
    return _read_data_frame(item, registry) if is_data_frame else as_graph(item)


def _read_data_frame(frame: Any, registry: Registry) -> Graph:
    """Read a data frame as its CSV file would be read."""
    # The index of a matrix names its rows. That of a table of edges only counts them.
    is_matrix = list(frame.index) == list(frame.columns) or frame.index.dtype.kind not in "iu"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data frame")
        frame.to_csv(path, index=is_matrix)
        spec = Spec(path.name, {"format": "csv"})
        try:
            _, read = _file_maker(path, spec, registry.built_in, Path())
            return read().replace(name=path.name)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "the data frame as CSV")) from None
