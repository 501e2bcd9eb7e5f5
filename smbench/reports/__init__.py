"""Showing results: in the terminal, as a page, as figures and as tables."""

FIGURE_FORMATS = "svg", "pdf", "png"  # here, so that naming the files need not import matplotlib


def figure_files(name: str) -> list[str]:
    return [f"{name}.{end}" for end in FIGURE_FORMATS]
