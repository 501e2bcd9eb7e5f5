"""The two exceptions with which any step of `verify` can end the check of one row.

`verification.py` catches them, and their message becomes the row's reason. So a message is written
to follow the row's name, as in "its plans are missing".
"""

LONGEST_NAME = 80
"""The most characters that a message shows of a name in a stranger's run."""


class Wrong(Exception):
    """A row is not what its plans give, or the run contradicts itself about it."""


class Unverifiable(Exception):
    """A row can be neither confirmed nor refuted."""
