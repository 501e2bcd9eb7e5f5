"""The small real graphs that come with networkx. They are the same for every seed."""

import numpy as np

import smbench


def karate(rng: np.random.Generator) -> smbench.Graph:
    """Zachary's karate club (1977), weighted by shared activities."""
    return _from_networkx("karate_club_graph")


def les_miserables(rng: np.random.Generator) -> smbench.Graph:
    """Characters of Les Miserables, weighted by shared scenes (Knuth 1993)."""
    return _from_networkx("les_miserables_graph")


def florentine(rng: np.random.Generator) -> smbench.Graph:
    """Marriages among Florentine families (Breiger and Pattison 1986)."""
    return _from_networkx("florentine_families_graph")


def davis(rng: np.random.Generator) -> smbench.Graph:
    """Southern women and the events that they attended (Davis, Gardner and Gardner 1941)."""
    return _from_networkx("davis_southern_women_graph")


def _from_networkx(function: str) -> smbench.Graph:
    """Return the graph that networkx's function of this name makes."""
    import networkx

    return smbench.Graph.from_networkx(getattr(networkx, function)())
