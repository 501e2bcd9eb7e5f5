"""A run as HTML: the page of `smbench report`, and the view that a notebook shows.

Both open with the answer and its one figure, and have all else in folds.

This module only gathers the values. The layout is in `templates/`, whose files call the wording
modules by name, as in ``words.ratio(row)``. The page is one file that needs no network, as its
images, styles and script are all inside it.
"""

import base64
import functools
import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from smbench.reports import conclusions, formatting, remarks, words, year_phrases
from smbench.reports.answer import answer_of
from smbench.reports.answer_layout import layout_of
from smbench.reports.published import published_sentence
from smbench.reports.ranking_table import ranking_cells, ranking_title
from smbench.reports.titles import titles_of
from smbench.reports.years import groups
from smbench.study.runs.rows import Run, graph_and_setting_of, grouped, per_run, spans_years
from smbench.study.runs.standings import Standings

if TYPE_CHECKING:
    from smbench.reports.chart_types import Chart


def notebook_html(run: Run, standings: Standings) -> str:
    """Return a run's answer, with its tables folded under it, as a piece of HTML."""
    template = _environment().get_template("notebook.html")
    return template.render(_shared_values(run, standings))


def page_html(run: Run, standings: Standings, figures: Sequence[tuple["Chart", bytes]]) -> str:
    """Return the whole page of a report. ``figures`` are its charts, each with its SVG."""
    # `page_images.py` imports matplotlib, which a notebook's table does not need.
    from smbench.reports.page_images import cut_panels, legend_mark

    charts = []
    for chart, svg in figures:
        images = [_base64(image) for image in cut_panels(svg, chart)]
        charts.append((chart, images))

    script = (Path(__file__).parent / "templates" / "tables.js").read_text(encoding="utf-8")
    failures = [row for row in run.rows if row.status != "ok"]
    page_values = {
        "charts": charts,
        "legend_mark": legend_mark,
        "script": script,
        # The page tells the browser to run no script but the one with this hash.
        "script_hash": _base64(hashlib.sha256(script.encode()).digest()),
        "failures": failures,
        "failures_by_cause": grouped(failures, lambda row: (row.label, row.status, row.message)),
        "provenance": list(_flattened({"settings": run.settings, **run.provenance})),
    }
    template = _environment().get_template("page.html")
    return template.render(_shared_values(run, standings) | page_values)


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("smbench.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        words=words,
        formatting=formatting,
        conclusions=conclusions,
        ranking_title=ranking_title,
        layout_of=layout_of,
        per_run=per_run,
        year_groups=groups,
        year_phrases=year_phrases,
    )
    return environment


def _shared_values(run: Run, standings: Standings) -> dict[str, Any]:
    """Return the values that both the page and the notebook's table use."""
    places = words.decimal_places(run)
    lines = standings.summary.lines
    lines_over_years = grouped(filter(spans_years, lines), graph_and_setting_of)
    titles = titles_of(run)
    cautions = [*remarks.warnings(run, titles), *run.notes]
    cautions += conclusions.omissions(standings, titles)
    notes = remarks.RemarkWriter(run, lines, titles).all_sentences()
    notes += remarks.graph_notes(run, titles)
    return {
        "run": run,
        "standings": standings,
        "rankings": [(entries, ranking_cells(entries, places)) for entries in standings.tables],
        "families": run.families,
        "titles": titles,
        "answer": answer_of(run, standings, titles),
        "has_families": len(run.families) < len(run.graphs),  # some family has several graphs
        "cautions": cautions,  # which stay in sight, while the notes are folded
        "notes": notes,
        "published": published_sentence(run, lines),
        "places": places,
        "settings_over_years": list(lines_over_years.values()),
        "breakdowns": list(groups.breakdowns_of(lines)),
    }


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _flattened(record: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """Yield nested records as the rows of a table: the keys that lead to a value, and its text.

    So ``{"a": {"b": 1, "c": 2}}`` gives the one row ``("a", "b 1; c 2")``, as a record that holds
    no further records takes one row. Empty values get none.
    """
    if isinstance(record, list) and any(isinstance(item, dict) for item in record):
        record = dict(enumerate(record, 1))
    if isinstance(record, dict) and any(isinstance(value, dict) for value in record.values()):
        for key, value in record.items():
            yield from _flattened(value, f"{path} {key}".strip())
    elif text := _one_line(record):
        yield path, text


def _one_line(value: Any) -> str:
    """Return a value, a list or a record as one line of text, leaving out what is empty."""
    if value is None:
        return ""
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if isinstance(value, dict):
        texts = {key: _one_line(item) for key, item in value.items()}
        return "; ".join(f"{key} {text}" for key, text in texts.items() if text)
    return str(value)
