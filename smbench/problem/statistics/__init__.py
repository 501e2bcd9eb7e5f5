"""From values in trials to ratios and their intervals.

`sample.py` sums up one algorithm's values on one graph. `intervals.py` gives the interval of its
ratio, and `means.py` that of a mean over several graphs. `screening.py` says which pairs of many
algorithms need an interval at all.
"""
