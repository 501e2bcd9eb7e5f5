"""Results that others can check: writing a bundle, and verifying one.

- Writing starts in `bundle.py`, with `redaction.py` for what may be published and `own_graphs.py`
  for copies of the user's graphs.
- Verifying starts in `verification.py`, whose docstring lists the steps and their modules.
"""
