"""Rules that smbench does not have.

In the order of testing, an edge that passes is matched if its ends are free.
"""

import smbench


def first_come(graph, tests, passed):
    return smbench.Limits(degree=1).take(graph, tests[passed])


@smbench.hookimpl
def smbench_rules():
    return [smbench.Rules("first-come", first_come)]
