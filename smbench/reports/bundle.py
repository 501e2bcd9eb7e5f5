"""Writing the folder of `smbench report`: the page, the tables and the figures.

It has nothing to do with the zip of `smbench bundle`, which is made in `study/publishing/`.

A report replaces only files that an earlier report wrote. `OutputFolder` knows those from its
*ledger*, a hidden file with their names and hashes. An earlier report that has no ledger is
recognized by the contents of its files.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from smbench.files.output_folder import OutputFolder
from smbench.files.outputs import Outputs
from smbench.reports import FIGURE_FORMATS, figure_files, paper_tables, tables, typeset
from smbench.reports.answer import answer_of
from smbench.reports.answer_drawing import answer_figure
from smbench.reports.chart_types import Chart
from smbench.reports.figures import figure_of, render
from smbench.reports.html import page_html
from smbench.reports.titles import titles_of
from smbench.study.runs.rows import Run
from smbench.study.runs.standings import Standings
from smbench.study.runs.verdicts import RowContests

_PAGE = "report.html"
_ANSWER = "answer"  # the stem of the files of the figure with which the page opens
# For each ending of a file's name, a regular expression that every such file of a report matches.
_SIGNATURES = {
    ".html": b"<title>smbench report</title>",
    ".csv": b"pv,pe,degree_limit,query_limit,|contests,left_out,",
    **dict.fromkeys((".md", ".tex"), b"Ratio: expected matching "),
    **{f".{ending}": b"Matplotlib" for ending in FIGURE_FORMATS},
}
# The files of one report are taken to be written within this time of its page.
_WRITING_SECONDS = 600


def write_bundle(
    run: Run,
    standings: Standings,
    charts: Sequence[Chart],
    folder: Path,
    outputs: Outputs,
    *,
    draws_answer: bool,
) -> list[Path]:
    """Write a report with these charts into a folder, and return the paths of its files.

    ``outputs`` decides which existing files may be replaced. With ``draws_answer``, the figure
    with which the page opens gets files too.

    Raises:
        InputError: If a file is in the way. That is checked before any figure is drawn.
    """
    table_makers = _table_makers(run, standings)
    text_names = [_PAGE, *table_makers]
    image_names = [name for chart in charts for name in figure_files(chart.name)]
    answer = answer_of(run, standings, titles_of(run))
    has_answer_files = draws_answer and bool(answer.groups)
    if has_answer_files:
        image_names += figure_files(_ANSWER)

    destination = OutputFolder(folder, outputs)
    if not destination.ledger.names:
        # `own` holds the files that may be replaced without --force.
        destination.own.update(_files_of_report_without_ledger(folder, text_names))
    destination.check([*text_names, *image_names])

    images: dict[str, bytes] = {}
    if has_answer_files:
        images |= render(_ANSWER, answer_figure(answer))
    for chart in charts:
        images |= render(chart.name, figure_of(chart))
    charts_with_svg = [(chart, images[f"{chart.name}.svg"]) for chart in charts]

    texts = {_PAGE: page_html(run, standings, charts_with_svg)}
    for name, make_table in table_makers.items():
        texts[name] = make_table()
    files = {name: text.encode(errors="backslashreplace") for name, text in texts.items()}
    return destination.write(files | images)


def _table_makers(run: Run, standings: Standings) -> dict[str, Callable[[], str]]:
    """Return, by the name of each table's file, a function that makes its text.

    The texts are made later, so that a file in the way is refused before that work is done.
    """
    results = list(paper_tables.result_tables(run, standings))
    result_notes = paper_tables.result_notes(run, standings)
    rankings = list(paper_tables.ranking_tables(run, standings))
    ranking_notes = paper_tables.ranking_notes(run, standings)
    makers = {
        "results.csv": lambda: tables.results_csv(run),
        "results.md": lambda: typeset.markdown(results, result_notes),
        "results.tex": lambda: typeset.latex(results, result_notes),
        "differences.csv": lambda: tables.differences_csv(RowContests(run).differences()),
        "summary.csv": lambda: tables.summary_csv(standings.summary.lines),
        "verdicts.csv": lambda: tables.differences_csv(standings.verdicts),
        "ranking.csv": lambda: tables.ranking_csv(standings.ranking),
        "ranking.md": lambda: typeset.markdown(rankings, ranking_notes),
        "ranking.tex": lambda: typeset.latex(rankings, ranking_notes),
    }
    lines = standings.summary.lines
    if any(line.over_time for line in lines):
        makers["over-time.csv"] = lambda: tables.over_time_csv(lines)
    if any(line.groups for line in lines):
        makers["groups.csv"] = lambda: tables.groups_csv(lines)
    return makers


def _files_of_report_without_ledger(folder: Path, text_names: Sequence[str]) -> Iterator[Path]:
    """Yield the files in a folder that an earlier report wrote, judged by their contents.

    A file counts if it is the page, a table, or a figure that the page names; if it is about as old
    as the page; and if it has our signature.
    """
    page = folder / _PAGE
    if not page.is_file():
        return
    html = page.read_bytes()
    if _SIGNATURES[".html"] not in html:
        return

    names = [*text_names, *figure_files(_ANSWER)]
    for chart_name in re.findall(rb'<h2 id="(?:figure-)?([a-z-]+)">', html):
        names += figure_files(chart_name.decode())
    for name in names:
        path = folder / name
        if not path.is_file():
            continue
        seconds_from_page = abs(path.stat().st_mtime - page.stat().st_mtime)
        signature = _SIGNATURES[path.suffix]
        if seconds_from_page < _WRITING_SECONDS and re.search(signature, path.read_bytes()):
            yield path
