"""Calling one function of a plugin, so that it is timed and cannot harm what it is judged by.

`call_plugin` is used for algorithms, their ``setup`` functions and metrics, and by the checks in
`study/authoring/`. Truths and rules are called by `parts.py`.

The *global generators* are those of `random` and `numpy.random`. A plugin should use the generator
that it is given, but we seed the global ones too, so that it is reproducible either way.
"""

import inspect
import random
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from smbench.base.errors import PluginError
from smbench.base.stopwatch import Stopwatch
from smbench.base.threads import limiting_threads
from smbench.model.graph import Graph
from smbench.model.limits import Limits, copy_of
from smbench.model.loans import Lender
from smbench.registry.discovery import describe_with_place
from smbench.registry.kinds import Algorithm
from smbench.workers.store import Store


def call_plugin(
    store: Store, lender: Lender, function: Callable[..., Any], /, *args: Any, **params: Any
) -> tuple[Any, float]:
    """Call a plugin's function, and return its result and the seconds that it took.

    The function gets copies of any graph and limits among ``args``, so that it cannot change what
    its result is judged by. Whatever it raises becomes a `PluginError`, except under ``--debug``.

    Args:
        store: Has the timeout's alarm, the limit on threads, and the setting ``debug``.
        lender: Makes the copy of a graph, and notices if the function changes it.
    """
    arguments = [_protected(argument, lender) for argument in args]
    stopwatch = Stopwatch(store.alarm)
    try:
        with lender, limiting_threads(store.threads), stopwatch:
            result = function(*arguments, **params)
            if isinstance(result, Iterator):
                result = list(result)  # a generator does its work here, which must be timed too
    except PluginError:
        raise
    except (Exception, SystemExit) as error:
        if store.debug:
            raise
        cause = "out of memory: " if isinstance(error, MemoryError) else ""
        raise PluginError(cause + describe_with_place(error)) from error
    return result, stopwatch.seconds


def _protected(argument: Any, lender: Lender) -> Any:
    """Return a copy of a graph or of limits, and any other argument as it is."""
    if isinstance(argument, Graph):
        return lender.lend(argument)
    if isinstance(argument, Limits):
        return copy_of(argument)
    return argument


def seed_global_generators(seed: int) -> None:
    """Seed the generators of `random` and `numpy.random`."""
    random.seed(seed)
    np.random.seed(seed)


def next_global_numbers() -> tuple[float, float]:
    """Draw from both global generators. The numbers show if two of their states were the same."""
    return random.random(), np.random.random()


@contextmanager
def global_generators_restored() -> Iterator[None]:
    """Put the global generators back, after the block, into the state that they had before it."""
    python_state = random.getstate()
    numpy_state = np.random.get_state()
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def setup_arguments(algorithm: Algorithm, params: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of an algorithm's parameters that its ``setup`` takes.

    A parameter that is not in ``params`` has its default.
    """
    assert algorithm.setup
    values = {
        name: params.get(name, parameter.default)
        for name, parameter in algorithm.parameters.items()
    }
    accepted = inspect.signature(algorithm.setup).parameters
    takes_any_name = any(argument.kind is argument.VAR_KEYWORD for argument in accepted.values())
    if takes_any_name:
        return values
    return {name: value for name, value in values.items() if name in accepted}


def run_setup(store: Store, algorithm: Algorithm, params: Mapping[str, Any]) -> float:
    """Call an algorithm's ``setup``, if it has one, and return the seconds that it took."""
    if algorithm.setup is None:
        return 0.0
    try:
        arguments = setup_arguments(algorithm, params)
        _, seconds = call_plugin(store, Lender(), algorithm.setup, **arguments)
    except PluginError as error:
        raise PluginError(f"its setup failed: {error}", error.status) from error
    return seconds
