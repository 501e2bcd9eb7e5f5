"""Exact maximum matchings of two-way graphs, in many random realizations.

A *realization* says which vertices and edges exist, as in one trial.

Other folders come in through `trials.py` (a subgraph's value in each trial), `solve.py` (one
matching) and `gains.py` (what each edge would add). Those lay a subgraph out, with `network.py`,
and pass it to one of two compiled kernels: `cardinality.py` if all edges weigh the same, and
`weighted.py` if not. docs/kernels.md explains both.
"""

COMPILED_AS = "the solver for matchings"
"""What the user is told is being compiled: see `base/first_use.py`."""
