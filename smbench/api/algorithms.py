"""Algorithms as Python objects."""

import functools
from collections.abc import Callable
from typing import Any

from smbench.api.argument_types import Plugins
from smbench.api.arguments import registry_of
from smbench.registry.algorithms import Variants, as_algorithm, single_variant, variants_with
from smbench.registry.kinds import Algorithm
from smbench.workers.plugin_calls import setup_arguments


def algorithm(spec: str, *, plugins: Plugins = ()) -> Callable[..., Any]:
    """Return a built-in or installed algorithm as a function, to call it from your own.

    If the algorithm has a ``setup``, that is called now.

    Args:
        spec: The algorithm's name with any parameters, such as ``algorithm1:rounds=5``. It may also
            be the path of a program, which is then started for each call.
        plugins: The paths of plugin files in which to look as well.

    Returns:
        The algorithm's function, with those parameters filled in. A sparsifier's takes
        ``(graph, limits, rng)``, and returns the ids of the edges to test.

    Raises:
        InputError: If there is no such algorithm, or it does not take those parameters.

    Example:
        >>> import numpy, smbench
        >>> iterated = smbench.algorithm("iterated")
        >>> graph = smbench.load_graph("karate")
        >>> edges = iterated(graph, smbench.Limits(queries=5), numpy.random.default_rng(0))
        >>> len(edges)
        5
    """
    registry = registry_of(plugins)
    plugin, parameters, *_ = single_variant(spec, registry)
    if plugin.setup:
        # The harness calls a plugin only inside that plugin's scope.
        with registry.origins[plugin].scope.entered():
            plugin.setup(**setup_arguments(plugin, parameters))
    if not parameters:
        return plugin.function
    return functools.partial(plugin.function, **parameters)


def variants(function: Algorithm | Callable[..., Any], /, **parameters: Any) -> Variants:
    """Return a grid over the keyword parameters of your own algorithm, to give to `run`.

    It is to a function what ``algorithm1:rounds=2,5`` is to a plugin.

    Args:
        function: A function of ``(graph, limits, rng)``, a `Sparsifier` or an `Adaptive`.
        **parameters: For each parameter, a value or a list of them. `run` tries every combination.

    Returns:
        An object to put among the ``sparsifiers`` of `run`.

    Raises:
        InputError: If the function has no such parameter.

    Example:
        >>> import smbench
        >>> def first_edges(graph, limits, rng, count=10):
        ...     return limits.take(graph, range(count))
        >>> grid = smbench.variants(first_edges, count=[5, 20])
        >>> results = smbench.run("karate", grid, degree=3, trials=20, repeats=1)
        >>> [row.params for row in results.rows]
        [{'count': 5}, {'count': 20}]
    """
    return variants_with(as_algorithm(function), parameters)
