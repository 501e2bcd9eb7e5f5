"""Independent sources of random numbers, all derived from the user's one seed.

There are two kinds. A *generator* is numpy's, and is what a plugin gets. A *stream* is a 64-bit key
that decides what exists in each of a series of trials: see `kernels/matching/coins.py`.

Both are derived through SHA-256. So a plugin's generator says nothing about the seed, nor about the
trials on which the plugin is scored. Any change to what is hashed here moves every seeded number.
"""

import hashlib
import json
import os
from contextlib import AbstractContextManager
from contextvars import ContextVar

import numpy as np

from smbench.base.notes import holding

NESTING_VARIABLE = "SMBENCH_NESTING"
"""The environment variable that tells an algorithm's threads and children their `nesting`."""

TRAINING_SEEDS = range(101, 1_000_001)
"""The seeds that are left to users, for training and tuning.

No bundled study or data set may ever use one, for a graph or for its trials. Nor does ``--fresh``.
"""

_ENCODER = json.JSONEncoder(sort_keys=True, default=str)
_nesting: ContextVar[int] = ContextVar("nesting", default=0)


def digest_of(*parts: object) -> str:
    """Return a hash of some values, as 32 hex digits. What JSON cannot hold counts by its `str`."""
    text = _ENCODER.encode(parts)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def generator_of(seed: int, *identity: object) -> np.random.Generator:
    """Return a generator. Each ``identity``, such as a name and a repeat, has its own."""
    digest = digest_of("generator", seed, *identity)
    return np.random.default_rng(int(digest, 16))


def stream_of(seed: int, *purpose: object) -> int:
    """Return a stream. Each ``purpose``, such as a word for what the trials serve, has its own."""
    digest = digest_of("realizations", seed, *purpose)
    return int(digest[:16], 16)  # 16 hex digits make 64 bits


def stream_from(rng: np.random.Generator) -> int:
    """Return a stream that is drawn from a generator."""
    return int(rng.integers(2**63))


def trial_stream(seed: int, phase: str = "") -> int:
    """Return the stream of a command's trials.

    Each ``phase`` names a separate series of trials. `run` scores its rows on the default one.
    """
    return stream_of(seed_of_trials(seed), phase)


def seed_of_trials(seed: int) -> int:
    """Return the seed of a command's trials, and of whatever else an algorithm must not know.

    That is the user's ``seed``. But if a plugin calls the command, it is a seed that no study uses.
    Otherwise a plugin that learns from `analyze` or `run` would see the very trials on which it is
    then scored.
    """
    depth = nesting()
    if not depth:
        return seed
    return int(digest_of("inside a plugin", depth, seed), 16)


def nesting() -> int:
    """Return how many calls of plugins lie around this code.

    It is 0 if the user called smbench, and 1 if a plugin did. It is 2 if a plugin called smbench,
    which called another plugin, which called smbench again.
    """
    from_environment = int(os.environ.get(NESTING_VARIABLE) or 0)
    return max(_nesting.get(), from_environment)


def nested() -> AbstractContextManager[object]:
    """Return a context that counts as the work of a plugin, so that `nesting` is one higher."""
    return holding(_nesting, nesting() + 1)
