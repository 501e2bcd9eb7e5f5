"""Kidney exchange pools after Saidman et al. (Transplantation 81, 2006)."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import NDArray

import smbench
from smbench_plugins.sources.common import (
    Indices,
    PoolSize,
    Weights,
    draw_weights,
    individual_chances,
    pairs_where,
)

BLOOD_GROUPS = "O", "A", "B", "AB"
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
        (0.651, 0.200, 0.124, 0.025),
        (0.345, 0.459, 0.196, 0.0),
        (0.5, 0.8, 0.98),
        (0.216, 0.16, 0.624),
    ),
}


def kidney(
    rng: np.random.Generator,
    *,
    pairs: PoolSize = 256,
    profile: Literal["saidman", "sensitized"] = "saidman",
    weights: Weights = "none",
    individual: bool = False,
    altruists: Annotated[int, Ge(0), Le(50_000)] = 0,
    failures: Literal["uniform", "bimodal"] = "uniform",
) -> smbench.Graph:
    """A pool of incompatible patient-donor pairs, joined where they can swap donors.

    An exchange weighs the sum of its two transplants, each 1 or drawn as `weights` says. `individual` draws
    p_v from U(0.5, 1) and p_e from U(0.05, 0.95). `altruists` start chains. With `bimodal` failures, a quarter of the
    arcs fail with a chance from U(0, 0.2), and the rest from U(0.8, 1).
    """
    patient, donor, crossmatch = _incompatible_pairs(rng, PROFILES[profile], pairs)

    def can_give(block: Indices) -> NDArray[np.bool_]:
        blood_fits = donor[block, None] & ~patient == 0
        negative = rng.random((len(block), pairs)) >= crossmatch
        return np.asarray(blood_fits & negative & (block[:, None] != np.arange(pairs)))

    giver, taker = pairs_where(pairs, pairs, can_give)
    labels = [f"pair {number}" for number in range(1, pairs + 1)]
    weight = draw_weights(weights, len(giver), rng)
    columns = {
        "blood group": [BLOOD_GROUPS[group] for group in patient],
        "donor blood group": [BLOOD_GROUPS[group] for group in donor],
        "PRA": [f"{chance:g}" for chance in crossmatch],
    }
    plain = smbench.assemble(labels, giver, taker, weight, directed=True, vertex_data=columns)
    graph = individual_chances(plain, rng) if individual else plain
    if not (altruists or individual or failures == "bimodal"):
        return graph
    # All else is drawn afterwards, so that a seed gives the same pairs and exchanges with it as without.
    blood = rng.choice(4, altruists, p=_POPULATION)
    extra, recipient = pairs_where(
        altruists,
        pairs,
        lambda block: (
            (blood[block, None] & ~patient == 0) & (rng.random((len(block), pairs)) >= crossmatch)
        ),
    )
    giver, taker = np.append(giver, pairs + extra), np.append(taker, recipient)
    weight = np.append(weight, draw_weights(weights, len(extra), rng))
    labels += [f"altruist {number}" for number in range(1, altruists + 1)]
    p_vertex = np.append(graph.p_vertex, rng.uniform(0.5, 1, altruists)) if individual else None
    chances = rng.uniform(0.05, 0.95, len(giver)) if individual else None
    if (
        failures == "bimodal"
    ):  # after Dickerson, Procaccia and Sandholm, Failure-Aware Kidney Exchange
        chances = rng.uniform(0, 0.2, len(giver)) + 0.8 * (rng.random(len(giver)) < 0.25)
    columns = {name: column + [""] * altruists for name, column in columns.items()}
    columns["donor blood group"][pairs:] = [BLOOD_GROUPS[group] for group in blood]
    numbers, alone = (weight, chances, p_vertex), range(pairs, len(labels))
    whole = smbench.assemble(
        labels, giver, taker, *numbers, directed=True, altruists=alone, vertex_data=columns
    )
    return whole if failures == "bimodal" else graph.replace(pool=whole.pool())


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
