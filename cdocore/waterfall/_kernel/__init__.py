"""The waterfall: one kernel that pays out any deal, in simulation and under stress.

On each date the deal collects cash, accrues what it owes, and works through its steps. The books
are a few arrays with a column for each path, and the code is NumPy on their rows: ``s.due[note]``
is what a note is due on every path. Numba compiles it for a strip of paths at a time. There a row
and the result of a sum are different types, so ``np.copy`` appears where either might be used.
Money is a share of the pool's original par. Nothing here is public; call `run_waterfall`.

Every deal needs the first four files. The rest are compiled only for a deal that has `Rules`.

============== ==================================================================
``_dates``     What happens on each date, in order. Start here
``_books``     The accounts, and the outcome that is drawn from them
``_collect``   Cash comes in, interest and fees fall due, and the pool is sold
``_steps``     One step pays
``_coverage``  Coverage tests and their cures
``_reinvest``  Loans bought since closing
``_triggers``  Conditions, and what they set off: a call, acceleration, a reset
============== ==================================================================
"""

from cdocore.waterfall._kernel._books import Books, Outcome, RuleBooks, books_in
from cdocore.waterfall._kernel._dates import pay_out

__all__ = ["Books", "Outcome", "RuleBooks", "books_in", "pay_out"]
