"""Independent random streams from one seed.

Streams are derived through SHA-256, so a plugin's generator says nothing about the seed, nor about the
realizations on which the plugin is scored.
"""

import hashlib
import json
import os
from contextlib import AbstractContextManager
from contextvars import ContextVar

import numpy as np

from smbench.base.notes import holding

NESTING_VARIABLE = "SMBENCH_NESTING"
"""The environment variable that tells the threads and child processes of an algorithm their `nesting`."""
_nesting: ContextVar[int] = ContextVar("nesting", default=0)


def digest_of(*parts: object) -> str:
    """A hash of values that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:32]


def stream_of(seed: int, *purpose: object) -> int:
    """The 64-bit key of a stream of realizations."""
    return int(digest_of("realizations", seed, *purpose)[:16], 16)


def nesting() -> int:
    """Return 0 if the user called smbench, 1 if a plugin did, 2 if a plugin of that call did, and so on."""
    return max(_nesting.get(), int(os.environ.get(NESTING_VARIABLE) or 0))


def nested() -> AbstractContextManager[object]:
    """Count a block as the work of a plugin."""
    return holding(_nesting, nesting() + 1)


def seed_of_trials(seed: int) -> int:
    """Return the seed from which a command draws its trials, and whatever else an algorithm must not know.

    That is the user's ``seed``. But if a plugin gives the command, it is one that no study uses. Otherwise a plugin
    that learns from `analyze` or `run` would see the very trials on which it is then scored.
    """
    depth = nesting()
    return int(digest_of("inside a plugin", depth, seed), 16) if depth else seed


def trial_stream(seed: int, phase: str = "") -> int:
    """Return the stream of a command's trials. The empty ``phase`` has those on which `run` scores its rows."""
    return stream_of(seed_of_trials(seed), phase)


def generator_of(seed: int, *identity: object) -> np.random.Generator:
    return np.random.default_rng(int(digest_of("generator", seed, *identity), 16))


def stream_from(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))
