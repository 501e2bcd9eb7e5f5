"""The built-in graph sources."""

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
