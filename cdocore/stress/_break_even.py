"""The search for the default rate at which a note first fails."""

import itertools
from collections.abc import Sequence

import numpy as np

from cdocore._support.blocks import run_blocks
from cdocore._support.strips import whole_strips
from cdocore.simulation import Defaults
from cdocore.stress._criteria import NOTCHES
from cdocore.stress._family import Family
from cdocore.stress._scenarios import Scenario
from cdocore.stress._stressed import Stressed
from cdocore.terms import Note, ratings
from cdocore.waterfall import Run

FAILURES = ("never fails", "interest late", "not repaid")
_LATE, _UNPAID = FAILURES.index("interest late"), FAILURES.index("not repaid")
_SCAN = np.linspace(0, 1, 101)
_HALVINGS = 7  # of a step of the scan, which leaves less than 0.01 points
_BATCH = 512  # paths that fit the processor's cache

# A note, by its place from 0, and the years for which its interest may be late.
Promise = tuple[int, float]


def patience(note: Note, rating: str, deferral_years: float) -> float:
    """Give the years for which interest may be late, if the note is to be paid as promised."""
    beyond = NOTCHES.index(rating) - NOTCHES.index("A-")
    return 0.0 if beyond < 0 or not note.deferrable else deferral_years if beyond == 0 else np.inf


def break_evens(
    stressed: Stressed, grid: Sequence[Scenario], rating: str, promises: Sequence[Promise]
) -> tuple[np.ndarray, np.ndarray]:
    """Give the break-even rate and the place in FAILURES, by scenario and by promise."""

    def family(i: int) -> tuple[str, float, str]:
        return grid[i].rates, grid[i].prepayment, grid[i].allocation

    ordered = sorted(range(len(grid)), key=family)
    families = [list(members) for _, members in itertools.groupby(ordered, family)]
    rates, failures = (
        np.empty((len(grid), len(promises))),
        np.empty((len(grid), len(promises)), int),
    )
    category = ratings.category(rating)
    stressed.recoveries(category)  # once, before the threads start

    def work(start: int, _: int) -> None:
        places = families[start]
        batch = Family(stressed, [grid[i] for i in places], category, _SCAN)
        rates[places], failures[places] = _search(
            batch, Run(stressed.deal, Defaults(batch)), promises
        )

    run_blocks(work, len(families), 1, f"Stress tests for {category}")
    return rates, failures


def _search(family: Family, run: Run, promises: Sequence[Promise]) -> tuple[np.ndarray, np.ndarray]:
    """Scan up from no defaults, then halve the step in which each promise is first broken.

    Tests that divert cash can save a note at a higher rate after it has failed at a lower one, so
    halving the whole range could miss the first failure.
    """
    claims = np.array([note + 1 for note, _ in promises])
    allowed = np.array([years * run.deal.frequency + 1e-9 for _, years in promises])

    def failure(member: np.ndarray, rate: np.ndarray) -> np.ndarray:
        """Say how each promise fares on each path."""
        found = np.empty((len(promises), len(rate)), np.int8)
        for start in range(0, len(rate), _BATCH):
            part = start + whole_strips(min(_BATCH, len(rate) - start))
            out = run.outcome(family.at(member[part], rate[part]))
            late = (allowed[:, None] < out.late[claims]).view(np.int8)
            found[:, part] = np.where(out.unpaid[claims] > 0, np.int8(_UNPAID), _LATE * late)
        return found.T

    members = len(family.timing)
    scan = failure(np.tile(np.arange(members), len(_SCAN)), np.repeat(_SCAN, members))
    scan = scan.reshape(len(_SCAN), members, len(promises)).swapaxes(0, 1)
    first = (scan > 0).argmax(axis=1)
    why = np.take_along_axis(scan, first[:, None], axis=1)[:, 0]
    low, high = np.where(why > 0, _SCAN[np.maximum(first - 1, 0)], 1.0), _SCAN[first]
    member, promise = inside = np.nonzero(first > 0)
    for _ in range(_HALVINGS if len(member) else 0):
        middle = (low[inside] + high[inside]) / 2
        # Promises often ask for the same path. Sorted by rate, neighbours also fail the same tests.
        _, asked, place = np.unique(middle + 1j * member, return_index=True, return_inverse=True)
        result = failure(member[asked], middle[asked])[place, promise]
        low[inside] = np.where(result > 0, low[inside], middle)
        high[inside] = np.where(result > 0, middle, high[inside])
        why[inside] = np.where(result > 0, result, why[inside])
    return low, why
