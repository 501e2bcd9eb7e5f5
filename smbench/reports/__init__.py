"""Showing results: in the terminal, as an HTML page, as figures and as tables.

Nothing is measured here. The modules describe and draw what `study/` and `programme/` found.

- The public results are in `results.py`, `explanation.py` and `worst.py`.
- The wording that all reports share is in `formatting.py`, `words.py`, `titles.py`, `remarks.py`,
  `conclusions.py` and `ranking_table.py`.
- `answer.py` sums up a run in a few sentences and one figure, with which the page opens.
- `terminal.py` prints a run, or of a large one the overview from `overview.py`. Each other command
  has a module of its own, which builds on `widgets.py`.
- `bundle.py` writes the folder of `smbench report`, from `html.py`, `tables.py`, `typeset.py` and
  `figures.py`.
- `charts.py` chooses the figures, `panels.py` draws their parts, and `figures.py` lays them out.
- `years/` and `year_phrases.py` have what all of these show of a study over several match runs.
"""

# These are here, and not in `figures.py`, so that naming the files need not import matplotlib.
FIGURE_FORMATS = "svg", "pdf", "png"


def figure_files(name: str) -> list[str]:
    """Return the names of one figure's files, in the order of `FIGURE_FORMATS`."""
    return [f"{name}.{ending}" for ending in FIGURE_FORMATS]
