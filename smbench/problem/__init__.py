"""The problem, and what a set of tests is worth in it.

Start at `problem.py`, which joins a graph to its truth (`truths/`), its rules (`rules/`) and its
solver (`solvers/`). `statistics/` turns values in trials into ratios and intervals. `analysis/` has
the source paper's analysis, and `ceiling/` proves an upper bound on every plan's ratio.
"""

COMPILED_AS = "the scoring of plans"
"""What this package's numba code is called in the notice that says it is being compiled."""
