"""Adding up the lines' schedules on each path, given what defaults.

Schedules are by line, field of `Flows` and period. The flows are by field, period and path.
"""

import numpy as np

from cdocore._support.compiling import kernel, part
from cdocore.waterfall._schedules import Flows

_FEW = 8  # a line with fewer loans is quicker to take loan by loan
_TILE = 128  # paths whose missed flows fit the processor's cache
# The fields that a survivor may have, and as many that a defaulter may.
_SURVIVOR = tuple(map(Flows._fields.index, ("interest", "repaid", "performing", "ccc")))
_DEFAULTER = tuple(
    map(Flows._fields.index, ("interest", "defaulted", "loan_recovery", "bond_recovery"))
)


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
        small = np.bincount(line) < _FEW
        large, few = np.flatnonzero(~small), np.flatnonzero(small[line])
        order = np.argsort(line, kind="stable")
        ends = np.searchsorted(line[order], np.arange(len(lives) + 1))
        self.large = survives, defaults, lives, large, ends, share[order], borrowers[order]

        def by_loan(schedule: np.ndarray, fields: tuple[int, ...]) -> np.ndarray:
            own = schedule[line[few]][:, fields, : lives.max()] * share[few, None, None]
            return np.ascontiguousarray(own.swapaxes(1, 2)).reshape(len(few), 4 * lives.max())

        self.promised = survives[small].sum(axis=0)
        changes = by_loan(survives, _SURVIVOR), by_loan(defaults, _DEFAULTER)
        self.few = *changes, lives[line[few]], borrowers[few]

    def add_up(self, flows: np.ndarray, survived: np.ndarray) -> None:
        """Fill in the `flows`, given the number of periods that each borrower survives."""
        periods, paths = flows.shape[1:]
        scratch = np.empty((periods + 1, paths)), np.empty(paths)
        _add_lines(flows, self.promised, survived, *self.large, *scratch)
        if len(self.few[0]):
            _correct(flows, survived, *self.few)


@part
def _add_line(
    flows: np.ndarray,
    survives: np.ndarray,
    defaults: np.ndarray,
    lost: np.ndarray,
    alive: np.ndarray,
) -> None:
    """Add one line's flows, given the share of it that defaults in each period on each path."""
    for p in range(len(alive)):
        alive[p] = 1.0
    for t in range(len(lost)):
        dies = lost[t]
        for p in range(len(alive)):
            alive[p] = max(alive[p] - dies[p], 0.0)
        for row in range(len(flows)):
            flow, if_alive, if_dies = flows[row, t], survives[row, t], defaults[row, t]
            for p in range(len(alive) if if_alive else 0):
                flow[p] += if_alive * alive[p]
            for p in range(len(alive) if if_dies else 0):
                flow[p] += if_dies * dies[p]


@kernel()
def add_groups(
    flows: np.ndarray,
    survives: np.ndarray,
    defaults: np.ndarray,
    lost: np.ndarray,
    alive: np.ndarray,
) -> None:
    """Fill in the `flows`, given the share of each line that defaults."""
    flows.fill(0.0)
    for line in range(len(lost)):
        _add_line(flows, survives[line], defaults[line], lost[line], alive)


@kernel()
def _add_lines(
    flows: np.ndarray,
    promised: np.ndarray,
    survived: np.ndarray,
    survives: np.ndarray,
    defaults: np.ndarray,
    lives: np.ndarray,
    large: np.ndarray,
    ends: np.ndarray,
    share: np.ndarray,
    borrowers: np.ndarray,
    lost: np.ndarray,
    alive: np.ndarray,
) -> None:
    """Start with what the small lines promise, and add the flows of the `large` ones."""
    for row in range(len(flows)):
        for t in range(flows.shape[1]):
            flow, amount = flows[row, t], promised[row, t]
            for p in range(len(flow)):
                flow[p] = amount
    for line in large:
        life = np.uint64(lives[line])  # the row after the line's last period takes the survivors
        for t in range(lives[line] + 1):
            for p in range(len(alive)):
                lost[t, p] = 0.0
        for loan in range(ends[line], ends[line + 1]):
            periods, size = survived[borrowers[loan]], share[loan]
            for p in range(len(periods)):
                lost[min(np.uint64(periods[p]), life), p] += size
        _add_line(flows, survives[line], defaults[line], lost[: lives[line]], alive)


@kernel(constants=(_SURVIVOR, _DEFAULTER), makes_arrays=True)
def _correct(
    flows: np.ndarray,
    survived: np.ndarray,
    survives: np.ndarray,
    defaults: np.ndarray,
    lives: np.ndarray,
    borrowers: np.ndarray,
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
                for later in range(now, np.uint64(4 * life)):
                    missed[path, later] += survives[loan, later]
        for k in range(survives.shape[1]):
            t, field = k // 4, k % 4
            less, more = flows[_SURVIVOR[field], t][first:], flows[_DEFAULTER[field], t][first:]
            for p in range(min(_TILE, len(less))):
                left = less[p] - missed[p, k]
                less[p] = left if abs(left) > 1e-13 * missed[p, k] else 0.0  # or rounding error
                more[p] += instead[p, k]
