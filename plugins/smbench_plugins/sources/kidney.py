"""Kidney exchange pools after Saidman et al. (Transplantation 81, 2006).

A *pair* is a patient with a willing donor who cannot give to them. A donor can give to a patient
if their blood groups fit and their crossmatch is negative. Each patient has their own chance of a
positive crossmatch, called the *PRA*. An *altruist* is a donor without a patient.

The source draws the pairs, and an arc from each donor to each patient who could receive. It
returns the graph of two-way exchanges, which carries the pool of all arcs for ``--cycles``. In a
*history*, people come and go as `kidney_schedule.py` says, and only those who meet have arcs.

A blood group is a number from 0 to 3, for O, A, B and AB. Its two bits are the antigens A and B,
and a donor's blood fits if it has no antigen that the patient lacks.
"""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import NDArray

import smbench
from smbench_plugins.sources.common import Indices, Weights, check_edges, draw_weights, pairs_where
from smbench_plugins.sources.kidney_schedule import Arrivals, Runs, Stay, schedule_of
from smbench_plugins.sources.stays import Stays, count_meetings, meetings

BLOOD_GROUPS = "O", "A", "B", "AB"
WIFE_SHARE = 0.409 * 0.4897  # the chances that a patient is a woman, and her donor her spouse
_WIFE_NEGATIVE_FACTOR = 0.75  # multiplies such a wife's chance of a negative crossmatch

# The help text states these too.
_INDIVIDUAL_P_VERTEX = (0.5, 1)
_INDIVIDUAL_P_EDGE = (0.05, 0.95)
_RELIABLE_SHARE = 0.25  # of the arcs, under bimodal failures


@dataclass(frozen=True)
class Profile:
    """The population from which patients and donors are drawn."""

    patient_blood: tuple[float, ...]
    """The shares of the four blood groups among patients."""
    donor_blood: tuple[float, ...]
    """Those among donors."""
    crossmatch_chances: tuple[float, ...]
    """The levels of PRA: low, medium and high."""
    crossmatch_shares: tuple[float, ...]
    """The share of the patients at each level."""


_POPULATION_BLOOD = (0.4814, 0.3373, 0.1428, 0.0385)
PROFILES = {
    "saidman": Profile(
        patient_blood=_POPULATION_BLOOD,
        donor_blood=_POPULATION_BLOOD,
        crossmatch_chances=(0.05, 0.45, 0.90),
        crossmatch_shares=(0.7019, 0.2, 0.0981),
    ),
    # Dickerson's, after the UNOS pool.
    "sensitized": Profile(
        patient_blood=(0.651, 0.200, 0.124, 0.025),
        donor_blood=(0.345, 0.459, 0.196, 0.0),
        crossmatch_chances=(0.5, 0.8, 0.98),
        crossmatch_shares=(0.216, 0.16, 0.624),
    ),
}


class _Pairs(NamedTuple):
    """The pairs of a pool. Each array has an entry for each pair."""

    patient_blood: Indices
    donor_blood: Indices
    pra: NDArray[np.float64]


