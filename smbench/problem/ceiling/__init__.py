"""The *ceiling*: a proved upper bound on the ratio of every plan within some limits.

Split each edge's weight into two *shares*, one for each end. Give each test a *price*, and split
that between its ends too. Then let each vertex choose its own best tests, as if it were alone. What
all vertices gain, plus the price of all that the limits allow, is at least the value of any plan.
A vertex with its edges is a *star*, so this is the bound by stars.

Stars miss that vertices compete for partners. So a third share of each weight goes to a linear
program over sampled trials, which sees that. docs/ceiling.md has the proofs. They hold for any
shares and prices, so a poor search for those gives a weaker bound, but never a wrong one.

- `ratios.py` is the way in. It divides the least bound by a lower bound on the optimum.
- `bounds.py` says which bounds a graph can afford, and `proofs.py` which stars suit a problem.
- `stars.py` has what all stars share. A two-way graph has `plain_stars.py` and `counted_stars.py`,
  a pool has `side_stars.py` and `pool_stars.py`, and the rules commit have `commit_stars.py`.
  `grids.py` lays the stars out, and `closing.py` finds the chance that a pool's cycles close.
- `prices.py` turns the limits into prices, and `descent.py` searches for good shares and prices.
- `sampled.py` joins the stars with the linear program, which `fractional.py` solves in each trial.
"""

COMPILED_AS = "the proof of ceilings"
"""What this package's numba code is called in the notice that says it is being compiled."""
