"""Scenario default rates: how bad the pool gets with each rating's probability."""

import warnings

import numpy as np
import pandas as pd

from cdocore._support import checks
from cdocore.simulation import Calendar, Copula, cumulative_defaults
from cdocore.stress._criteria import NOTCHES, Criteria, given
from cdocore.stress._life import as_agreed, at_risk, repayment
from cdocore.stress._scenarios import performing
from cdocore.terms import Deal, Pool


class ThinTailWarning(UserWarning):
    """Too few simulated paths lie beyond a quantile to support it."""


def scenario_default_rates(
    pool: Pool,
    criteria: Criteria | None = None,
    *,
    deal: Deal | None = None,
    paths: int = 100_000,
    seed: int = 0,
) -> pd.DataFrame:
    """Return, for each rating, the default rate that the pool exceeds with its probability.

    Parameters
    ----------
    pool : Pool
        Loans already in default are left out.
    criteria : Criteria, optional
        Its ``target_pd``, correlations, ``tilt`` and ``tail_paths`` are used.
    deal : Deal, optional
        Simulate the pool over the life that this deal's stress tests give it, as a rating does:
        no longer than the legal final date, and with repaid loans replaced while the deal
        reinvests. Without it, each loan runs to its own maturity.
    paths, seed : int
        As for `simulate`.

    Returns
    -------
    pandas.DataFrame
        A row per notch from AAA to CCC-: the ``probability``, the ``scenario_default_rate`` as a
        fraction of performing par, its ``std_error``, and the effective number of ``tail_paths``.

    Warns
    -----
    ThinTailWarning
        If a rate rests on too few paths.
    """
    criteria, pool = given(criteria), performing(checks.instance("pool", pool, Pool))
    calendar, balances, wal = _life(pool, deal, criteria)
    chances = [checks.fraction(f"target_pd({r!r})", criteria.target_pd(r, wal)) for r in NOTCHES]
    model = Copula(pool, paths, seed, criteria.intra, criteria.inter, None, criteria.tilt)
    rates, weights = cumulative_defaults(model, calendar, balances, last_only=True)
    total = rates[:, -1].round(12)  # so that rounding error breaks no tie
    order = np.argsort(-total, kind="stable")
    worst_first, weights = np.minimum(total[order], 1), weights[order] / weights.sum()
    beyond, squares = np.cumsum(weights), np.cumsum(weights**2)

    def place(chance: np.ndarray) -> np.ndarray:
        return np.minimum(np.searchsorted(beyond, chance, side="right"), len(beyond) - 1)

    p = np.array(chances)
    at = place(p)
    # The error of the tail's probability, read across to the default rate.
    error = np.sqrt((1 - p) ** 2 * squares[at] + p**2 * (squares[-1] - squares[at]))
    columns = {
        "probability": p,
        "scenario_default_rate": worst_first[at],
        "std_error": (worst_first[place(p - 2 * error)] - worst_first[place(p + 2 * error)]) / 4,
        "tail_paths": np.minimum(np.round(beyond[at] ** 2 / squares[at]), at).astype(int),
    }
    table = pd.DataFrame(columns, pd.Index(NOTCHES, name="rating"))
    thin = table["tail_paths"][table["tail_paths"] < criteria.tail_paths]
    if len(thin):
        warnings.warn(
            f"the scenario default rates for {', '.join(thin.index)} rest on as few as "
            f"{thin.min()} of the {paths:,} paths, where {criteria.tail_paths} are wanted; "
            "use more paths",
            ThinTailWarning,
            stacklevel=2,
        )
    return table


def _life(pool: Pool, deal: Deal | None, criteria: Criteria) -> tuple[Calendar, np.ndarray, float]:
    """Give the dates to simulate, the balances at risk on them, and the average life in years."""
    if deal is None:
        frequency, balances, scheduled = (
            pool.frequency,
            pool.balances(),
            pool.balances(prepayment=0),
        )
    else:
        deal = as_agreed(checks.instance("deal", deal, Deal))
        frequency = deal.frequency
        balances, scheduled = (
            np.add(*at_risk(deal, pool, repayment(deal, pool, criteria, speed))) for speed in (1, 0)
        )
    periods = int(np.count_nonzero(balances[:, :-1].any(axis=0)))
    wal = float(pool.par_shares @ scheduled[:, :-1].sum(axis=1)) / frequency
    return Calendar(frequency, periods), balances[:, : periods + 1], wal