def kidney(
    rng: np.random.Generator,
    *,
    pairs: Annotated[int, Ge(0), Le(50_000)] = 256,
    profile: Literal["saidman", "sensitized"] = "saidman",
    weights: Weights = "none",
    individual: bool = False,
    altruists: Annotated[int, Ge(0), Le(50_000)] = 0,
    failures: Literal["uniform", "bimodal"] = "uniform",
    arrivals: Arrivals | None = None,
    runs: Runs | None = None,
    stay: Stay | None = None,
) -> smbench.Graph:
    """A pool of incompatible patient-donor pairs, joined where they can swap donors.

    An exchange weighs the sum of its two transplants, each 1 or drawn as `weights` says. `individual` draws
    p_v from U(0.5, 1) and p_e from U(0.05, 0.95). `altruists` start chains. With `bimodal` failures, a quarter of the
    arcs fail with a chance from U(0, 0.2), and the rest from U(0.8, 1).

    `arrivals`, `runs` and `stay` make a history for `--runs`. The `pairs` are there from the start, and `arrivals` more
    come in each of `runs` match runs, by default 12. Without `arrivals`, the `pairs` are spread over the `runs`, as the
    altruists always are. `stay` is the mean number of runs for which one stays, by default 4, or `forever`.
    """  # noqa: E501
    schedule = schedule_of(pairs, arrivals, runs, stay)
    if schedule is not None:
        pairs = schedule.pair_count
    members = _incompatible_pairs(rng, PROFILES[profile], pairs)
    columns = _columns(members)
    if schedule is None:
        giver, patient = _arcs_between_pairs(rng, members)
    else:
        stays = schedule.draw_pairs(rng)
        columns |= stays.columns()
        giver, patient = _arcs_at_meetings(rng, members.donor_blood, stays, members, stays)
    weight = draw_weights(weights, len(giver), rng)
    labels = [f"pair {number}" for number in range(1, pairs + 1)]
    two_way = smbench.assemble(labels, giver, patient, weight, directed=True, vertex_data=columns)
    if individual:
        two_way = two_way.replace(
            p_vertex=rng.uniform(*_INDIVIDUAL_P_VERTEX, two_way.n),
            p_edge=rng.uniform(*_INDIVIDUAL_P_EDGE, two_way.m),
        )
    if not (altruists or individual or failures == "bimodal"):
        return two_way

    # The pool needs altruists, or chances for single arcs. These are drawn last, so that a seed
    # gives the same pairs and exchanges with them as without.
    altruist_blood = rng.choice(len(BLOOD_GROUPS), altruists, p=_POPULATION_BLOOD)
    of_altruists = {"donor blood group": [BLOOD_GROUPS[group] for group in altruist_blood]}
    if schedule is None:
        altruist, recipient = _arcs_from_altruists(rng, altruist_blood, members)
    else:
        altruist_stays = schedule.draw_altruists(rng, altruists)
        of_altruists |= altruist_stays.columns()
        altruist, recipient = _arcs_at_meetings(rng, altruist_blood, altruist_stays, members, stays)
    giver = np.append(giver, pairs + altruist)  # the altruists are numbered after the pairs
    patient = np.append(patient, recipient)
    weight = np.append(weight, draw_weights(weights, len(altruist), rng))
    labels += [f"altruist {number}" for number in range(1, altruists + 1)]
    blanks = [""] * altruists
    columns = {name: cells + of_altruists.get(name, blanks) for name, cells in columns.items()}

    p_vertex = None
    p_arc = None
    if individual:
        p_vertex = np.append(two_way.p_vertex, rng.uniform(*_INDIVIDUAL_P_VERTEX, altruists))
        p_arc = rng.uniform(*_INDIVIDUAL_P_EDGE, len(giver))
    if failures == "bimodal":  # this replaces any chances of arcs that `individual` drew
        p_arc = _bimodal_chances(rng, len(giver))

    whole = smbench.assemble(
        labels,
        giver,
        patient,
        weight,
        p_arc,
        p_vertex,
        directed=True,
        altruists=range(pairs, len(labels)),
        vertex_data=columns,
    )
    if failures == "bimodal":  # then the chance of an exchange comes from those of its two arcs
        return whole
    # The exchanges keep the chances that they have, and only the pool behind them is replaced.
    return two_way.replace(pool=whole.pool())


def _incompatible_pairs(rng: np.random.Generator, profile: Profile, count: int) -> _Pairs:
    """Draw patients with their donors, and return the first ``count`` who are incompatible."""
    # About half are compatible and need no exchange, so draw several times as many as are wanted.
    drawn = 4 * count + 200
    patient_blood = rng.choice(len(BLOOD_GROUPS), drawn, p=profile.patient_blood)
    donor_blood = rng.choice(len(BLOOD_GROUPS), drawn, p=profile.donor_blood)
    pra = rng.choice(profile.crossmatch_chances, drawn, p=profile.crossmatch_shares)
    is_wife = rng.random(drawn) < WIFE_SHARE
    pra = np.where(is_wife, 1 - _WIFE_NEGATIVE_FACTOR * (1 - pra), pra)

    is_positive = rng.random(drawn) < pra
    is_incompatible = ~_blood_fits(donor_blood, patient_blood) | is_positive
    entering = np.flatnonzero(is_incompatible)[:count]
    return _Pairs(patient_blood[entering], donor_blood[entering], pra[entering])


