"""Deciding whether the two columns of an edge list name one set of vertices, or two *sides*.

In a table of workers and jobs, worker 1 and job 1 are different vertices. In a table of sources and
targets, 1 is the same vertex in both columns. `edge_list.py` calls `with_sides`, which goes by the
option ``bipartite=``, by what the file declares, or by the headers, and warns where it is in doubt.
"""

from dataclasses import replace

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.columns import Columns
from smbench_plugins.formats.declarations import Declarations, unlisted_vertices
from smbench_plugins.formats.listing import Listing

# Self-loops raise a doubt if there are two or more, and at least one in this many rows.
_ROWS_PER_LOOP = 100


def with_sides(
    file: smbench.InputFile,
    listing: Listing,
    columns: Columns,
    declared: Declarations,
    bipartite: bool | None,
) -> Listing:
    """Return the listing with one set of vertices or two. ``bipartite`` is the user's option.

    Vertices that the file counts, but that have no edge, are added.
    """
    if bipartite is None:
        bipartite = (
            declared.bipartite
            or columns.end_names is names.SIDE_ENDS
            or _guess_two_sides(listing, columns, declared)
        )
    if bipartite:
        sizes = declared.sizes if len(declared.sizes) == 2 else (0, 0)
        return listing.two_sided(lambda labels, side: unlisted_vertices(file, labels, sizes[side]))

    unlisted = unlisted_vertices(file, listing.labels, max(declared.sizes, default=0))
    if not unlisted:
        return listing
    smbench.note(f"added the counted vertices without an edge, such as {unlisted[0]}")
    return replace(listing, labels=listing.labels + unlisted)


def _guess_two_sides(listing: Listing, columns: Columns, declared: Declarations) -> bool:
    """Return whether there are two sides, with a warning if the other reading is plausible too."""
    # Headers such as source and target say that both columns are of one kind. Others leave it open.
    headers = listing.headers or ("", "")
    has_word_headers = any(map(str.isalpha, "".join(headers)))
    has_unknown_headers = has_word_headers and columns.end_names is None and not listing.directed
    headers_name_two_kinds = columns.end_names is names.MAYBE_SIDES or (
        has_unknown_headers and names.are_ids_of_two_kinds(*headers)
    )
    could_be_two_kinds = headers_name_two_kinds or (
        has_unknown_headers and all(map(str.isdecimal, listing.labels))
    )
    is_ambiguous = could_be_two_kinds and len(np.intersect1d(listing.u, listing.v)) > 0

    # Where each side has its own numbers, a row such as 1,1 looks like a self-loop. If every vertex
    # has one, they are rather the diagonal of a matrix.
    loops = int((listing.u == listing.v).sum())
    has_many_loops = max(2, len(listing.u) / _ROWS_PER_LOOP) <= loops < len(listing.labels)
    is_surely_one_set = columns.end_names is names.DONOR_ENDS or declared.konect

    has_two_sides = headers_name_two_kinds and loops > 0
    if is_ambiguous or (has_many_loops and not is_surely_one_set):
        reading = "two sides" if has_two_sides else "one set of vertices"
        smbench.warn(
            f"the two columns share ids, and were taken for {reading}; "
            "add :bipartite=true if each side has ids of its own, or :bipartite=false if not"
        )
    return has_two_sides
