"""Reading a file without its weights, whichever reader it takes and however that makes its graph."""

from contextvars import ContextVar

# While it is set, records and graphs take 1 for every weight, without looking at those that they are given.
UNIT_WEIGHTS = ContextVar("unit_weights", default=False)
