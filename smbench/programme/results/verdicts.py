"""The four things that a row of results can say, and the words that say them.

`outcome_words.py` reads a table's column of outcomes by these words, and `other_columns.py` looks
for them in the remaining columns. All words are in the form that `word_of` in `files/table.py`
gives a cell: in lower case, with single spaces.
"""

import re
from enum import Enum

from smbench.files.result_words import BLANK, DROPPED, FAILED, NO, PASSED, YES


class Verdict(Enum):
    """What one row says. ``UNTESTED`` is a test or check that is still open."""

    PASSED = "pass"
    FAILED = "fail"
    UNTESTED = "untested"
    DROPPED = "dropped"


_WAITING = BLANK | {
    "pending",
    "untested",
    "not tested",
    "not done",
    "awaited",
    "awaiting",
    "in progress",
}

NO_RESULT_WORDS = dict.fromkeys(_WAITING, Verdict.UNTESTED)
"""The words that say that a test is still open, or that someone dropped out."""
NO_RESULT_WORDS |= dict.fromkeys(DROPPED, Verdict.DROPPED)

PLAIN_WORDS = dict.fromkeys(PASSED, Verdict.PASSED) | dict.fromkeys(FAILED, Verdict.FAILED)
"""The words, such as pass and incompatible, that mean the same under any header."""

YES_NO_WORDS = dict.fromkeys(YES, Verdict.PASSED) | dict.fromkeys(NO, Verdict.FAILED)
"""What yes and no usually mean. A header such as "positive?" reverses that."""

TEST_HEADER = re.compile(r"outcome|result|crossmatch|xm|retest|repeat|cdc|flow|[tb]cell")
"""Finds a sign that a column holds tests, in a header without capitals, spaces or punctuation."""
