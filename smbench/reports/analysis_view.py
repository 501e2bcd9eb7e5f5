"""What `smbench analyze` prints: the quantities of a paper's proofs, on one graph.

The paper is that of Farhadi, Gilbert and Hajiaghayi (2022). The functions take the ``summary`` of
an analysis, which is also what ``--json`` prints. `docs/analysis.md` explains its keys. The symbols
are the paper's: q_e is the chance that an edge is in the best matching, and phi is the sum of w_e
q_e over some edges. An edge is *crucial* if its q_e reaches the threshold tau. Q is the set of
edges that Algorithm 1 tests, in R rounds of its own, and beta is the parameter of the paper's other
sparsifier, ``edcs``.
"""

from collections.abc import Iterator
from typing import Any

from rich.console import Group, RenderableType

from smbench.base.errors import plural
from smbench.reports import words
from smbench.reports.formatting import amount, fraction
from smbench.reports.widgets import BLANK, table, text

# The titles of the rows, by their keys in the summary. The indented classes are crucial edges.
_CLASS_TITLES = {
    "crucial": "crucial, C",
    "heavy": "  heavy",
    "semi_heavy": "  semi-heavy",
    **{f"type_{number}": f"  directed, type {number}" for number in (1, 2, 3)},
    "non_crucial": "non-crucial, N",
}
_PROCEDURE_TITLES = {
    "non_crucial": "non-crucial alone",
    "crucial": "+ crucial, as printed",
    "crucial_safe": "+ crucial, safe variant",
    "weighted_crucial": "+ weighted crucial",
}


def analysis(summary: dict[str, Any]) -> RenderableType:
    """Return the view of an analysis, for rich to print."""
    return Group(
        *_heading(summary),
        BLANK,
        *_edge_classes(summary),
        BLANK,
        *_procedures(summary),
        BLANK,
        *_constants(summary),
    )


def _heading(summary: dict[str, Any]) -> Iterator[RenderableType]:
    """Yield the graph, its optimum, and how well q_e is known."""
    chances = words.probabilities(summary["pv"], summary["pe"], summary)
    yield text(f"{summary['graph']}: {chances}", "bold")

    optimum = f"{amount(summary['optimum'])} ± {summary['optimum_se']:.2g}"
    yield text(f"optimum {optimum}; sum of w_e q_e {amount(summary['phi'])}")

    trials = plural(summary["trials"], "trial")
    yield text(f"q_e from {trials}, with errors up to {summary['largest_q_se']:.2g}")


def _edge_classes(summary: dict[str, Any]) -> Iterator[RenderableType]:
    """Yield the table of the classes of edges, with each one's share of phi."""
    total_phi = summary["phi"]
    rows = []
    for key, title in _CLASS_TITLES.items():
        edge_class = summary["classes"][key]
        share = edge_class["phi"] / total_phi if total_phi else None
        rows.append((title, f"{edge_class['edges']:,}", amount(edge_class["phi"]), fraction(share)))
    yield table([f"at tau {summary['tau']:.3g}", "edges", "phi", "share"], rows)

    if total_phi > 0 and summary["classes"]["non_crucial"]["phi"] == 0:
        yield text("Every edge that was ever matched is crucial; try --tau 0.05.", "dim")


def _procedures(summary: dict[str, Any]) -> Iterator[RenderableType]:
    """Yield the fractional matchings that the proofs build in Q, and the true matching.

    A vertex's *load* is the sum of the fractions on its edges. It is overloaded if that is above 1.
    """
    matching = summary["matching"]
    size_of_q = f"{matching['queries']:,} queries, degree {matching['max_degree']}"
    yield text(f"Q from {plural(summary['rounds'], 'round')}: {size_of_q}")

    rows = []
    for key, title in _PROCEDURE_TITLES.items():
        procedure = summary["procedures"][key]
        value = amount(procedure["value"])
        ratio = fraction(procedure["ratio"])
        max_load = f"{procedure['max_load']:.3f}"
        overloaded = f"{procedure['trials_overloaded']:,} trials"
        rows.append([title, value, ratio, max_load, overloaded])
    true_value = amount(matching["value"])
    rows.append(["true matching in Q", true_value, fraction(matching["ratio"]), "", ""])
    yield table(["procedure", "value", "ratio", "max load", "overloaded in"], rows)

    caveat = (
        "A fractional value is no lower bound here: loads may pass 1, and odd sets are not checked."
    )
    yield text(caveat, "dim")


def _constants(summary: dict[str, Any]) -> Iterator[RenderableType]:
    """Yield the constants that the proofs need, beside those that were enough on this graph."""
    theory = summary["theory"]
    measured = summary["measured"]
    beta_title = f"beta (C = {theory['constant']:g})"
    rows = [
        ("R", f"{theory['R']:.3g}", _sufficient_size(measured["R"])),
        ("tau", f"{theory['tau']:.3g}", f"the least q_e seen is {amount(summary['smallest_q'])}"),
        (beta_title, f"{theory['beta']:.3g}", _sufficient_size(measured["beta"])),
    ]
    yield table([f"at epsilon {summary['epsilon']:g}", "theory", "measured"], rows, left=(0, 2))
    yield text("The guarantees hold at the theory's constants only.", "dim")


def _sufficient_size(search: dict[str, Any]) -> str:
    """Return the R or beta at which the ratio passed the guarantee, or a dash if none was found."""
    if not search["size"]:
        return "-"
    return f"{search['size']} gives ratio {search['ratio']:.3f}, past {search['goal']:.4g}"
