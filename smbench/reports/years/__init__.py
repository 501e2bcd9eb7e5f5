"""Showing a study over years, whose rows are about several match runs.

- `cells.py` has the table of transplants, and `groups.py` that of the groups of patients.
- `terminal.py` prints those tables, and `records.py` gives the series and the groups in full.
- `charts.py` describes the figures, and `panels.py` draws them.

The words that they share with the other reports are in `reports/year_phrases.py`.
"""
