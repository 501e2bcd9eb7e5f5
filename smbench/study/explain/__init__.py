"""Why one plan is worth more than another, for `smbench.explain`.

`two_plans.py` builds the plans, `comparison.py` scores them, and `groupings.py` has the groups of
vertices or edges among which their difference is split.
"""
