"""Conditions, and what they set off: a step's turn, a call, acceleration or a refinancing."""

import numpy as np

from cdocore._support.compiling import part
from cdocore.waterfall._kernel._books import TINY, Books, RuleBooks
from cdocore.waterfall._kernel._collect import wind_up
from cdocore.waterfall._plan import INTEREST_CASH, PRINCIPAL_CASH, Plan
from cdocore.waterfall._rules import CALL, MEASURE_CODES, NO_EVENT_OF_DEFAULT, REFINANCING, Rules

_YEAR = MEASURE_CODES.index("year")
_CUMULATIVE_DEFAULTS = MEASURE_CODES.index("cumulative_defaults")
_POOL_FACTOR = MEASURE_CODES.index("pool_factor")
_PAR_RATIO = MEASURE_CODES.index("par_ratio")
_IC_RATIO = MEASURE_CODES.index("ic_ratio")
_ARREARS = MEASURE_CODES.index("arrears")


@part
def recall(rules: Rules, r: RuleBooks) -> None:
    """Enter a seasoned deal's past in the opening books."""
    r.defaulted[:] = rules.defaulted
    for k in range(len(r.met)):
        r.met[k] = rules.met[k]


@part
def check_conditions(rules: Rules, s: Books, r: RuleBooks, t: int, defaulted: np.ndarray) -> None:
    """Measure each condition, and note where it is met."""
    r.defaulted[:] += defaulted
    for k in range(len(rules.conditions)):
        measure, first, stop, curable = rules.conditions[k]
        value = r.measured[k]
        if measure == _YEAR:
            value[:] = (t + 1) / rules.frequency
        elif measure == _CUMULATIVE_DEFAULTS:
            value[:] = rules.pool_factor * r.defaulted
        elif measure == _POOL_FACTOR:
            value[:] = rules.pool_factor * s.performing
        elif measure == _ARREARS:
            value[:] = 0.0
            for note in range(first, stop):
                value += s.arrears[note]
        else:
            owed = r.interest[stop - 1] if measure == _IC_RATIO else r.debt[stop - 1]
            extra = s.awaited if measure == _PAR_RATIO else r.adjustment
            par = s.performing + s.cash[PRINCIPAL_CASH] + extra
            ratio = r.income / owed if measure == _IC_RATIO else par / owed
            value[:] = np.where(owed > TINY, ratio, np.inf)
        low, high = rules.bounds[t, k, 0] - TINY, rules.bounds[t, k, 1] + TINY
        r.met[k] = np.where((value < low) | (value > high), 1.0, r.met[k] * (1 - curable))


@part
def allowed(rules: Rules, r: RuleBooks, clause: int) -> np.ndarray:
    """Give 1 on the paths where a clause's conditions are as it needs them, and 0 elsewhere."""
    fit = np.ones_like(r.accelerated)
    for k in range(len(r.met)):
        if rules.needs[clause, k]:
            fit = np.where(r.met[k] == (1 if rules.needs[clause, k] > 0 else 0), fit, 0.0)
    return fit


@part
def withhold(
    rules: Rules, s: Books, r: RuleBooks, step: int, cash: np.ndarray, paid: np.ndarray
) -> None:
    """Set aside the cash that a step may not use: all of it, where the step does not apply."""
    if rules.limited[step]:
        share, cap = rules.limits[step, 0], rules.limits[step, 1]
        s.allowed[:] = allowed(rules, r, step)
        offered = s.allowed * np.minimum(share * cash, np.maximum(cap - paid, 0.0))
        r.withheld[:] = cash - offered
        cash[:] = offered


@part
def release(rules: Rules, s: Books, r: RuleBooks, step: int, cash: np.ndarray) -> None:
    """Undo `withhold`, once the step is done."""
    if rules.limited[step]:
        cash += r.withheld
        s.allowed[:] = 1.0


@part
def end_early(plan: Plan, rules: Rules, s: Books, r: RuleBooks, t: int) -> None:
    """Send cash to the final steps wherever the deal matures, is called or is accelerated."""
    if t + 1 == rules.periods_unless_reset:
        wind_up(s, 1 - s.refinanced, plan.sale_price, True)
    if t >= rules.call_from:
        owed = np.zeros_like(s.live)
        for c in range(len(s.due)):
            owed = owed + s.due[c] + s.balance[c]
        cash = s.cash[INTEREST_CASH] + s.cash[PRINCIPAL_CASH] + s.reserve
        sale = rules.call_price * (s.performing - s.below_par) + np.maximum(s.awaited, 0.0)
        called = np.where(cash + sale >= owed, allowed(rules, r, CALL), 0.0)
        wind_up(s, called, rules.call_price, True)
    if len(r.met):
        in_default = s.live * (1 - allowed(rules, r, NO_EVENT_OF_DEFAULT))
        r.accelerated[:] = np.maximum(r.accelerated, in_default)
        wind_up(s, np.copy(r.accelerated), rules.liquidation_price, rules.liquidates)


@part
def refinance(rules: Rules, s: Books, r: RuleBooks, t: int, expenses: int) -> None:
    """Start the period on new terms, where the last date's payments left the deal fit to."""
    if t < rules.refinance_from:
        return
    replaced, overdue = np.zeros_like(s.live), np.zeros_like(s.live)
    for note in range(1, expenses):
        replaced += rules.refinanced[note] * s.balance[note]
        overdue += s.arrears[note]
    free = allowed(rules, r, REFINANCING) * s.live * (1 - s.refinanced) * (1 - r.accelerated)
    now = np.where((overdue <= TINY) & (replaced > TINY), free, 0.0)
    s.refinanced[:] += now
    s.due[expenses] += now * rules.refinancing_cost * replaced
