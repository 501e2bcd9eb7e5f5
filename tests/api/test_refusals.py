"""Impossible arguments get one error that names them."""

import math

import pytest

import smbench

REFUSALS = {
    "tau must be above 0 and at most 1": lambda: smbench.analyze("karate", tau=math.nan),
    "rounds must be at least 1": lambda: smbench.analyze("karate", rounds=0),
    "constant must be above 0": lambda: smbench.analyze("karate", constant=0),
    "ties must be random or fixed": lambda: smbench.analyze("karate", ties="first"),
    "arc 0 gives to 1, who is an altruist": lambda: smbench.Pool(2, [0], [1], altruists=[1]),
    "edge 1: the probability 1.5 is not between 0 and 1": (
        lambda: smbench.assemble("abc", [0, 1], [1, 2], p_edge=[1, 1.5])
    ),
    "edge 0: the weight inf is too large": lambda: smbench.assemble("ab", [0], [1], [math.inf]),
    "cannot write absent.table.csv": lambda: smbench.write_table("absent/table.csv", ["a"], []),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_it_is_refused(message):
    with pytest.raises(smbench.InputError, match=message):
        REFUSALS[message]()
