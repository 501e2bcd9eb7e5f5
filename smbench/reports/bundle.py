"""All the files of a report."""

from collections.abc import Iterator
from pathlib import Path

from smbench.files.writing import make_folder, replacing
from smbench.reports import tables
from smbench.reports.charts import CHARTS, charts_of
from smbench.reports.figures import render
from smbench.reports.html import page_html
from smbench.runs.rows import Run
from smbench.runs.verdicts import Contest

FORMATS = ("svg", "pdf", "png")


def write_bundle(run: Run, folder: Path) -> list[Path]:
    make_folder(folder)
    written = []
    for name, content in _files(run):
        with replacing(folder / name) as draft:
            draft.write_bytes(content if isinstance(content, bytes) else content.encode(errors="backslashreplace"))
        written.append(folder / name)
    for stale in {folder / f"{name}.{format}" for name in CHARTS for format in FORMATS} - set(written):
        stale.unlink(missing_ok=True)  # a figure of an earlier grid would pass for one of this
    return written


def _files(run: Run) -> Iterator[tuple[str, str | bytes]]:
    charts, differences = charts_of(run), Contest(run).differences()
    yield "report.html", page_html(run, charts, differences)
    yield "results.csv", tables.results_csv(run)
    yield "results.md", tables.results_markdown(run)
    yield "results.tex", tables.results_latex(run)
    yield "differences.csv", tables.differences_csv(differences)
    for chart in charts:
        yield from zip((f"{chart.name}.{format}" for format in FORMATS), render(chart.panels, FORMATS), strict=True)
