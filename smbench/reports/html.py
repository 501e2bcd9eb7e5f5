"""The self-contained HTML page, and the table that a notebook shows."""

import base64
import functools
import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from smbench.reports import words
from smbench.reports.published import published_sentence
from smbench.study.runs.rows import Run
from smbench.study.runs.standings import Standings

if TYPE_CHECKING:
    from smbench.reports.charts import Chart


@functools.cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("smbench.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals["words"] = words
    return templates


def _common(run: Run, standings: Standings) -> dict[str, Any]:
    return {
        "run": run,
        "standings": standings,
        "rankings": [
            (entries, words.ranking_cells(entries, words.digits(run)))
            for entries in standings.tables
        ],
        "families": run.families,
        "has_families": len(run.families) < len(run.graphs),
        "remarks": words.remarks(standings.summary.lines),
        "published": published_sentence(run, standings.summary.lines),
        "places": words.digits(run),
    }


def notebook_html(run: Run, standings: Standings) -> str:
    return _templates().get_template("notebook.html").render(_common(run, standings))


def page_html(run: Run, standings: Standings, figures: Sequence[tuple["Chart", bytes]]) -> str:
    """``figures`` are the charts with their SVG."""
    from smbench.reports.figures import cut_panels, legend_mark

    charts = [
        (chart, [base64.b64encode(image).decode() for image in cut_panels(svg, len(chart.panels))])
        for chart, svg in figures
    ]
    script = (Path(__file__).parent / "templates" / "tables.js").read_text(encoding="utf-8")
    values = {
        "charts": charts,
        "legend_mark": legend_mark,
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "failures": [row for row in run.rows if row.status != "ok"],
        "provenance": list(_flattened({"settings": run.settings, **run.provenance})),
    }
    return _templates().get_template("page.html").render(_common(run, standings) | values)


def _flattened(record: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """Nested records as lines of a key and its plain values."""
    if isinstance(record, list) and any(isinstance(item, dict) for item in record):
        record = dict(enumerate(record, 1))
    if isinstance(record, dict) and any(isinstance(value, dict) for value in record.values()):
        for key, value in record.items():
            yield from _flattened(value, f"{path} {key}".strip())
    elif text := _plain(record):
        yield path, text


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key} {text}" for key, item in value.items() if (text := _plain(item)))
    return (
        ", ".join(map(str, value))
        if isinstance(value, list)
        else ""
        if value is None
        else str(value)
    )
