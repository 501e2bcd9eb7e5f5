"""Calling one function of a plugin."""

import copy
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
from smbench.model.limits import Limits
from smbench.model.loans import Lender
from smbench.registry.discovery import describe_with_place
from smbench.registry.kinds import Algorithm
from smbench.workers.store import Store


def call_plugin(
    store: Store, lender: Lender, function: Callable[..., Any], /, *args: Any, **params: Any
) -> tuple[Any, float]:
    """Call foreign code on the clock, and return its result and the seconds that it took.

    It gets copies of a graph and of limits, so that it cannot change what its result is judged by.
    """
    args, watch = tuple(_own_copy(argument, lender) for argument in args), Stopwatch(store.alarm)
    try:
        with lender.watching(), limiting_threads(store.threads), watch:
            result = function(*args, **params)
            result = (
                list(result) if isinstance(result, Iterator) else result
            )  # a generator runs only now
    except PluginError:
        raise
    except (Exception, SystemExit) as error:
        if store.debug:
            raise
        cause = "out of memory: " if isinstance(error, MemoryError) else ""
        raise PluginError(cause + describe_with_place(error)) from error
    return result, watch.seconds


def _own_copy(argument: Any, lender: Lender) -> Any:
    if isinstance(argument, Graph):
        return lender.lend(argument)
    return copy.copy(argument) if isinstance(argument, Limits) else argument


def seed_global_generators(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)


@contextmanager
def global_generators_restored() -> Iterator[None]:
    states = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def setup_arguments(algorithm: Algorithm, params: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of an algorithm's parameters that its ``setup`` takes. One not in ``params`` has its default."""
    assert algorithm.setup
    values = {name: params.get(name, known.default) for name, known in algorithm.parameters.items()}
    accepted = inspect.signature(algorithm.setup).parameters
    if any(argument.kind is argument.VAR_KEYWORD for argument in accepted.values()):
        return values
    return {name: value for name, value in values.items() if name in accepted}


def run_setup(store: Store, algorithm: Algorithm, params: Mapping[str, Any]) -> float:
    """Call an algorithm's ``setup``, if it has one, and return the seconds that it took."""
    if algorithm.setup is None:
        return 0.0
    try:
        return call_plugin(store, Lender(), algorithm.setup, **setup_arguments(algorithm, params))[
            1
        ]
    except PluginError as error:
        raise PluginError(f"its setup failed: {error}", error.status) from error
