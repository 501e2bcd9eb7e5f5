"""Whether a row's trials favour its plans, or harm them, more than luck explains."""

import numpy as np

from smbench.problem.statistics.sample import Sample


def chance_of_gap(saved: Sample, fresh: Sample) -> float:
    """An upper bound on the chance that the same plans fare so differently in two sets of trials.

    If the plans were made without regard to either set, the saved trials are a random subset of all. Chernoff's bound
    on the sum of such a subset holds whatever the values are (Hoeffding 1963, theorem 4). A normal approximation
    would not: losses are skewed, trials may be few, and the threshold for thousands of rows lies far out in the tail.
    """
    from scipy.optimize import minimize_scalar
    from scipy.special import logsumexp

    optimum, loss = np.append(saved.optimum, fresh.optimum), np.append(saved.loss, fresh.loss)
    if not optimum.any():
        return 1.0
    excess = (
        loss - loss.sum() / optimum.sum() * optimum
    ) / optimum.max()  # over the loss at the common ratio
    if excess.std() < 1e-9:  # only rounding
        return 1.0
    excess /= excess.std()
    trials, mean = len(saved.loss), excess[: len(saved.loss)].mean()
    excess *= np.sign(mean)

    def exponent(log_tilt: float) -> float:
        return float(logsumexp(np.exp(log_tilt) * (excess - abs(mean))) - np.log(len(excess)))

    least = minimize_scalar(
        exponent, bounds=(-10, 5), method="bounded", options={"xatol": 0.01}
    ).fun
    return min(1.0, 2 * float(np.exp(trials * min(0.0, least))))
