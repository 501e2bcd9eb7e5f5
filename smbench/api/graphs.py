"""Loading, inspecting and exporting graphs.

`with_option_docs` documents the arguments that are flags too, from `base/command_options.py`.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import cast

from smbench.api.argument_types import Chance, GraphLike, PathLike, Plugins, Several
from smbench.api.arguments import costs_of, limits_of, load, registry_of
from smbench.api.graph_loading import GraphLoader
from smbench.api.graph_writing import TABLE_FORMAT, write_file, write_folder
from smbench.api.problem_writing import PROTOCOL_FORMAT, write_problems
from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
from smbench.base.errors import InputError
from smbench.files.outputs import guarding
from smbench.model.graph import Graph
from smbench.programme.inspection import Inspection, inspect_graph
from smbench.registry.discovery import Registry
from smbench.registry.graphs import find_writer, format_and_ending
from smbench.registry.kinds import Format
from smbench.study.instances import is_collection
from smbench.study.setting_values import check_setting


# These two have no command, so they borrow the texts of `export`, which loads in the same way.
@with_option_docs(command_options.EXPORT)
def load_graph(
    graph: GraphLike,
    *,
    pv: Chance = None,
    pe: Chance = None,
    seed: int = 0,
    plugins: Plugins = (),
    cycles: int | None = None,
    chains: int | None = None,
    probabilities: int | None = None,
) -> Graph:
    """Read, generate or convert one graph. For several, there is `load_graphs`.

    Args:
        probabilities: A number of trials, from which to estimate each edge's *matching
            probability*: the chance that the best matching of a realization holds it, with ties
            broken at random. It goes into ``edge_data["q_edge"]``. No study uses those trials.

    Returns:
        The graph, or its `Pool` if ``cycles`` or ``chains`` is given.

    Raises:
        InputError: If the SPEC is wrong, or the file cannot be read. The message names the place.
        PluginError: If a plugin that makes or reads the graph fails.

    Example:
        >>> import smbench
        >>> smbench.load_graph("regular:n=10:degree=3")
        <Graph 'regular:n=10:degree=3': 10 vertices, 15 edges, unweighted>
        >>> smbench.load_graph("pool-64", cycles=3).directed
        True
    """
    registry = registry_of(plugins)
    if is_collection(graph, registry):
        raise InputError(f"{_several(graph)}; `load_graphs` loads them all")
    loader = GraphLoader(
        registry=registry,
        pv=pv,
        pe=pe,
        seed=seed,
        cycles=cycles,
        chains=chains,
        probabilities=probabilities,
    )
    return loader.one(graph)


@with_option_docs(command_options.EXPORT)
def load_graphs(
    graphs: Several[GraphLike] | Mapping[str, Several[GraphLike]],
    *,
    pv: Chance = None,
    pe: Chance = None,
    seed: int = 0,
    plugins: Plugins = (),
    cycles: int | None = None,
    chains: int | None = None,
    probabilities: int | None = None,
) -> list[Graph]:
    """Read, generate or convert all the graphs that `run` would use, such as a whole family.

    For training, take seeds from 101 to 1,000,000. No bundled study or data set will ever use one.

    Args:
        graphs: Whatever `run` takes: a grid such as ``kidney:seed=101..105``, a pattern of files, a
            folder, one graph, a list of those, or a dictionary that names them.
        probabilities: A number of trials, from which to estimate each edge's matching probability
            as `load_graph` does. It goes into ``edge_data["q_edge"]``.

    Returns:
        The graphs, in the order and under the names that `run` gives them. They are pools if
        ``cycles`` or ``chains`` is given.

    Raises:
        InputError: If a SPEC is wrong, a file cannot be read, or a pattern or folder has no graph.
        PluginError: If a plugin that makes or reads a graph fails.

    Example:
        >>> import smbench
        >>> family = smbench.load_graphs("kidney:pairs=30:seed=101..102", probabilities=100)
        >>> [graph.name for graph in family]
        ['kidney:pairs=30:seed=101', 'kidney:pairs=30:seed=102']
        >>> len(family[0].edge_data["q_edge"]) == family[0].m
        True
    """
    loader = GraphLoader(
        registry=registry_of(plugins),
        pv=pv,
        pe=pe,
        seed=seed,
        cycles=cycles,
        chains=chains,
        probabilities=probabilities,
    )
    return list(loader.each(loader.instances(graphs)))


@with_option_docs(command_options.INSPECT)
def inspect(
    graph: GraphLike,
    *,
    pv: Chance = None,
    pe: Chance = None,
    seed: int = 0,
    plugins: Plugins = (),
    cycles: int | None = None,
    chains: int | None = None,
    time_limit: float | None = None,
    edge_cost: float | str = 1,
    vertex_cost: float | str = 0,
) -> Inspection:
    """Describe a graph, and say what its reader understood, left out and doubted.

    A column that ``edge_cost`` or ``vertex_cost`` names does not count as left out.

    Returns:
        The graph's sizes, weights, chances and best matching, with the reader's notes and warnings.

    Raises:
        InputError: If the SPEC is wrong, or the file cannot be read.

    Example:
        >>> import smbench
        >>> facts = smbench.inspect("karate")
        >>> facts.vertices, facts.edges, facts.max_degree
        (34, 78, 17)
    """
    costs = costs_of(edge_cost, vertex_cost)
    loaded = load(
        graph,
        registry_of(plugins),
        seed=seed,
        pv=pv,
        pe=pe,
        cycles=cycles,
        chains=chains,
        costs=costs,
        quiet=True,  # the warnings are a part of the result
    )
    return inspect_graph(loaded, time_limit)


@with_option_docs(command_options.EXPORT)
def export(
    graph: Several[GraphLike] | Mapping[str, Several[GraphLike]],
    output: PathLike,
    *,
    format: str | None = None,
    pv: Chance = None,
    pe: Chance = None,
    seed: int = 0,
    plugins: Plugins = (),
    force: bool = False,
    cycles: int | None = None,
    chains: int | None = None,
    probabilities: int | None = None,
    degree: int | None = None,
    queries: int | None = None,
    budget: float | None = None,
    edge_cost: float | str = 1,
    vertex_cost: float | str = 0,
) -> list[str]:
    """Write a graph to the file ``output``, in the format that its ending names.

    Several graphs, given as to `load_graphs`, go into the folder ``output``, with a numbered file
    for each. `run` and `load_graphs` read that folder back as one family.

    With ``cycles`` or ``chains`` it writes the graph's pool, which is the same under all caps.

    The format ``protocol`` is the text that a program reads, with one problem for each graph. Only
    it takes limits and costs. The problems have the seed ``seed``.

    Returns:
        Any notes on what the file cannot hold, and on how to read it back.

    Raises:
        InputError: If the graph cannot be read, no format has that ending, or another file is in
            the way.

    Example:
        >>> import smbench
        >>> notes = smbench.export("karate", "karate.graphml")
        >>> smbench.load_graph("karate.graphml").m
        78
        >>> notes = smbench.export("kidney:pairs=30:seed=101..103", "training")
        >>> len(smbench.load_graphs("training"))
        3
    """
    limits = limits_of(degree, queries, budget, edge_cost, vertex_cost)
    is_protocol = format == PROTOCOL_FORMAT
    if not is_protocol and (limits.is_limited or limits.has_costs):
        raise InputError(f"limits and costs are written only with --format {PROTOCOL_FORMAT}")
    if is_protocol and probabilities is not None:
        raise InputError(f"the format {PROTOCOL_FORMAT} has no column for probabilities")

    # The block records which files are read, so that `outputs` can refuse to write over them.
    with guarding("export", force) as outputs:
        registry = registry_of(plugins)
        loader = GraphLoader(
            registry=registry,
            pv=pv,
            pe=pe,
            seed=seed,
            cycles=cycles,
            chains=chains,
            probabilities=probabilities,
        )
        path = Path(output)
        if is_protocol:
            graphs = loader.each(loader.instances(graph))
            return write_problems(graphs, limits, check_setting("seed", seed), path, outputs)
        if not _goes_to_a_folder(graph, path, format, registry):
            write = find_writer(path, registry, format)
            return write_file(loader.one(cast(GraphLike, graph)), path, write, outputs)

        file_format, ending = format_and_ending(registry, format or TABLE_FORMAT)
        instances = loader.instances(graph)
        graphs = loader.each(instances)
        return write_folder(graphs, len(instances), path, file_format, ending, outputs)


def _goes_to_a_folder(graph: object, path: Path, format: str | None, registry: Registry) -> bool:
    """Return whether `export` takes ``path`` for a folder. Several graphs cannot go to a file."""
    # The methods of `Path` would raise on an overlong name.
    is_folder = os.path.isdir(path)  # noqa: PTH112
    is_file = os.path.isfile(path)  # noqa: PTH113
    if not is_collection(graph, registry):
        # With a format, a name without an ending is that of a file, unless it is a folder already.
        return not path.suffix and (format is None or is_folder)

    endings = {ending for known in registry.all(Format).values() for ending in known.suffixes}
    if is_file or (path.suffix.lower() in endings and not is_folder):
        raise InputError(
            f"{_several(graph)}, and {path} names one file; "
            "to write a file for each, give a folder, as in -o graphs"
        )
    return True


def _several(graphs: object) -> str:
    """Return the start of a message which says that a collection is not one graph."""
    is_text = isinstance(graphs, str | os.PathLike)
    subject = str(graphs) if is_text else f"a {type(graphs).__name__}"
    return f"{subject} stands for several graphs"
