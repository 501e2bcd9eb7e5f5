"""The built-in file formats, each offered to smbench as a `Format`.

A format's reader takes an `InputFile` and returns a graph. Its keyword arguments are the options
that a user may add to the file's name, and its docstring is the help that ``smbench plugins``
prints. smbench chooses the reader by asking each format's ``detect``, which sees the start of the
text, and its ``claims``, which may look at the whole file. Otherwise it goes by the file's ending.

Most readers rest on one of three shared modules:

- `listing.py`, for tables and other files whose vertices have labels;
- `records.py`, for lines of numbers under a header that declares their counts;
- `attributed.py`, for vertices and edges that carry named attributes.
"""

import smbench
from smbench_plugins.formats import (
    adjacency,
    arcs,
    dimacs,
    edge_list,
    edge_list_writer,
    foreign,
    gml,
    graphml,
    kep,
    literals,
    market,
    matrix,
    matrix_market,
    node_link,
    nr_pairs,
    wmd,
)


@smbench.hookimpl
def smbench_formats() -> list[smbench.Format]:
    """Return the formats. The later ones are asked first whether a file is theirs."""
    return [
        smbench.Format(
            "csv",
            edge_list.read_edge_list,
            suffixes=(".csv", ".tsv", ".xlsx", "*"),  # "*" is any file that no other takes
            write=edge_list_writer.write_edge_list,
        ),
        smbench.Format("matrix", matrix.read_matrix),
        smbench.Format(
            "adjlist",
            adjacency.read_adjlist,
            suffixes=(".adjlist",),
            claims=adjacency.claims_adjlist,
        ),
        smbench.Format("sif", adjacency.read_sif, suffixes=(".sif",), claims=adjacency.claims_sif),
        smbench.Format("tuples", literals.read_tuples, claims=literals.claims_tuples),
        smbench.Format("networkx", literals.read_nx_edges, detect=literals.detect_nx_edges),
        smbench.Format("wmd", wmd.read_wmd, suffixes=(".wmd",), detect=wmd.detect),
        smbench.Format(
            "dimacs", dimacs.read_dimacs, suffixes=(".dimacs", ".col", ".clq"), detect=dimacs.detect
        ),
        smbench.Format("arcs", arcs.read_arcs, suffixes=(".input", ".ndds"), claims=arcs.claims),
        smbench.Format("nr-pairs", nr_pairs.read_nr_pairs, detect=nr_pairs.detect),
        smbench.Format("market", market.read_market, detect=market.detect),
        smbench.Format(
            "metis", adjacency.read_metis, suffixes=(".metis",), claims=adjacency.claims_metis
        ),
        smbench.Format(
            "mtx", matrix_market.read_matrix_market, suffixes=(".mtx",), detect=matrix_market.detect
        ),
        smbench.Format(
            "graphml",
            graphml.read_graphml,
            suffixes=(".graphml", ".xml"),
            detect=graphml.detect,
            write=graphml.write_graphml,
        ),
        smbench.Format("gml", gml.read_gml, suffixes=(".gml",), detect=gml.detect),
        smbench.Format(
            "node-link", node_link.read_node_link, suffixes=(".json",), detect=node_link.detect
        ),
        smbench.Format(
            "kep", kep.read_kep, suffixes=(".yaml", ".yml"), detect=kep.detect, claims=kep.claims
        ),
        smbench.Format("foreign", foreign.refuse, detect=foreign.detect, claims=foreign.claims),
    ]
