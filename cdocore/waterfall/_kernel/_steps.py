"""The steps that pay somebody, or the reserve."""

import numpy as np

from cdocore._support.compiling import part
from cdocore.waterfall._kernel._books import Books
from cdocore.waterfall._plan import CODES, Plan

DRAW_RESERVE = CODES.index("draw_reserve")
_FILL_RESERVE = CODES.index("fill_reserve")
_INCENTIVE_FEE = CODES.index("incentive_fee")
# Whether each action is of these kinds:
SHARES_OUT = np.isin(CODES, ["draw_reserve", "fill_reserve", "incentive_fee", "equity"])
PAYS = np.isin(
    CODES, ["principal", "interest", "senior_fee", "subordinated_fee", "expenses", "hedges"]
)


@part
def pay(cash: np.ndarray, owed: np.ndarray, paid: np.ndarray, first: int, stop: int) -> np.ndarray:
    """Pay the claims from `first` up to `stop`, in full or pro rata. Give the cash that is left."""
    if stop == first + 1:
        amount = np.minimum(cash, owed[first])
        owed[first] -= amount
        paid[first] += amount
        return cash - amount
    total = owed[first] + owed[first + 1]
    for c in range(first + 2, stop):
        total += owed[c]
    share = np.where(cash >= total, 1.0, cash / total)
    for c in range(first, stop):
        amount = share * owed[c]
        owed[c] -= amount
        paid[c] += amount
    return np.maximum(cash - total, 0.0)


@part
def share_out(plan: Plan, s: Books, cash: np.ndarray, action: int, paid: np.ndarray) -> None:
    """Carry out a step that has no fixed claim."""
    if action == DRAW_RESERVE:
        amount = s.allowed * s.reserve
        cash += amount
        s.reserve[:] -= amount
    elif action == _FILL_RESERVE:
        amount = np.minimum(cash, np.maximum(plan.reserve_cap - s.reserve, 0.0))
        cash -= amount
        s.reserve[:] += amount
    elif action == _INCENTIVE_FEE:
        amount = plan.incentive_share * np.maximum(cash - s.hurdle, 0.0)
        cash -= amount
        paid += amount
    else:  # equity
        s.hurdle[:] = np.maximum(s.hurdle - cash, 0.0)
        paid += cash
        cash[:] = 0.0
