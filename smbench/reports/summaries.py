"""The terminal output of the commands other than `run`. Users' text is never read as markup."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from smbench.base.errors import plural, printable, some_of
from smbench.programme.chances import Chances
from smbench.programme.final_matching import Match
from smbench.programme.forecast import Forecast
from smbench.programme.inspection import Inspection, Range
from smbench.registry.catalogue import KINDS, Plugin
from smbench.reports import words
from smbench.reports.words import amount
from smbench.study.authoring.conformance import Conformance
from smbench.study.runs.regressions import Comparison
from smbench.study.runs.rows import grouped, panel_of

BLANK = Text()


def text(content: object, style: str = "") -> Text:
    return Text(printable(content), style, overflow="fold")


def table(titles: Sequence[str], rows: Iterable[Sequence[object]], *, left: Sequence[int] = (0,)) -> Table:
    """Columns are set to the right, but for those in ``left``. Empty titles give no header."""
    grid = Table(box=None, pad_edge=False, show_header=any(titles), header_style="dim")
    for index, title in enumerate(titles):
        grid.add_column(title, justify="left" if index in left else "right", overflow="fold")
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
        ("caps", ", ".join(f"{name} of {cap}" for name, cap in caps.items() if cap is not None) or None),
        ("weights", span(facts.weight) + (" (all equal: unweighted)" if facts.edges and not facts.weighted else "")),
        ("p_v", span(facts.p_vertex, facts.default_pv)),
        ("p_e", span(facts.p_edge, facts.default_pe)),
        ("bipartite", "yes" if facts.bipartite else "no"),
        ("degree", f"{facts.mean_degree:.1f} on average, {facts.max_degree:,} at most"),
        ("max matching", f"{facts.max_matching:,.12g} in {matched}, if nothing fails"),
        ("not proved", None if facts.proved else f"time ran out; the best may weigh up to {facts.bound:,.12g}"),
        *(("note", note) for note in facts.notes),
    ]
    return Group(
        text(facts.graph, "bold"),
        table(["", ""], ((text(key, "dim"), value) for key, value in rows if value is not None), left=(0, 1)),
        *(text(f"warning: {warning}", "bold yellow") for warning in facts.warnings),
    )


def match(result: Match) -> RenderableType:
    tests = f"Tests: {result.passed:,} passed, {result.failed:,} failed, {result.untested:,} untested."
    gone = [*map(str, result.dropped), *(f"donor {name}" for name in result.dropped_donors)]
    dropped = f" Dropped out: {', '.join(gone)}." if gone else ""
    if result.cycles or result.chains:
        listing, matched = _transplants(result), plural(len(result.pairs), "transplant")
    else:
        titles = ["source", "target", "weight", *(["source's donor", "target's donor"] if result.donors else [])]
        columns = result.pairs, result.weights, result.donors or [()] * len(result.pairs)
        rows = ((*pair, f"{weight:,.12g}", *donors) for pair, weight, donors in zip(*columns, strict=True))
        listing, matched = table(titles, rows, left=(0, 1, 3, 4)), f"{plural(len(result.pairs), 'pair')} matched"
    return Group(
        Group(listing, BLANK) if result.pairs else Group(),
        text(f"{matched}, of total weight {result.value:,.12g}", "bold"),
        text(tests + dropped),
    )


def _transplants(result: Match) -> RenderableType:
    donor_of = {giver: name for (giver, _), (name,) in zip(result.pairs, result.donors, strict=False)}
    paths = [*(("cycle", [*cycle, cycle[0]]) for cycle in result.cycles), *(("chain", c) for c in result.chains)]
    titles = ["", "in the order of giving", *(["donors"] if donor_of else [])]
    rows = [
        (kind, " -> ".join(map(str, path)), ", ".join(donor_of.get(giver, "") for giver in path[:-1]))
        for kind, path in paths
    ]
    return table(titles, (row[: len(titles)] for row in rows), left=(0, 1, 2))


def forecasts(found: Sequence[Forecast], ceiling: float | None) -> RenderableType:
    if not found or found[0].ratio is None:
        return text("Nothing can be matched." if found else "For what it is expected to keep, run `smbench evaluate`.")
    plan, *others = found
    lines = [
        f"It is expected to match a weight of {amount(plan.value)}: {plan.ratio:.1%} ± {plan.margin:.1%} of the best."
    ]
    for other in others:
        change = other.queries - plan.queries
        more = plural(abs(change), f"{'more' if change > 0 else 'fewer'} test")
        lines.append(f"With {more}: {amount(other.value)}, or {other.ratio:.1%}.")
    if ceiling is not None:
        top, gain = (math.ceil(1000 * max(0, x) - 1e-6) / 10 for x in (ceiling, ceiling - plan.least_ratio))
        lines.append(f"No plan under these limits keeps over {top:.1f}%: another could gain {gain:.1f} points at most.")
    return Group(*map(text, lines))


def chances(found: Chances) -> RenderableType:
    rows = [
        (
            *(group["group"] or "(blank)", f"{group['vertices']:,}", f"{group['tests']:.1f}"),
            *(f"{group[key]:.3f} ±{2 * group[f'{key}_se']:.3f}" for key in ("chance", "chance_if_all_tested")),
            f"{len(group['untested']):,}",
        )
        for group in found.groups
    ]
    titles = ["group", "vertices", "tests each", "chance", "if all were tested", "no test"]
    lists = [(f" ({group['group']})", group["untested"]) for group in found.groups] or [("", found.untested)]
    named = [
        text(f"Could be matched, but have no test{name}: {some_of(labels, 30)}", "yellow")
        for name, labels in lists
        if labels
    ]
    groups = [table(titles, rows)] if rows else []
    sampled = text(f"The vertices' chances are estimated from {plural(found.trials, 'random trial')}, not enumerated.")
    return Group(BLANK, sampled, *groups, *(named or [text("All who could be matched have a test.")]))


def plugin_list(plugins: Sequence[Plugin]) -> RenderableType:
    parts: list[RenderableType] = []
    for kind, (title, _) in KINDS.items():
        rows = []
        for plugin in (plugin for plugin in plugins if plugin.kind == kind):
            about = text(plugin.summary + ("" if plugin.builtin else f" (from {plugin.origin})"))
            if options := " ".join(f"{key}={known['default'] or '?'}" for key, known in plugin.parameters.items()):
                about = Text("\n").join([about, text(options, "dim")])
            rows.append((text(plugin.name.ljust(15), "cyan"), about))
        parts += [text(title, "bold"), table(["", ""], rows, left=(0, 1)), BLANK]
    return Group(*parts, text("For details: smbench plugins show NAME", "dim"))


def plugin_help(plugin: Plugin) -> RenderableType:
    paragraphs = [text(" ".join(paragraph.split())) for paragraph in plugin.help.split("\n\n")]
    rows = [(key, known["takes"], known["default"] or "required") for key, known in plugin.parameters.items()]
    options = Group(BLANK, table(["parameter", "takes", "default"], rows, left=(0, 1, 2))) if rows else Group()
    return Group(text(f"{plugin.name}: {plugin.kind}, from {plugin.origin}", "bold"), *paragraphs, options)


def conformance(result: Conformance) -> RenderableType:
    parts: list[RenderableType] = [text(f"{result.name} ({result.kind})", "bold")]
    for finding in result.findings:
        parts.append(
            Text.assemble(("FAIL  ", "bold red") if finding.fault else ("ok    ", "green"), text(finding.check))
        )
        if finding.fault:
            case = [text(line, "cyan") for line in (finding.case or "").splitlines()]
            parts.append(Padding(Group(text(finding.fault), *case), (0, 0, 0, 6), expand=False))
    failed = sum(bool(finding.fault) for finding in result.findings)
    return Group(
        *parts, text(f"{failed} of {plural(len(result.findings), 'check')} failed" if failed else "All checks passed.")
    )


def comparison(result: Comparison) -> RenderableType:
    parts: list[RenderableType] = []
    for (graph, *_), changes in grouped(result.changes, lambda change: panel_of(change.new)).items():
        rows = []
        for change in changes:
            value, low, high = change.interval or (0, 0, 0)
            style = "bold red" if change.faults else "green" if change.verdict in ("better", "fixed") else "dim"
            shift = f"{value:+.3f} ±{(high - low) / 2:.3f}" if change.interval else "-"
            ratios = words.ratio(change.old), words.ratio(change.new)
            rows.append((change.new.label, words.budget(change.new), *ratios, shift, text(change.verdict, style)))
        parts += [text(f"{graph}: {words.setting(changes[0].new)}", "bold")]
        parts += [table(["sparsifier", "budget", "old", "new", "change", "verdict"], rows, left=(0, 1, 5))]
        parts += [text(f"{c.new.label}, {words.budget(c.new)}: {fault}", "red") for c in changes for fault in c.faults]
        parts.append(BLANK)
    verdict = f"{len(result.regressions):,} of {plural(len(result.changes), 'row')} got worse."
    parts += [text(f"warning: {warning}", "bold yellow") for warning in result.warnings]
    return Group(*parts, *(text(f"note: {note}", "yellow") for note in result.notes), text(verdict, "bold"))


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
    def portion(value: float | None) -> str:
        return "-" if value is None else f"{value:.3f}"

    def sufficient(key: str) -> str:
        found = summary["measured"][key]
        return f"{found['size']} gives ratio {found['ratio']:.3f}, past {found['goal']:.4g}" if found["size"] else "-"

    total, theory, matching = summary["phi"], summary["theory"], summary["matching"]
    classes = [
        (title, f"{entry['edges']:,}", amount(entry["phi"]), portion(entry["phi"] / total if total else None))
        for title, entry in ((title, summary["classes"][key]) for key, title in _CLASSES.items())
    ]
    procedures = [
        (title, amount(e["value"]), portion(e["ratio"]), f"{e['max_load']:.3f}", f"{e['trials_overloaded']:,} trials")
        for title, e in ((title, summary["procedures"][key]) for key, title in _PROCEDURES.items())
    ]
    procedures.append(("true matching in Q", amount(matching["value"]), portion(matching["ratio"]), "", ""))
    constants = [
        ("R", f"{theory['R']:.3g}", sufficient("R")),
        ("tau", f"{theory['tau']:.3g}", f"the least q_e seen is {amount(summary['smallest_q'])}"),
        (f"beta (C = {theory['constant']:g})", f"{theory['beta']:.3g}", sufficient("beta")),
    ]
    size_of_q = f"{matching['queries']:,} queries, degree {matching['max_degree']}"
    all_crucial = total > 0 and summary["classes"]["non_crucial"]["phi"] == 0
    return Group(
        text(f"{summary['graph']}: {words.probabilities(summary['pv'], summary['pe'], summary)}", "bold"),
        text(f"optimum {amount(summary['optimum'])} ± {summary['optimum_se']:.2g}; sum of w_e q_e {amount(total)}"),
        text(f"q_e from {plural(summary['trials'], 'trial')}, with errors up to {summary['largest_q_se']:.2g}"),
        BLANK,
        table([f"at tau {summary['tau']:.3g}", "edges", "phi", "share"], classes),
        *([text("Every edge that was ever matched is crucial; try --tau 0.05.", "dim")] if all_crucial else []),
        BLANK,
        text(f"Q from {plural(summary['rounds'], 'round')}: {size_of_q}"),
        table(["procedure", "value", "ratio", "max load", "overloaded in"], procedures),
        text("A fractional value is no lower bound here: loads may pass 1, and odd sets are not checked.", "dim"),
        BLANK,
        table([f"at epsilon {summary['epsilon']:g}", "theory", "measured"], constants, left=(0, 2)),
        text("The guarantees hold at the theory's constants only.", "dim"),
    )
