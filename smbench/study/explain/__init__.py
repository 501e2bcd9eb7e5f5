"""Why one plan is worth more than another, for `smbench.explain`.

`two_plans` builds the plans, `comparison` scores them, and `groupings` has the groups of vertices
or edges among which their difference is split.
"""
