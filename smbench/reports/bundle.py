"""All the files of a report."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from smbench.files.output_folder import OutputFolder
from smbench.files.outputs import Outputs
from smbench.reports import FIGURE_FORMATS, figure_files, tables, typeset
from smbench.reports.charts import Chart
from smbench.reports.figures import figure_of, render
from smbench.reports.html import page_html
from smbench.study.runs.rows import Run
from smbench.study.runs.standings import Standings
from smbench.study.runs.verdicts import Contest

_PAGE = "report.html"
_MARKS = {
    ".html": b"<title>smbench report</title>",
    ".csv": b"pv,pe,degree_limit,query_limit,|contests,left_out,",
    **dict.fromkeys((".md", ".tex"), b"Ratio: expected matching "),
    **{f".{end}": b"Matplotlib" for end in FIGURE_FORMATS},
}
_WRITING_SECONDS = 600


def write_bundle(
    run: Run, standings: Standings, charts: Sequence[Chart], folder: Path, outputs: Outputs
) -> list[Path]:
    tabled, target = _tables(run, standings), OutputFolder(folder, outputs)
    texts = [_PAGE, *tabled]
    if not target.ledger.names:
        target.own.update(_without_ledger(folder, texts))
    target.check([*texts, *(file for chart in charts for file in figure_files(chart.name))])
    images: dict[str, bytes] = {}
    for chart in charts:
        images |= render(chart.name, figure_of(chart))
    page = page_html(run, standings, [(chart, images[f"{chart.name}.svg"]) for chart in charts])
    written = {_PAGE: page} | {name: make() for name, make in tabled.items()}
    return target.write(
        {name: text.encode(errors="backslashreplace") for name, text in written.items()} | images
    )


def _without_ledger(folder: Path, texts: Sequence[str]) -> Iterator[Path]:
    """The files of a report that has no ledger: those that its page names, with our marks, and no newer than it."""
    page = folder / _PAGE
    if not page.is_file() or _MARKS[".html"] not in (html := page.read_bytes()):
        return
    charts = re.findall(rb'<h2 id="(?:figure-)?([a-z-]+)">', html)
    figures = [file for chart in charts for file in figure_files(chart.decode())]
    for path in (folder / name for name in (*texts, *figures)):
        as_old = (
            path.is_file() and abs(path.stat().st_mtime - page.stat().st_mtime) < _WRITING_SECONDS
        )
        if as_old and re.search(_MARKS[path.suffix], path.read_bytes()):
            yield path


def _tables(run: Run, standings: Standings) -> dict[str, Callable[[], str]]:
    results, ranking = (
        list(typeset.result_blocks(run, standings)),
        list(typeset.ranking_blocks(run, standings)),
    )
    notes = typeset.result_notes(run, standings)
    ranking_notes = [notes[0], *(f"The ranking {note}." for note in standings.notes)]
    return {
        "results.csv": lambda: tables.results_csv(run),
        "results.md": lambda: typeset.markdown(results, notes),
        "results.tex": lambda: typeset.latex(results, notes),
        "differences.csv": lambda: tables.differences_csv(Contest(run).differences()),
        "summary.csv": lambda: tables.summary_csv(standings.summary.lines),
        "verdicts.csv": lambda: tables.differences_csv(standings.summary.verdicts),
        "ranking.csv": lambda: tables.ranking_csv(standings.ranking),
        "ranking.md": lambda: typeset.markdown(ranking, ranking_notes),
        "ranking.tex": lambda: typeset.latex(ranking, ranking_notes),
    }
