"""From the settings of a study to its rows.

A *study* is all the settings of one run. A *cell* is one algorithm, under one pair of limits, on
one problem, and it becomes one *row*. In the order in which a run passes through them:

1. `study`, `study_files` and `setting_values` read and check the settings.
2. `grid`, `grid_size`, `instances` and `cells` load the graphs and list the cells.
3. `resuming` and `released_keys` find the saved rows that can be kept.
4. `measure`, `calls`, `isolated_calls`, `precision`, `context` and `target` measure the others.
5. `ceilings` adds upper bounds, and `provenance` records what the run was made with.

`runner` drives the last three steps. `guarantees` serves the command ``analyze``.
"""
