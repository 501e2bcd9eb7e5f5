"""A programme over years: the problem of ``--runs``, in which one match run follows another.

- `problem.py` has `Years`, a `Problem` whose optimum is that of hindsight.
- `schedule.py` says who comes to each run, and tosses the coins of a trial.
- `referee.py` leads an algorithm through the runs of one trial, each of which is a `MatchRun` from
  `match_run.py`.
- `timelines.py` sums up who was matched when, for a row.
- `remarks.py` has the notes on how a history fits the runs.

In this folder a *run* is always a match run, and never the results of a study.
"""
