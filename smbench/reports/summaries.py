"""The terminal output of the commands other than `run`. Users' text is never read as markup."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from smbench.base.errors import plural, printable
from smbench.programme.inspection import Inspection, Range
from smbench.registry.catalogue import Plugin
from smbench.registry.hooks import KINDS
from smbench.reports import words
from smbench.reports.words import amount, fraction
from smbench.study.authoring.conformance import Conformance

BLANK = Text()


def text(content: object, style: str = "") -> Text:
    return Text(printable(content), style, overflow="fold")


def table(
    titles: Sequence[str], rows: Iterable[Sequence[object]], *, left: Sequence[int] = (0,)
) -> Table:
    """Columns are set to the right, but for those in ``left``. Empty titles give no header."""
    grid = Table(box=None, pad_edge=False, show_header=any(titles), header_style="dim")
    for index, title in enumerate(titles):
        grid.add_column(text(title), justify="left" if index in left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(cell if isinstance(cell, Text) else text(cell) for cell in row))
    return grid


def inspection(facts: Inspection) -> RenderableType:
    def span(values: Range, default: bool = False) -> str:
        if values is None:
            return "-"
        text = " to ".join(dict.fromkeys(f"{value:,.10g}" for value in values))
        return f"{text} (default)" if default else text

    matched = plural(facts.matched_pairs, facts.match_noun)
    isolated = f", {facts.isolated:,} of them isolated" if facts.isolated else ""
    more = ", ..." if facts.vertices > len(facts.first_labels) else ""
    caps = {"cycles": facts.cycles, "chains": facts.chains}
    rows = [
        ("vertices", f"{facts.vertices:,}{isolated}"),
        ("labels", ", ".join(map(repr, facts.first_labels)) + more),
        (f"{facts.noun}s", f"{facts.edges:,}"),
        ("altruists", facts.altruists),
        (
            "caps",
            ", ".join(f"{name} of {cap}" for name, cap in caps.items() if cap is not None) or None,
        ),
        (
            "weights",
            span(facts.weight)
            + (" (all equal: unweighted)" if facts.edges and not facts.weighted else ""),
        ),
        ("p_v", span(facts.p_vertex, facts.default_pv)),
        ("p_e", span(facts.p_edge, facts.default_pe)),
        ("bipartite", "yes" if facts.bipartite else "no"),
        ("degree", f"{facts.mean_degree:.1f} on average, {facts.max_degree:,} at most"),
        ("max matching", f"{facts.max_matching:,.12g} in {matched}, if nothing fails"),
        (
            "not proved",
            None if facts.proved else f"time ran out; the best may weigh up to {facts.bound:,.12g}",
        ),
        *(("note", note) for note in facts.notes),
    ]
    return Group(
        text(facts.graph, "bold"),
        table(
            ["", ""],
            ((text(key, "dim"), value) for key, value in rows if value is not None),
            left=(0, 1),
        ),
        *(text(f"warning: {warning}", "bold yellow") for warning in facts.warnings),
    )


def plugin_records(plugins: Sequence[Plugin]) -> dict[str, Any]:
    records = [
        {key: value for key, value in vars(plugin).items() if key != "function"}
        for plugin in plugins
    ]
    return {
        kind.key: [record for record in records if record["kind"] == name]
        for name, kind in KINDS.items()
    }


def plugin_list(plugins: Sequence[Plugin]) -> RenderableType:
    parts: list[RenderableType] = []
    for name, kind in KINDS.items():
        rows = []
        for plugin in (plugin for plugin in plugins if plugin.kind == name):
            about = text(plugin.summary + ("" if plugin.builtin else f" (from {plugin.origin})"))
            if options := " ".join(
                f"{key}={known['default'] or '?'}" for key, known in plugin.parameters.items()
            ):
                about = Text("\n").join([about, text(options, "dim")])
            rows.append((text(plugin.name.ljust(15), "cyan"), about))
        parts += [text(kind.title, "bold"), table(["", ""], rows, left=(0, 1)), BLANK]
    return Group(*parts, text("For details: smbench plugins show NAME", "dim"))


def plugin_help(plugin: Plugin) -> RenderableType:
    paragraphs = [text(" ".join(paragraph.split())) for paragraph in plugin.help.split("\n\n")]
    rows = [
        (key, known["takes"], known["default"] or "required")
        for key, known in plugin.parameters.items()
    ]
    options = (
        Group(BLANK, table(["parameter", "takes", "default"], rows, left=(0, 1, 2)))
        if rows
        else Group()
    )
    return Group(
        text(f"{plugin.name}: {plugin.kind}, from {plugin.origin}", "bold"), *paragraphs, options
    )


def conformance(result: Conformance) -> RenderableType:
    parts: list[RenderableType] = [text(f"{result.name} ({result.kind})", "bold")]
    for finding in result.findings:
        parts.append(
            Text.assemble(
                ("FAIL  ", "bold red") if finding.fault else ("ok    ", "green"),
                text(finding.check),
            )
        )
        if finding.fault:
            case = [text(line, "cyan") for line in (finding.case or "").splitlines()]
            parts.append(Padding(Group(text(finding.fault), *case), (0, 0, 0, 6), expand=False))
    failed = sum(bool(finding.fault) for finding in result.findings)
    return Group(
        *parts,
        text(
            f"{failed} of {plural(len(result.findings), 'check')} failed"
            if failed
            else "All checks passed."
        ),
    )


_CLASSES = {
    "crucial": "crucial, C",
    "heavy": "  heavy",
    "semi_heavy": "  semi-heavy",
    **{f"type_{kind}": f"  directed, type {kind}" for kind in (1, 2, 3)},
    "non_crucial": "non-crucial, N",
}
_PROCEDURES = {
    "non_crucial": "non-crucial alone",
    "crucial": "+ crucial, as printed",
    "crucial_safe": "+ crucial, safe variant",
    "weighted_crucial": "+ weighted crucial",
}


def analysis(summary: dict[str, Any]) -> RenderableType:
    def sufficient(key: str) -> str:
        found = summary["measured"][key]
        return (
            f"{found['size']} gives ratio {found['ratio']:.3f}, past {found['goal']:.4g}"
            if found["size"]
            else "-"
        )

    total, theory, matching = summary["phi"], summary["theory"], summary["matching"]
    classes = [
        (
            title,
            f"{entry['edges']:,}",
            amount(entry["phi"]),
            fraction(entry["phi"] / total if total else None),
        )
        for title, entry in ((title, summary["classes"][key]) for key, title in _CLASSES.items())
    ]
    procedures = [
        (
            title,
            amount(e["value"]),
            fraction(e["ratio"]),
            f"{e['max_load']:.3f}",
            f"{e['trials_overloaded']:,} trials",
        )
        for title, e in ((title, summary["procedures"][key]) for key, title in _PROCEDURES.items())
    ]
    procedures.append(
        ("true matching in Q", amount(matching["value"]), fraction(matching["ratio"]), "", "")
    )
    constants = [
        ("R", f"{theory['R']:.3g}", sufficient("R")),
        ("tau", f"{theory['tau']:.3g}", f"the least q_e seen is {amount(summary['smallest_q'])}"),
        (f"beta (C = {theory['constant']:g})", f"{theory['beta']:.3g}", sufficient("beta")),
    ]
    size_of_q = f"{matching['queries']:,} queries, degree {matching['max_degree']}"
    all_crucial = total > 0 and summary["classes"]["non_crucial"]["phi"] == 0
    return Group(
        text(
            f"{summary['graph']}: {words.probabilities(summary['pv'], summary['pe'], summary)}",
            "bold",
        ),
        text(
            f"optimum {amount(summary['optimum'])} ± {summary['optimum_se']:.2g}; sum of w_e q_e {amount(total)}"
        ),
        text(
            f"q_e from {plural(summary['trials'], 'trial')}, with errors up to {summary['largest_q_se']:.2g}"
        ),
        BLANK,
        table([f"at tau {summary['tau']:.3g}", "edges", "phi", "share"], classes),
        *(
            [text("Every edge that was ever matched is crucial; try --tau 0.05.", "dim")]
            if all_crucial
            else []
        ),
        BLANK,
        text(f"Q from {plural(summary['rounds'], 'round')}: {size_of_q}"),
        table(["procedure", "value", "ratio", "max load", "overloaded in"], procedures),
        text(
            "A fractional value is no lower bound here: loads may pass 1, and odd sets are not checked.",
            "dim",
        ),
        BLANK,
        table([f"at epsilon {summary['epsilon']:g}", "theory", "measured"], constants, left=(0, 2)),
        text("The guarantees hold at the theory's constants only.", "dim"),
    )
