"""Showing results: in the terminal, as an HTML page, as figures and as tables.

Nothing is measured here. The modules word, lay out and draw what `study` and `programme` found.

- The public results are in `results`, `explanation` and `worst`.
- The wording that all reports share is in `formatting`, `words`, `conclusions` and `ranking_table`.
- `terminal` prints a run. Each other command has a module of its own, which builds on `widgets`.
- `bundle` writes the folder of `smbench report`, from `html`, `tables`, `typeset` and `figures`.
- `charts` chooses the figures, `panels` draws their parts, and `figures` lays them out.
"""

# These are here, and not in `figures`, so that naming the files need not import matplotlib.
FIGURE_FORMATS = "svg", "pdf", "png"


def figure_files(name: str) -> list[str]:
    """Return the names of one figure's files, in the order of `FIGURE_FORMATS`."""
    return [f"{name}.{ending}" for ending in FIGURE_FORMATS]
