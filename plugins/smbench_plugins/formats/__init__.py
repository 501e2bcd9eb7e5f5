"""The built-in file formats."""

import smbench
from smbench_plugins.formats import arcs, dimacs, edge_list, gml, graphml, kep, matrix_market, node_link, nx_edges, wmd


@smbench.hookimpl
def smbench_formats() -> list[smbench.Format]:
    return [
        smbench.Format(
            "csv", edge_list.read_edge_list, suffixes=(".csv", ".tsv", ".xlsx", "*"), write=edge_list.write_edge_list
        ),
        smbench.Format("networkx", nx_edges.read_nx_edges, detect=nx_edges.detect),
        smbench.Format("wmd", wmd.read_wmd, suffixes=(".wmd",), detect=wmd.detect),
        smbench.Format("dimacs", dimacs.read_dimacs, suffixes=(".dimacs", ".col", ".clq"), detect=dimacs.detect),
        smbench.Format("arcs", arcs.read_arcs, suffixes=(".input",), detect=arcs.detect),
        smbench.Format("mtx", matrix_market.read_matrix_market, suffixes=(".mtx",), detect=matrix_market.detect),
        smbench.Format(
            "graphml",
            graphml.read_graphml,
            suffixes=(".graphml", ".xml"),
            detect=graphml.detect,
            write=graphml.write_graphml,
        ),
        smbench.Format("gml", gml.read_gml, suffixes=(".gml",), detect=gml.detect),
        smbench.Format("node-link", node_link.read_node_link, suffixes=(".json",), detect=node_link.detect),
        smbench.Format("kep", kep.read_kep, detect=kep.detect),
    ]
