"""Kidney exchange pools after Saidman et al. (Transplantation 81, 2006)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.sources.common import Indices, PoolSize, Weights, draw_weights, individual_chances, pairs_where

WIFE_SHARE = 0.409 * 0.4897  # the patient is a woman, and her donor is her spouse


@dataclass(frozen=True)
class Profile:
    """Shares of the blood types O, A, B and AB, which as numbers 0 to 3 are bit sets of antigens."""

    patient_blood: tuple[float, ...]
    donor_blood: tuple[float, ...]
    crossmatch_chances: tuple[float, ...]
    crossmatch_shares: tuple[float, ...]


_POPULATION = (0.4814, 0.3373, 0.1428, 0.0385)
PROFILES = {
    "saidman": Profile(_POPULATION, _POPULATION, (0.05, 0.45, 0.90), (0.7019, 0.2, 0.0981)),
    # Dickerson's, after the UNOS pool.
    "sensitized": Profile(
        (0.651, 0.200, 0.124, 0.025), (0.345, 0.459, 0.196, 0.0), (0.5, 0.8, 0.98), (0.216, 0.16, 0.624)
    ),
}


def kidney(
    rng: np.random.Generator,
    *,
    pairs: PoolSize = 256,
    profile: Literal["saidman", "sensitized"] = "saidman",
    weights: Weights = "none",
    individual: bool = False,
) -> smbench.Graph:
    """A pool of incompatible patient-donor pairs, joined where they can swap donors.

    An exchange weighs the sum of its two transplants, each 1 or drawn as `weights` says. `individual` draws
    p_v from U(0.5, 1) and p_e from U(0.05, 0.95).
    """
    patient, donor, crossmatch = _incompatible_pairs(rng, PROFILES[profile], pairs)

    def can_give(block: Indices) -> NDArray[np.bool_]:
        blood_fits = donor[block, None] & ~patient == 0
        negative = rng.random((len(block), pairs)) >= crossmatch
        return np.asarray(blood_fits & negative & (block[:, None] != np.arange(pairs)))

    giver, taker = pairs_where(pairs, pairs, can_give)
    labels = [f"pair {number}" for number in range(1, pairs + 1)]
    pool = smbench.assemble(labels, giver, taker, draw_weights(weights, len(giver), rng), directed=True)
    return individual_chances(pool, rng) if individual else pool


def _incompatible_pairs(
    rng: np.random.Generator, profile: Profile, count: int
) -> tuple[Indices, Indices, NDArray[np.float64]]:
    """Blood types of patients and donors, and each patient's chance of a positive crossmatch."""
    drawn = 4 * count + 200  # about half are compatible, and need no exchange
    patient = rng.choice(4, drawn, p=profile.patient_blood)
    donor = rng.choice(4, drawn, p=profile.donor_blood)
    crossmatch = rng.choice(profile.crossmatch_chances, drawn, p=profile.crossmatch_shares)
    crossmatch = np.where(rng.random(drawn) < WIFE_SHARE, 1 - 0.75 * (1 - crossmatch), crossmatch)
    enter = np.flatnonzero((donor & ~patient != 0) | (rng.random(drawn) < crossmatch))[:count]
    return patient[enter], donor[enter], crossmatch[enter]
