"""Tuning and training an algorithm on a study's problems, without that study's trials.

- `cases.py` lists the problems and limits of a study, for use in this process.
- `objective.py` scores one candidate after another on them.
- `game.py` shows a trial as a series of single tests, and turns a policy into an algorithm.
- `environment.py` offers that game to Gymnasium. Only this module needs that library.
"""
