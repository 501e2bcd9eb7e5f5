"""All the files of a report."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from smbench.files.outputs import Ledger, Outputs
from smbench.files.writing import make_folder, replacing
from smbench.reports import tables
from smbench.reports.charts import Chart, charts_of
from smbench.reports.figures import render
from smbench.reports.html import page_html
from smbench.runs.rows import Run
from smbench.runs.verdicts import Contest

FORMATS = ("svg", "pdf", "png")
_PAGE = "report.html"
_MARKS = {
    ".html": b"<title>smbench report</title>",
    ".csv": b"pv,pe,degree_limit,query_limit,",
    **dict.fromkeys((".md", ".tex"), b"Ratio: expected matching among the tested edges"),
    **dict.fromkeys((".svg", ".pdf", ".png"), b"Matplotlib"),
}
_WRITING_SECONDS = 600


def write_bundle(run: Run, folder: Path, outputs: Outputs) -> list[Path]:
    charts, ledger = charts_of(run), Ledger(folder / ".smbench-report.json")
    texts = [_PAGE, "results.csv", "results.md", "results.tex", "differences.csv"]
    paths = [folder / name for name in (*texts, *(f"{chart.name}.{end}" for chart in charts for end in FORMATS))]
    earlier = {path for name in ledger.names if ledger.vouches(path := folder / name)}
    earlier |= set() if ledger.names else set(_without_ledger(folder, texts))
    outputs.check(ledger.file, ledger.vouches)
    for path in paths:
        outputs.check(path, earlier.__contains__)
    make_folder(folder)
    contents = [c if isinstance(c, bytes) else c.encode(errors="backslashreplace") for c in _contents(run, charts)]
    files = dict(zip(paths, contents, strict=True))
    ledger.expect({path.name: hashlib.sha256(content).hexdigest() for path, content in files.items()})
    for path, content in files.items():
        with replacing(path) as draft:
            draft.write_bytes(content)
    for stale in earlier - set(paths):
        stale.unlink(missing_ok=True)  # a figure of an earlier grid would pass for one of this
    return paths


def _without_ledger(folder: Path, texts: Sequence[str]) -> Iterator[Path]:
    """The files of a report that has no ledger: those that its page names, with our marks, and no newer than it."""
    page = folder / _PAGE
    if not page.is_file() or _MARKS[".html"] not in (html := page.read_bytes()):
        return
    figures = [f"{name.decode()}.{end}" for name in re.findall(rb'<h2 id="([a-z-]+)">', html) for end in FORMATS]
    for path in (folder / name for name in (*texts, *figures)):
        as_old = path.is_file() and abs(path.stat().st_mtime - page.stat().st_mtime) < _WRITING_SECONDS
        if as_old and _MARKS[path.suffix] in path.read_bytes():
            yield path


def _contents(run: Run, charts: Sequence[Chart]) -> Iterator[str | bytes]:
    differences = Contest(run).differences()
    yield page_html(run, charts, differences)
    yield tables.results_csv(run)
    yield tables.results_markdown(run)
    yield tables.results_latex(run)
    yield tables.differences_csv(differences)
    for chart in charts:
        yield from render(chart.panels, FORMATS)
