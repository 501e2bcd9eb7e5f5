"""The built-in sources, which are generators of graphs that a user names, such as ``kidney``.

A source is a function of a random generator. Its keyword arguments are its parameters, whose
annotations set the allowed ranges, and its docstring is its help text. A seed must give the same
graph in every release, so the order of a source's random draws must never change.
"""

import smbench
from smbench_plugins.sources import (
    dating,
    families,
    freelance,
    kidney,
    layers,
    markets,
    named,
    preflib,
    sparse_pool,
)


@smbench.hookimpl
def smbench_sources() -> list[smbench.Source]:
    """Return the built-in sources."""
    return [
        smbench.Source("kidney", kidney.kidney),
        smbench.Source("freelance", freelance.freelance),
        smbench.Source("dating", dating.dating),
        smbench.Source("preflib", preflib.preflib, downloads=True),
        smbench.Source("gmission", markets.gmission, downloads=True),
        smbench.Source("everysender", markets.everysender, downloads=True),
        smbench.Source("sparse-pool", sparse_pool.sparse_pool),
        smbench.Source("erdos-renyi", families.erdos_renyi),
        smbench.Source("bipartite", families.bipartite),
        smbench.Source("regular", families.regular),
        smbench.Source("preferential", families.preferential),
        smbench.Source("geometric", families.geometric),
        smbench.Source("four-layer", layers.four_layer),
        smbench.Source("six-layer", layers.six_layer),
        smbench.Source("karate", named.karate),
        smbench.Source("les-miserables", named.les_miserables),
        smbench.Source("florentine", named.florentine),
        smbench.Source("davis", named.davis),
    ]
