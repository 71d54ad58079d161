"""When a Brownian motion with drift first reaches a barrier, and where it ends if it does not.

Assets are A = exp(1 − s), and y = ln s is a Brownian motion from 0. Assets fall as y rises, so a
floor under the assets is a ceiling over y, called a *height* here.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, ndtr

from cdocore.spv._arrays import Values

_OUT_OF_REACH = 1e4  # a finite stand-in for an infinite height keeps inf − inf out of the sums
_TAIL = 9.0  # standard deviations beyond which the normal density is left out
_CHUNK = 2048  # vehicles integrated at a time, which bounds the memory used


def height(assets: Values) -> np.ndarray:
    """Return the y at which the pool is worth `assets`. It is never worth 0, nor as much as e."""
    with np.errstate(divide="ignore"):
        spread = 1 - np.log(np.clip(assets, 0, np.e))
        return np.clip(np.log(spread), -_OUT_OF_REACH, _OUT_OF_REACH)


def assets_at(y: Values) -> np.ndarray:
    """Return the pool's value at height `y`."""
    return np.exp(1 - np.exp(np.minimum(y, 10)))


@functools.cache
def _nodes() -> tuple[np.ndarray, np.ndarray]:
    """Gauss–Legendre points and weights on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(64)
    return (points + 1) / 2, weights / 2


@dataclass(frozen=True)
class Motion:
    """The process y, watched without a break up to `horizon`. Every argument may be an array."""

    trend: Values
    volatility: Values
    horizon: Values

    @classmethod
    def of(cls, drift: Values, volatility: Values, horizon: Values) -> "Motion":
        """Return the motion of ln s, given the drift and volatility of s."""
        # A floor far below anything measurable lets the same formulas serve at zero volatility.
        return cls(drift - volatility**2 / 2, np.maximum(volatility, 1e-30), horizon)

    def first_passage(self, barrier: Values, rate: Values = 0.0) -> np.ndarray:
        """Value 1 paid when y first reaches `barrier`; at a zero rate, the chance that it does.

        This is equation 5 of Das and Kim, with the discount rate where they have the drift.
        """
        m, variance, time = self.trend, self.volatility**2, self.horizon
        b, spread = np.maximum(barrier, 0), np.sqrt(variance * time)
        speed = np.sqrt(m**2 + 2 * rate * variance)
        # (speed − m) / variance, rearranged where the subtraction would lose every digit
        decay = np.where(m > 0, 2 * rate / np.where(m > 0, speed + m, 1), (speed - m) / variance)
        direct = np.exp(-decay * b) * ndtr((speed * time - b) / spread)
        # As printed, the other term is an overflow times an underflow. Their exponents cancel
        # on paper, and erfcx(x) = exp(x²) erfc(x) is what remains.
        bell = np.exp(-0.5 * ((b - m * time) / spread) ** 2 - rate * time)
        mirrored = 0.5 * bell * erfcx((b + speed * time) / spread / np.sqrt(2))
        return np.where(b > 0, np.minimum(direct + mirrored, 1), 1.0)

    def put(self, strike: Values, barrier: Values) -> np.ndarray:
        """Average max(0, strike − A) at the horizon, counting 0 for paths that met `barrier`."""
        spread = self.volatility * np.sqrt(self.horizon)
        terms = np.broadcast_arrays(strike, barrier, self.trend * self.horizon, spread)
        value = np.zeros(terms[0].shape)
        live = np.flatnonzero((terms[1] > 0) & (height(terms[0]) < terms[1]))
        for start in range(0, live.size, _CHUNK):
            chunk = live[start : start + _CHUNK]
            value.flat[chunk] = _integrate_put(*(term.flat[chunk][:, None] for term in terms))
        return value

    def call(self, strike: Values, barrier: Values) -> np.ndarray:
        """Average max(0, A − strike) likewise, by parity: A is e less a put struck at e."""
        survival = 1 - self.first_passage(barrier)
        forward = (np.e - strike) * survival - self.put(np.e, barrier)
        return np.maximum(forward + self.put(strike, barrier), 0)

    def time_between(self, low: Values, barrier: Values, rate: Values) -> np.ndarray:
        """Value 1 a year, paid while y is above `low` (≥ 0) and has never reached `barrier`."""
        m, vol, horizon, low, b, rate = (
            np.asarray(term)[..., None]
            for term in (self.trend, self.volatility, self.horizon, low, barrier, rate)
        )
        b = np.maximum(b, 0)
        low = np.minimum(low, b)
        # At low volatility the payments start and stop abruptly: split the integral there.
        passes = [np.minimum(level / np.maximum(m, 1e-12), horizon) for level in (low, b)]
        points, weights = _nodes()
        total = np.zeros(())
        for start, stop in itertools.pairwise([0.0, *passes, horizon]):
            t = np.maximum(start + (stop - start) * points**2, 1e-30)  # crowded at the start
            between = _survives_below(b, b, m, vol, t) - _survives_below(low, b, m, vol, t)
            paid = np.exp(-rate * t) * between * (stop - start) * 2 * points
            total = total + paid @ weights
        return total


def _integrate_put(
    strike: np.ndarray, barrier: np.ndarray, mean: np.ndarray, spread: np.ndarray
) -> np.ndarray:
    """Integrate over the standardised end point z, weighted by the chance of surviving to it."""
    top, steepness = (barrier - mean) / spread, 2 * barrier / spread
    high = np.clip(top, -_TAIL, _TAIL)
    low = np.clip((height(strike) - mean) / spread, -_TAIL, high)
    # Survival drops to zero in a layer under the barrier that can be very thin.
    layer = np.clip(top - 30 / steepness, low, high)
    points, weights = _nodes()
    total = np.zeros(len(strike))
    for start, stop in ((low, layer), (layer, high)):
        z = start + (stop - start) * points
        survives = -np.expm1(-steepness * np.maximum(top - z, 0))
        density = np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi) * survives
        total += ((strike - assets_at(mean + spread * z)) * density * (stop - start)) @ weights
    return np.maximum(total, 0)


def _survives_below(level: Values, b: Values, m: Values, vol: Values, t: Values) -> np.ndarray:
    """Return the chance that y is below `level` at `t` and has never reached `b`."""
    spread = vol * np.sqrt(t)
    z, image = (level - m * t) / spread, (2 * b - level + m * t) / spread
    # The mirrored paths weigh exp(2mb/σ²) Φ(−image), which is safe as it stands only if m < 0.
    falling = np.exp(2 * np.minimum(m, 0) * b / vol**2) * ndtr(-image)
    bell = np.exp(-0.5 * z**2 - 2 * b * (b - level) / spread**2)
    rising = 0.5 * bell * erfcx(np.maximum(image, 0) / np.sqrt(2))
    return ndtr(z) - np.where(m < 0, falling, rising)
