"""Showing a study over years, whose rows are about several match runs.

- `phrases.py` has the words and the sentences that all views share.
- `cells.py` has the table of transplants, and `groups.py` that of the groups of patients.
- `terminal.py` prints those tables, and `records.py` gives the series and the groups in full.
- `charts.py` describes the figures, and `panels.py` draws them.
"""
