"""Cycles and chains in a pool: listing them, and choosing the best that share no vertex.

`exchanges.py` defines the words and the records. Other folders mostly come in through `solve.py`,
which chooses among three ways:

- Few exchanges are listed by `listing.py`, and packed by `components.py`, `search.py` and
  `simplex.py`.
- If they are too many to list, `priced.py` looks only at those that matter, with `relaxation.py`,
  `pricing.py`, `paths.py` and `assignment.py`.
- What is too hard for both of these goes to the solver HiGHS, through `program.py`, `binary.py` and
  `highs.py`.

`clock.py` keeps all three within a time limit. `hindsight.py` packs the exchanges of several
match runs together.

`ranked.py`, `ranked_program.py` and `ranked_constraints.py` are apart from these. They pack by
several criteria in turn.
"""

COMPILED_AS = "the solver for cycles and chains"
"""What the user is told is being compiled: see `base/first_use.py`."""
