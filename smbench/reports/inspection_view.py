"""What `smbench inspect` prints: a list of facts about a graph, and the reader's warnings."""

from collections.abc import Iterator

from rich.console import Group, RenderableType

from smbench.base.errors import plural
from smbench.programme.inspection import Inspection, Range
from smbench.reports.widgets import table, text


def inspection(facts: Inspection) -> RenderableType:
    """Return the view of an inspected graph, for rich to print."""
    rows = [(text(title, "dim"), value) for title, value in _titled_facts(facts)]
    warnings = [text(f"warning: {warning}", "bold yellow") for warning in facts.warnings]
    return Group(text(facts.graph, "bold"), table(["", ""], rows, left=(0, 1)), *warnings)


def _titled_facts(facts: Inspection) -> Iterator[tuple[str, object]]:
    """Yield the title and the value of each fact that applies to this graph."""
    isolated = f", {facts.isolated:,} of them isolated" if facts.isolated else ""
    yield "vertices", f"{facts.vertices:,}{isolated}"
    more_labels = ", ..." if facts.vertices > len(facts.first_labels) else ""
    yield "labels", ", ".join(map(repr, facts.first_labels)) + more_labels
    yield f"{facts.noun}s", f"{facts.edges:,}"

    # Only a pool has altruists, and caps on the length of its cycles and chains.
    if facts.altruists is not None:
        yield "altruists", facts.altruists
    caps = {"cycles": facts.cycles, "chains": facts.chains}
    given_caps = [f"{name} of {cap}" for name, cap in caps.items() if cap is not None]
    if given_caps:
        yield "caps", ", ".join(given_caps)

    unweighted = " (all equal: unweighted)" if facts.edges and not facts.weighted else ""
    yield "weights", _range_text(facts.weight) + unweighted
    yield "p_v", _range_text(facts.p_vertex, is_default=facts.default_pv)
    yield "p_e", _range_text(facts.p_edge, is_default=facts.default_pe)
    yield "bipartite", "yes" if facts.bipartite else "no"
    yield "degree", f"{facts.mean_degree:.1f} on average, {facts.max_degree:,} at most"

    matched = plural(facts.matched_pairs, facts.match_noun)
    yield "max matching", f"{facts.max_matching:,.12g} in {matched}, if nothing fails"
    if not facts.proved:
        yield "not proved", f"time ran out; the best may weigh up to {facts.bound:,.12g}"
    if facts.history:
        yield "history", facts.history
    for note in facts.notes:
        yield "note", note


def _range_text(ends: Range, *, is_default: bool = False) -> str:
    """Return a text such as ``1 to 7``, or a single number if both ends read the same."""
    if ends is None:
        return "-"
    distinct_ends = dict.fromkeys(f"{end:,.10g}" for end in ends)
    span = " to ".join(distinct_ends)
    return f"{span} (default)" if is_default else span
