"""The self-contained HTML page, and the table that a notebook shows."""

import base64
import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import jinja2

from smbench.reports import words
from smbench.runs.rows import Run, grouped, panel_of
from smbench.runs.verdicts import Contest, Difference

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


def _tables(run: Run) -> dict[str, Any]:
    panels = [
        {
            "rows": rows,
            "kinds": [
                (adaptive, grouped(kin, words.budget))
                for adaptive, kin in sorted(grouped(rows, lambda row: row.adaptive).items())
            ],
        }
        for rows in grouped(run.rows, panel_of).values()
    ]
    return {"run": run, "panels": panels, "winners": Contest(run).winners(), "places": words.digits(run)}


def notebook_html(run: Run) -> str:
    return _templates().get_template("notebook.html").render(_tables(run))


def page_html(run: Run, charts: Sequence["Chart"], differences: Sequence[Difference]) -> str:
    """Each panel is an image of its own, so that the page can reflow them to its width."""
    from smbench.reports.figures import render

    def image(panel: Any) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(next(render([panel], ["svg"]))).decode()

    by_panel = grouped(differences, lambda difference: panel_of(difference.first))
    return (
        _templates()
        .get_template("page.html")
        .render(
            _tables(run),
            charts=charts,
            image=image,
            differences=list(by_panel.values()),
            comparisons=len(differences),
            failures=[row for row in run.rows if row.status != "ok"],
            provenance=list(_flattened({"settings": run.settings, **run.provenance})),
        )
    )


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
    return ", ".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)
