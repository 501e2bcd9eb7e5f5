"""Whether a row's saved trials favour its plans, or harm them, more than luck explains.

A plan that was fitted to the trials of the run's seed does better on those than on any others. So
`rescoring.py` scores the plans on fresh trials too, and asks `chance_of_gap` about the difference.
A trial's *loss* is how far the plans' matching fell short of that trial's optimum.

If the plans were made without regard to either set of trials, the saved ones are a random subset of
all. Chernoff's bound on the sum of such a subset holds whatever the values are (Hoeffding 1963,
theorem 4). A normal approximation would not: losses are skewed, trials may be few, and the
threshold for thousands of rows lies far out in the tail.

The bound has a free positive number, the *tilt*, and we search for the one that makes it smallest.
"""

import numpy as np

from smbench.problem.statistics.sample import Sample

_ROUNDING = 1e-9  # a spread below this share of the largest optimum is no spread

# The search is over the tilt's logarithm. Any tilt gives a true bound, so a wider or finer
# search could only make the bound tighter.
_LOG_TILT_RANGE = -10, 5
_LOG_TILT_TOLERANCE = 0.01


def chance_of_gap(saved: Sample, fresh: Sample) -> float:
    """Return an upper bound on the chance that plans fare so differently in two sets of trials."""
    from scipy.optimize import minimize_scalar
    from scipy.special import logsumexp

    optimum = np.append(saved.optimum, fresh.optimum)
    loss = np.append(saved.loss, fresh.loss)
    if not optimum.any():
        return 1.0

    # A trial's excess is its loss, less what it would lose at the ratio of all trials together. So
    # the mean excess of all trials is 0.
    share_lost = loss.sum() / optimum.sum()
    excess = (loss - share_lost * optimum) / optimum.max()
    if excess.std() < _ROUNDING:
        return 1.0
    excess /= excess.std()

    trials = len(saved.loss)
    saved_mean = excess[:trials].mean()
    excess *= np.sign(saved_mean)  # so that the saved trials lie above the mean

    def log_bound_per_trial(log_tilt: float) -> float:
        """Return the logarithm of the mean of exp(tilt * (excess - the saved trials' mean))."""
        exponents = np.exp(log_tilt) * (excess - abs(saved_mean))
        return float(logsumexp(exponents) - np.log(len(excess)))

    best = minimize_scalar(
        log_bound_per_trial,
        bounds=_LOG_TILT_RANGE,
        method="bounded",
        options={"xatol": _LOG_TILT_TOLERANCE},
    )
    one_tail = float(np.exp(trials * min(0.0, best.fun)))
    return min(1.0, 2 * one_tail)  # as the saved trials may lie on either side of the mean
