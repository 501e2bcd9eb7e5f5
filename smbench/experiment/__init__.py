"""Studies: the grid of cells, where it is computed, and where it is kept."""
