"""The seeds of a *fresh* run, which is one whose seed is drawn as it starts, by ``--fresh``.

Nobody can have trained an algorithm on the graphs and trials of such a run. The drawn seed becomes
the setting ``seed``, and so decides the trials and the generators of algorithms and truths. Each
generated graph gets a seed that follows from the run's and from the one in its SPEC. That seed is
written into the SPEC, so the graph's name is enough to make it again.

`study.py` draws the run's seed, and `fresh_graphs.py` gives the graphs theirs. `verify` works those
out again, so saved runs rely on `with_fresh_seed` staying as it is.
"""

import secrets

from smbench.base.seeds import TRAINING_SEEDS, digest_of
from smbench.registry.specs import Spec

RUN_SEEDS = range(10**14, 10**15)
"""The seeds of fresh runs. They have 15 digits, which JSON and spreadsheets hold exactly."""

GRAPH_SEEDS = range(TRAINING_SEEDS.stop, 2**31)
"""The seeds of their graphs. A user's source may pass one to a library that takes only 32 bits."""

_NO_SEED = -1
"""Stands for the seed of a SPEC that has none, so that its graph differs from that of seed=0."""


def draw_run_seed() -> int:
    """Return a seed for a run, from the system's source of secrets."""
    return secrets.choice(RUN_SEEDS)


def with_fresh_seed(spec: Spec, run_seed: int) -> Spec:
    """Return the SPEC that stands for a generator's ``spec`` in the fresh run of this seed.

    All seeds of a run are moved by the same amount. So different seeds stay different, and SPECs
    that shared a seed, such as one pool with and without weights, still do.
    """
    # An algorithm sees the graph's name. With the hash, that does not show the trials' seed.
    shift = int(digest_of("fresh graphs", run_seed), 16)
    position = (shift + _own_seed(spec)) % len(GRAPH_SEEDS)
    return Spec(spec.name, {**spec.options, "seed": str(GRAPH_SEEDS[position])})


def _own_seed(spec: Spec) -> int:
    text = spec.options.get("seed")
    if text is None:
        return _NO_SEED
    try:
        return int(text)
    except ValueError:  # such as 1e3, or a word that a user's source takes
        return int(digest_of(text), 16)
