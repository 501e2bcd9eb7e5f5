"""Rules that smbench does not have: in the order of testing, an edge that passes is matched if its ends are free."""

import numpy as np

from smbench.rules.rules import Rules


class FirstCome(Rules):
    def arrange(self, tests):
        return tests

    def refusal(self, problem, algorithm):
        return "edcs returns its edges in no useful order" if algorithm.name == "edcs" else None

    def settle(self, problem, tests, world, rng):
        graph, matched, busy = problem.graph, [], set()
        for edge in tests[world[tests]]:
            if not busy & (ends := {graph.u[edge], graph.v[edge]}):
                busy |= ends
                matched.append(edge)
        return np.array(matched, int)
