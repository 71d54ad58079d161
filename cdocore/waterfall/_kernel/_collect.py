"""Before anyone is paid: cash comes in, interest and fees fall due, and the pool may be sold."""

import numpy as np

from cdocore._support.compiling import part
from cdocore.waterfall._kernel._books import TINY, Books
from cdocore.waterfall._plan import (
    FINAL_CASH,
    HEDGES,
    INTEREST_CASH,
    PRINCIPAL_CASH,
    SENIOR_FEE,
    SUBORDINATED_FEE,
    Plan,
)
from cdocore.waterfall._schedules import Flows


@part
def await_recoveries(plan: Plan, s: Books, t: int, flows: Flows, recoveries: np.ndarray) -> None:
    """Spread what the period's defaults will recover over the periods in which it arrives."""
    for asset in range(2):
        recovery = flows.bond_recovery[t] if asset else flows.loan_recovery[t]
        for later in range(t, min(t + plan.longest_lag + 1, len(recoveries))):
            share = plan.timing[asset, t, later]
            if share:
                recoveries[later] += share * recovery
                s.awaited[:] += share * recovery


@part
def accrue(
    plan: Plan, s: Books, t: int, top: int, defaulted: np.ndarray, recovered: np.ndarray
) -> None:
    """Add the period's fees, expenses, interest and hedge payments to what is due."""
    # Halfway between the opening and the closing volume.
    volume = s.live * (s.performing + s.cash[PRINCIPAL_CASH] + (recovered - defaulted) / 2)
    s.due[SENIOR_FEE] += plan.rates[t, 0, SENIOR_FEE] * volume
    s.due[SUBORDINATED_FEE] += plan.rates[t, 0, SUBORDINATED_FEE] * volume
    s.due[plan.ranks[-1]] += np.where(volume > TINY, plan.expenses[t], 0.0)
    s.due[HEDGES] += max(-plan.hedge[t], 0.0) * s.live
    for note in range(top, plan.ranks[-1]):
        s.life[note] += s.balance[note]
        owed = s.balance[note] + plan.compound * s.due[note]
        s.due[note] += plan.rates[t, 0, note] * owed
        if plan.rates[t, 1, note]:
            s.due[note] += plan.rates[t, 1, note] * s.refinanced * owed
    s.hurdle[:] *= plan.hurdle_growth


@part
def collect(plan: Plan, s: Books, t: int, flows: Flows, recovered: np.ndarray) -> None:
    """Take in the period's interest, repayments and recoveries."""
    coupons, repaid, hedge = flows.interest[t], flows.repaid[t], max(plan.hedge[t], 0.0)
    earning = s.cash[PRINCIPAL_CASH] + s.reserve + plan.collection_wait * (coupons + repaid)
    s.cash[INTEREST_CASH] += s.live * (coupons + plan.cash_rate[t] * earning + hedge)
    s.cash[PRINCIPAL_CASH] += s.live * (repaid + recovered)
    s.performing[:] = s.live * flows.performing[t]
    s.awaited[:] -= recovered
    s.recovered[:] = recovered


@part
def wind_up(s: Books, where: np.ndarray, price: float, sell: bool) -> None:
    """Move all cash to the final steps `where` that is 1, and perhaps `sell` the pool too."""
    proceeds = s.cash[INTEREST_CASH] + s.cash[PRINCIPAL_CASH] + s.reserve
    s.cash[INTEREST_CASH] *= 1 - where
    s.cash[PRINCIPAL_CASH] *= 1 - where
    s.reserve[:] *= 1 - where
    if sell:
        proceeds += price * (s.performing - s.below_par)
        proceeds += s.live * np.maximum(s.awaited, 0.0)
        s.performing[:] *= 1 - where
        s.live[:] *= 1 - where
    s.cash[FINAL_CASH] += where * proceeds
