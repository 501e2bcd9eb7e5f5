"""From the settings of a study to its rows.

A *study* is all the settings of one run. A *cell* is one algorithm, under one set of limits, on
one problem, and it becomes one *row*. In the order in which a run passes through them:

1. `study.py`, `study_files.py` and `setting_values.py` read and check the settings.
2. `grid.py`, `grid_size.py`, `instances.py` and `cells.py` load the graphs and list the cells.
3. `resuming.py` and `released_keys.py` find the saved rows that can be kept.
4. `measure.py` measures the others, with `calls.py`, `isolated_calls.py`, `precision.py`,
   `context.py` and `target.py`.
5. `ceilings.py` adds upper bounds, and `provenance.py` records what the run was made with.

`runner.py` drives the last three steps. `guarantees.py` serves the command ``analyze``.
"""
