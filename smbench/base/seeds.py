"""Independent random streams from one seed.

Streams are derived through SHA-256, so a plugin's generator says nothing about the seed, nor about the
realizations on which the plugin is scored.
"""

import hashlib
import json

import numpy as np


def digest_of(*parts: object) -> str:
    """A hash of values that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:32]


def stream_of(seed: int, *purpose: object) -> int:
    """The 64-bit key of a stream of realizations."""
    return int(digest_of("realizations", seed, *purpose)[:16], 16)


def generator_of(seed: int, *identity: object) -> np.random.Generator:
    return np.random.default_rng(int(digest_of("generator", seed, *identity), 16))


def stream_from(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))
