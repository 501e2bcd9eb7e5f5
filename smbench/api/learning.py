"""Tuning an algorithm, and learning a policy.

`with_option_docs` documents the arguments that are flags of ``run`` too, from
`base/command_options.py`.
"""

from __future__ import annotations  # so that `Environment` need not be imported

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from smbench.api.argument_types import GraphLike, PathLike, Several
from smbench.api.signatures import taking_settings_of
from smbench.api.studies import run
from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
from smbench.base.errors import InputError
from smbench.base.settings import ENVIRONMENT_SETTINGS, OBJECTIVE_SETTINGS
from smbench.registry.algorithms import name_of
from smbench.registry.kinds import Adaptive
from smbench.study.learning.game import Policy, algorithm_of
from smbench.study.learning.objective import Objective
from smbench.study.study import Study, make_study

if TYPE_CHECKING:
    from smbench.study.learning.environment import Environment


@with_option_docs(command_options.OBJECTIVE)
@taking_settings_of(run, OBJECTIVE_SETTINGS)
def objective(
    graphs: Several[GraphLike] | Mapping[str, Several[GraphLike]] | None = None,
    *,
    study: PathLike | None = None,
    **settings: Any,
) -> Objective:
    """Return a function that gives an algorithm's mean ratio quickly, for tuning and search.

    The settings are those of `run`, and the mean is over all the rows that `run` would give. The
    graphs and their optima are prepared once. The trials are some that no study uses.

    An algorithm is called in this process. With ``timeout`` or ``memory``, each gets a new process
    instead, in which it may hang or crash. That suits code that a machine wrote, but it does not
    keep that code from your files. ``jobs`` is the number of threads that an algorithm may use, and
    is 1 unless it is given.

    Args:
        study: A study file or a bundled study, whose graphs, limits and other settings to take.

    Returns:
        The function, which takes one algorithm.

    Raises:
        InputError: If a setting or a file is wrong, or nothing can be matched.

    Example:
        >>> import smbench
        >>> score = smbench.objective("kidney:pairs=60:seed=101..105", degree=3, trials=200)
        >>> def in_random_order(graph, limits, rng):
        ...     return limits.take(graph, rng.permutation(graph.m))
        >>> 0.5 < score(in_random_order) < score("marginal")
        True
    """
    if study is None and settings.get("repeats") is None:
        settings["repeats"] = command_options.OBJECTIVE_REPEATS
    return Objective(_study_of(graphs, study, settings))


@with_option_docs(command_options.ENVIRONMENT)
@taking_settings_of(run, ENVIRONMENT_SETTINGS)
def environment(
    graphs: Several[GraphLike] | Mapping[str, Several[GraphLike]] | None = None,
    *,
    study: PathLike | None = None,
    **settings: Any,
) -> Environment:
    """Return the benchmark's game as a ``gymnasium.Env``, in which to learn a policy.

    The settings are those of `run`. Each episode is one trial, on one of the graphs and under one
    of the limits. The trials are some that no study uses. They depend on the seed of the method
    ``reset``, while the setting ``seed`` only makes the graphs. It needs the extra ``learn``.

    Args:
        study: A study file or a bundled study, whose graphs, limits and other settings to take.

    Returns:
        The environment. Its arrays have room for the largest of the graphs.

    Raises:
        InputError: If a setting or a file is wrong, or Gymnasium is not installed.

    Example:
        >>> import smbench
        >>> env = smbench.environment("kidney-64", degree=2)
        >>> observation, info = env.reset(seed=0)
        >>> action = env.action_space.sample(info["action_mask"])
        >>> observation, reward, has_ended, _, info = env.step(action)
    """
    if find_spec("gymnasium") is None:
        raise InputError("an environment needs Gymnasium; install smbench with its extra 'learn'")
    from smbench.study.learning.environment import Environment

    checked_study = _study_of(graphs, study, settings)
    if checked_study.spans_years:
        raise InputError("an episode is one match run, so an environment takes no study over years")
    return Environment(checked_study)


def policy(act: Policy, *, like: Any = None, name: str | None = None) -> Adaptive:
    """Return the adaptive algorithm that plays by a policy, to give to `run` or to an `objective`.

    The policy sees the observations and masks of an `environment`, and its actions mean the same.
    It tests one edge in each round. It applies to pools, and under all rules.

    Args:
        act: A function ``act(observation, mask)`` that returns an action. For random choices it
            should use the functions of `numpy.random` or `random`, which each trial seeds.
        like: An environment, to whose sizes the arrays are padded. Without it, they have the sizes
            of each graph. A model that takes a fixed number of inputs needs it on a family.
        name: The algorithm's name. The default is that of the function.

    Returns:
        An algorithm like any other. A plugin may offer it too.

    Raises:
        InputError: If ``act`` is no function, ``like`` no environment, or the name is not valid.

    Example:
        >>> import smbench
        >>> def first_allowed(observation, mask):
        ...     return mask.argmax()
        >>> results = smbench.run("karate", smbench.policy(first_allowed), degree=2, trials=20)
        >>> results.rows[0].sparsifier, results.rows[0].adaptive
        ('first_allowed', True)
    """
    if not callable(act):
        raise InputError(f"a policy must be a function of (observation, mask), not {act!r:.60}")
    size = None
    if like is not None:
        from smbench.study.learning.environment import size_of

        size = size_of(like)
    return algorithm_of(name or name_of(act), act, size)


def _study_of(graphs: Any, file: PathLike | None, settings: Mapping[str, Any]) -> Study:
    return make_study(None if file is None else Path(file), {"graphs": graphs, **settings})
