"""Results that others can check: writing a bundle, and verifying one.

- Writing starts in `bundle`, with `redaction` for what may be published and `own_graphs` for
  copies of the user's graphs.
- Verifying starts in `verification`, whose docstring lists the steps and their modules.
"""
