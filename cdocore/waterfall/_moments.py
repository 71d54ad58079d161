"""Running sums from which values, risk figures and their standard errors follow.

Sums add up block by block, so a summary never needs all its paths in memory.
"""

import numpy as np

from cdocore._support.compiling import kernel

# What is averaged. Each has three sums, weighted by w, w² and (after squaring it) w² again.
_ONE, _VALUE, _DEFAULT, _LOSS, _LOSS_2, _LOSS_3 = range(6)


def tally(
    value: np.ndarray, base: np.ndarray, default: np.ndarray, loss: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Sum over a block's paths, for each claim. Values count from `base`, to keep precision."""
    sums = np.empty((6, 3, len(value)))
    _tally(sums, np.empty((6, len(weights))), value, base, default, loss, weights)
    return sums


@kernel(fastmath={"reassoc"})
def _tally(
    sums: np.ndarray,
    x: np.ndarray,
    value: np.ndarray,
    base: np.ndarray,
    default: np.ndarray,
    loss: np.ndarray,
    weights: np.ndarray,
) -> None:
    for c in range(len(value)):
        for p in range(len(weights)):
            x[_ONE, p], x[_VALUE, p], x[_DEFAULT, p] = 1.0, value[c, p] - base[c], default[c, p]
        for p in range(len(weights)):
            square = loss[c, p] * loss[c, p]
            x[_LOSS, p], x[_LOSS_2, p], x[_LOSS_3, p] = loss[c, p], square, square * loss[c, p]
        for k in range(6):
            once = twice = squared = 0.0
            for p in range(len(weights)):
                weighted = weights[p] * x[k, p]
                once += weighted
                twice += weights[p] * weighted
                squared += weighted * weighted
            sums[k, 0, c], sums[k, 1, c], sums[k, 2, c] = once, twice, squared


def figures(sums: np.ndarray, base: np.ndarray) -> tuple[dict, dict]:
    """Give each figure, and its standard error by the delta method."""
    total = sums[_ONE, 0]
    mean = sums[:, 0] / total

    def covariance(a: int, b: int, product: np.ndarray) -> np.ndarray:
        """Of the estimates of two means, given the sum of w² times their product."""
        cross = mean[a] * sums[b, 1] + mean[b] * sums[a, 1]
        return (product - cross + mean[a] * mean[b] * sums[_ONE, 1]) / total**2

    def root(variance: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(variance, 0))

    var = [covariance(k, k, sums[k, 2]) for k in range(_LOSS_3)]
    pd, loss = mean[_DEFAULT], mean[_LOSS]
    sd = root(mean[_LOSS_2] - loss**2)
    with np.errstate(invalid="ignore", divide="ignore"):
        lgd = loss / pd  # NaN for a claim that never defaults
        with_default = covariance(_LOSS, _DEFAULT, sums[_LOSS, 1])  # there is no loss without one
        lgd_error = root(var[_LOSS] - 2 * lgd * with_default + lgd**2 * var[_DEFAULT]) / pd
        with_square = covariance(_LOSS, _LOSS_2, sums[_LOSS_3, 1])
        variance_error = root(var[_LOSS_2] - 4 * loss * with_square + 4 * loss**2 * var[_LOSS])
        sd_error = np.where(sd > 0, variance_error / (2 * sd), 0.0)
    names = ("value", "pd", "expected_loss", "loss_sd", "lgd")
    estimates = (base + mean[_VALUE], pd, loss, sd, lgd)
    errors = (root(var[_VALUE]), root(var[_DEFAULT]), root(var[_LOSS]), sd_error, lgd_error)
    return dict(zip(names, estimates, strict=True)), dict(zip(names, errors, strict=True))
