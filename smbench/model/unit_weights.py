"""The switch behind the option ``:weight=unit``, which reads a file without its weights.

It is a context variable and not an argument, so that it works for every reader, even a user's, in
whatever way that builds its graph. `registry/graphs.py` sets it while the reader runs.
"""

from contextvars import ContextVar

UNIT_WEIGHTS = ContextVar("unit_weights", default=False)
"""While it is true, records and graphs take 1 for every weight, and ignore those they are given."""