def _arcs_between_pairs(rng: np.random.Generator, pairs: _Pairs) -> tuple[Indices, Indices]:
    """Return for each arc the pair that gives, and the pair that receives."""
    count = len(pairs.pra)

    def can_give(givers: Indices) -> NDArray[np.bool_]:
        is_compatible = _draw_compatibility(rng, pairs.donor_blood[givers], pairs)
        is_other_pair = givers[:, None] != np.arange(count)
        return np.asarray(is_compatible & is_other_pair)

    return pairs_where(count, count, can_give)


def _arcs_from_altruists(
    rng: np.random.Generator, blood: Indices, pairs: _Pairs
) -> tuple[Indices, Indices]:
    """Return for each arc the altruist who gives, counted from 0, and the pair that receives."""

    def can_give(altruists: Indices) -> NDArray[np.bool_]:
        return _draw_compatibility(rng, blood[altruists], pairs)

    return pairs_where(len(blood), len(pairs.pra), can_give)


def _arcs_at_meetings(
    rng: np.random.Generator, donor_blood: Indices, donor_stays: Stays, pairs: _Pairs, stays: Stays
) -> tuple[Indices, Indices]:
    """Return the donor and the pair of each arc, among those who are ever there together.

    If the two arguments of stays are one object, the donors are those of the pairs themselves.
    """
    check_edges(count_meetings(donor_stays, stays) * _share_compatible(donor_blood, pairs))
    donors = []
    patients = []
    for donor, patient in meetings(donor_stays, stays):
        is_arc = _blood_fits(donor_blood[donor], pairs.patient_blood[patient])
        is_arc &= rng.random(len(patient)) >= pairs.pra[patient]
        if donor_stays is stays:
            is_arc &= donor != patient
        donors.append(donor[is_arc])
        patients.append(patient[is_arc])

    all_donors = np.concatenate(donors)
    all_patients = np.concatenate(patients)
    order = np.lexsort((all_patients, all_donors))  # as in a pool without times
    return all_donors[order], all_patients[order]


def _share_compatible(donor_blood: Indices, pairs: _Pairs) -> float:
    """Return the chance that a random one of some donors can give to a random patient."""
    groups = np.arange(len(BLOOD_GROUPS))
    group_shares = np.bincount(donor_blood, minlength=len(groups)) / max(1, len(donor_blood))
    share_that_fits = group_shares @ _blood_fits(groups[:, None], pairs.patient_blood)
    return float(np.mean(share_that_fits * (1 - pairs.pra)))


def _draw_compatibility(
    rng: np.random.Generator, donor_blood: Indices, pairs: _Pairs
) -> NDArray[np.bool_]:
    """Return a row for each of some donors, which says to which pairs' patients they can give."""
    blood_fits = _blood_fits(donor_blood[:, None], pairs.patient_blood)
    is_negative = rng.random(blood_fits.shape) >= pairs.pra
    return np.asarray(blood_fits & is_negative)


def _blood_fits(donor_blood: Indices, patient_blood: Indices) -> NDArray[np.bool_]:
    foreign_antigens = donor_blood & ~patient_blood
    return np.asarray(foreign_antigens == 0)


def _columns(pairs: _Pairs) -> dict[str, list[str]]:
    """Return the columns of the table of vertices."""
    return {
        "blood group": [BLOOD_GROUPS[group] for group in pairs.patient_blood],
        "donor blood group": [BLOOD_GROUPS[group] for group in pairs.donor_blood],
        "PRA": [f"{chance:g}" for chance in pairs.pra],
    }


def _bimodal_chances(rng: np.random.Generator, count: int) -> NDArray[np.float64]:
    """Return chances of passing: from U(0.8, 1) for a reliable arc, and else from U(0, 0.2).

    This follows Dickerson, Procaccia and Sandholm, Failure-Aware Kidney Exchange.
    """
    chances = rng.uniform(0, 0.2, count)
    is_reliable = rng.random(count) < _RELIABLE_SHARE
    chances += 0.8 * is_reliable
    return chances
