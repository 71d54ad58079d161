"""Adding up the lines' schedules on each path, given what defaults.

Schedules are by line, field of `Flows` and period. The flows are by field, period and path.
"""

from pathlib import Path

import numpy as np

from cdocore._support import strips
from cdocore._support.compiling import kernel
from cdocore._support.strips import WIDTH, strip
from cdocore.simulation import by_period
from cdocore.waterfall._schedules import Flows

_FEW = 8  # a line with fewer loans is quicker to take loan by loan
_TILE = 128  # paths whose missed flows fit the processor's cache
# The fields that a survivor may have, and as many that a defaulter may.
_SURVIVOR = tuple(map(Flows._fields.index, ("interest", "repaid", "performing", "ccc")))
_DEFAULTER = tuple(
    map(Flows._fields.index, ("interest", "defaulted", "loan_recovery", "bond_recovery"))
)


def add_line(
    flows: np.ndarray, survives: np.ndarray, defaults: np.ndarray, lost: np.ndarray
) -> None:
    """Add one line's flows, given the share of it that defaults by period and path."""
    _add_line(flows, survives, defaults, lost, np.ones(lost.shape[1]))


@kernel()
def _add_line(
    flows: np.ndarray,
    survives: np.ndarray,
    defaults: np.ndarray,
    lost: np.ndarray,
    alive: np.ndarray,
) -> None:
    for t in range(len(lost)):
        for p in range(len(alive)):
            alive[p] = max(alive[p] - lost[t, p], 0.0)
        for row in range(len(flows)):
            if_alive, if_dies = survives[row, t], defaults[row, t]
            if if_alive or if_dies:
                for p in range(len(alive)):
                    flows[row, t, p] += if_alive * alive[p] + if_dies * lost[t, p]


class WholeLoans:
    """Lines whose loans default whole. Each loan has a `line`, a `share` of it and a borrower.

    A real tape has nearly as many lines as loans, and on most paths most do not default. So for
    small lines it is several times quicker to start from what they promise, and correct that for
    each default.
    """

    def __init__(
        self,
        survives: np.ndarray,
        defaults: np.ndarray,
        lives: np.ndarray,
        line: np.ndarray,
        share: np.ndarray,
        borrowers: np.ndarray,
    ) -> None:
        small, self.large = np.bincount(line) < _FEW, []
        for k in np.flatnonzero(~small):
            loans = np.flatnonzero(line == k)
            shares = np.repeat(share[loans, None], lives[k] + 1, axis=1)
            self.large.append((survives[k], defaults[k], shares, borrowers[loans]))

        def by_loan(schedule: np.ndarray, fields: tuple[int, ...]) -> np.ndarray:
            own = schedule[line[few]][:, fields, : lives.max()] * share[few, None, None]
            rows = own.swapaxes(1, 2).reshape(len(few), 4 * lives.max())
            return np.hstack([rows, np.zeros((len(few), WIDTH))])  # a strip may run past the end

        few = np.flatnonzero(small[line])
        changes = by_loan(survives, _SURVIVOR), by_loan(defaults, _DEFAULTER)
        self.few = borrowers[few], lives[line[few]], survives[small].sum(axis=0), *changes

    def add_up(self, flows: np.ndarray, survived: np.ndarray) -> None:
        """Add to the empty `flows`, given the number of periods that each borrower survives."""
        if len(self.few[0]):
            _correct(flows, survived, *self.few)
        for survives, defaults, shares, borrowers in self.large:
            add_line(flows, survives, defaults, by_period(shares, borrowers, survived)[:-1])


@kernel([Path(strips.__file__)], (_SURVIVOR, _DEFAULTER), makes_arrays=True)
def _correct(
    flows: np.ndarray,
    survived: np.ndarray,
    borrowers: np.ndarray,
    lives: np.ndarray,
    promised: np.ndarray,
    survives: np.ndarray,
    defaults: np.ndarray,
) -> None:
    """For each default, take away the rest of a survivor's schedule and add a defaulter's flows.

    Each loan's schedules are one row here: the four fields of period 0, then those of period 1...
    """
    missed, instead = np.empty((_TILE, survives.shape[1])), np.empty((_TILE, survives.shape[1]))
    defaulters = np.empty(_TILE + 1, np.uint64)
    for first in range(0, survived.shape[1], _TILE):
        missed.fill(0.0)
        instead.fill(0.0)
        for loan in range(len(lives)):
            when, life, count = survived[borrowers[loan]][first : first + _TILE], lives[loan], 0
            for p in range(len(when)):  # with no `if`, which the processor could not foresee
                defaulters[np.uint64(count)] = p
                count += when[p] < life
            for i in range(count):
                path = defaulters[i]
                now = np.uint64(4) * when[path]
                for k in range(4):
                    instead[path, now + np.uint64(k)] += defaults[loan, now + np.uint64(k)]
                for later in range(np.int64(now), 4 * life, WIDTH):
                    strip(missed, later)[path] += strip(survives, later)[loan]
        for k in range(survives.shape[1] - WIDTH):
            t, field = k // 4, k % 4
            less, more = flows[_SURVIVOR[field], t][first:], flows[_DEFAULTER[field], t][first:]
            due = promised[_SURVIVOR[field], t]
            for p in range(min(_TILE, len(less))):
                left = due - missed[p, k]
                less[p] = left if abs(left) > 1e-13 * due else 0.0  # or rounding error
                more[p] += instead[p, k]
