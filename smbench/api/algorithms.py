"""Algorithms as Python objects."""

import functools
from collections.abc import Callable
from typing import Any

from smbench.api.arguments import Plugins, registry_of
from smbench.registry.algorithms import Variants, as_algorithm, variants_with
from smbench.registry.kinds import Algorithm
from smbench.registry.specs import single
from smbench.workers.calling import setup_arguments


def algorithm(spec: str, *, plugins: Plugins = ()) -> Callable[..., Any]:
    """The function of a built-in or installed algorithm, with the parameters of its SPEC filled in.

    If the algorithm has a ``setup``, that is called now.

    >>> import numpy, smbench
    >>> iterated = algorithm("iterated")
    >>> len(iterated(smbench.load_graph("karate"), smbench.Limits(queries=5), numpy.random.default_rng(0)))
    5
    """
    parsed = single(spec)
    registry = registry_of(plugins)
    found = registry.find(Algorithm, parsed.name)
    params = found.parse(parsed.options)
    if found.setup:
        with registry.origins[found].scope.entered():
            found.setup(**setup_arguments(found, params))
    if not params:
        return found.function
    return functools.partial(found.function, **params)


def variants(function: Algorithm | Callable[..., Any], /, **parameters: Any) -> Variants:
    """A grid over the keyword parameters of a function, for `run`: ``variants(mine, alpha=[1, 2, 4])``."""
    return variants_with(as_algorithm(function), parameters)
