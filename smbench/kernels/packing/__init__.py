"""Cycles and chains in a pool: listing them, and choosing the best that share no vertex.

`exchanges` defines the words and the records. Other folders mostly come in through `solve`, which
chooses among three ways:

- Few exchanges are listed by `listing`, and packed by `components`, `search` and `simplex`.
- If they are too many to list, `priced` looks only at those that matter, with `relaxation`,
  `pricing`, `paths` and `assignment`.
- What is too hard for either goes to the solver HiGHS, through `program`, `binary` and `highs`.

`clock` keeps all three within a time limit.
"""

COMPILED_AS = "the solver for cycles and chains"
"""What the user is told is being compiled: see `base.first_use`."""
