"""What `smbench plugins` prints: the list of plugins, one plugin's help, and a check's findings."""

from collections.abc import Sequence
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from smbench.base.errors import plural
from smbench.registry.catalogue import Plugin
from smbench.registry.hooks import KINDS
from smbench.reports.widgets import BLANK, indented, table, text
from smbench.study.authoring.conformance import Conformance

# Each kind of plugin has a table of its own. Names are padded to this, so that the tables line up.
_NAME_WIDTH = 15
_PASSED_MARK = "ok    "
_FAILED_MARK = "FAIL  "


def plugin_records(plugins: Sequence[Plugin]) -> dict[str, Any]:
    """Return what ``plugins --json`` prints: for each kind of plugin, a list of records."""
    records_by_kind = {}
    for name, kind in KINDS.items():
        records_by_kind[kind.key] = [_record(plugin) for plugin in plugins if plugin.kind == name]
    return records_by_kind


def _record(plugin: Plugin) -> dict[str, Any]:
    """Return a plugin's fields except its function, which JSON cannot hold."""
    return {key: value for key, value in vars(plugin).items() if key != "function"}


def plugin_list(plugins: Sequence[Plugin]) -> RenderableType:
    """Return the view of some plugins, with a table for each kind."""
    parts: list[RenderableType] = []
    for name, kind in KINDS.items():
        rows = [_list_row(plugin) for plugin in plugins if plugin.kind == name]
        parts += [text(kind.title, "bold"), table(["", ""], rows, left=(0, 1)), BLANK]
    return Group(*parts, text("For details: smbench plugins show NAME", "dim"))


def _list_row(plugin: Plugin) -> tuple[Text, Text]:
    """Return two cells: a plugin's name, and its summary with a line of its parameters below."""
    origin = "" if plugin.builtin else f" (from {plugin.origin})"
    description = text(plugin.summary + origin)

    # A parameter without a default is required, and is shown with a question mark.
    defaults = [f"{name}={facts['default'] or '?'}" for name, facts in plugin.parameters.items()]
    if defaults:
        description = Text("\n").join([description, text(" ".join(defaults), "dim")])
    return text(plugin.name.ljust(_NAME_WIDTH), "cyan"), description


def plugin_help(plugin: Plugin) -> RenderableType:
    """Return the view of one plugin: its help text, and a table of its parameters."""
    parts: list[RenderableType] = [
        text(f"{plugin.name}: {plugin.kind}, from {plugin.origin}", "bold")
    ]
    for paragraph in plugin.help.split("\n\n"):
        # The docstring's line breaks are dropped, so that it wraps at the terminal's width.
        parts.append(text(" ".join(paragraph.split())))

    rows = [
        (name, facts["takes"], facts["default"] or "required")
        for name, facts in plugin.parameters.items()
    ]
    if rows:
        parts += [BLANK, table(["parameter", "takes", "default"], rows, left=(0, 1, 2))]
    return Group(*parts)


def conformance(result: Conformance) -> RenderableType:
    """Return the view of `plugins check`: a line for each check, and the cause if it failed."""
    parts: list[RenderableType] = [text(f"{result.name} ({result.kind})", "bold")]
    for finding in result.findings:
        mark = (_FAILED_MARK, "bold red") if finding.fault else (_PASSED_MARK, "green")
        parts.append(Text.assemble(mark, text(finding.check)))
        if finding.fault:
            failing_case = [text(line, "cyan") for line in (finding.case or "").splitlines()]
            cause = Group(text(finding.fault), *failing_case)
            parts.append(indented(cause, len(_FAILED_MARK)))

    failed = sum(bool(finding.fault) for finding in result.findings)
    if failed:
        parts.append(text(f"{failed} of {plural(len(result.findings), 'check')} failed"))
    else:
        parts.append(text("All checks passed."))
    return Group(*parts)
