"""Exact maximum matchings of two-way graphs, in many random realizations.

Other folders come in through `trials` (a subgraph's value in each trial), `solve` (one matching)
and `gains` (what each edge would add). Those lay a subgraph out as a `network`, and pass it to one
of two compiled kernels: `cardinality` if all edges weigh the same, and `weighted` if not.
docs/kernels.md explains both.
"""

COMPILED_AS = "the solver for matchings"
"""What the user is told is being compiled: see `base.first_use`."""
