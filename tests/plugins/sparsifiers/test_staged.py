"""The parts of `staged` on which its seeded numbers rest."""

import numpy as np
import pytest

from smbench_plugins.sparsifiers.staged import _quantile


@pytest.mark.parametrize("share", [0, 0.25, 0.5, 0.9, 1])
def test_the_quantile_is_numpys_to_the_last_bit(share):
    rng = np.random.default_rng(0)
    for count in range(1, 120):
        for values in rng.random(count), rng.choice(rng.random(3), count):
            assert _quantile(values, share) == np.quantile(values, share)
