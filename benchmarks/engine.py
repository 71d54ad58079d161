"""The engine's speed, its growth with size, and its memory."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cdocore as cdo
from benchmarks import financepy_peer, numpy_defaults, numpy_vehicle
from benchmarks.financepy_peer import VERSION

PATHS = 100_000


class Line(NamedTuple):
    """One measurement, and the limits that it should be within."""

    job: str
    value: float
    unit: str
    most: float = np.inf
    least: float = 0


def seconds(job: Callable[[], object], repeats: int = 9) -> float:
    """Give the median time of a job, after one run to warm it."""
    job()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def unit() -> float:
    """Give U, in seconds."""
    return seconds(lambda: np.random.default_rng().random(12_000_000), 15)


def speed() -> Iterator[Line]:
    """Time the main jobs, and NumPy's versions of the simulations."""
    u = unit()
    yield Line("U", 1000 * u, "ms")
    pool, deal = cdo.Pool.homogeneous(), cdo.load_deal("scholz")
    tape, clo = cdo.read_tape(cdo.synthetic_tape()), cdo.load_deal("clo")
    _check_numpy(pool)
    _check_numpy(tape)

    def value() -> object:
        return cdo.run_waterfall(deal, cdo.simulate(pool, PATHS, 1)).summary()

    yield Line("`simulate`, Scholz's pool", seconds(lambda: _rates(pool)) / u, "U", 0.5)
    yield Line(
        "The same in NumPy", seconds(lambda: numpy_defaults.simulate(pool, PATHS, 1)) / u, "U"
    )
    yield Line("`simulate`, `run_waterfall` and `summary`", seconds(value) / u, "U", 1)
    ours = seconds(lambda: _rates(tape))
    yield Line("`simulate`, 250 unlike loans, quarterly", ours / u, "U")
    theirs = seconds(lambda: numpy_defaults.simulate(tape, PATHS, 1), 3)
    yield Line("The same in NumPy", theirs / ours, "times as long", least=3)
    taken = seconds(lambda: cdo.run_waterfall(clo, cdo.simulate(tape, PATHS, 1)).summary(), 5)
    yield Line("`clo`, 250 loans, simulated and valued", taken / u, "U", 8)

    defaults, rough = cdo.simulate(pool, PATHS, 1), deal.replace(equity_price=None)
    for note in deal.notes:
        rough = rough.with_note(note.name, size=0.5 if note.name == "AAA" else 0.05, spread=0.01)
    for name, guess in (("the paper's sizes", deal), ("a rough guess", rough)):
        taken = seconds(lambda guess=guess: cdo.size_tranches(guess, defaults), 5)
        yield Line(f"`size_tranches`, seven tranches, from {name}", taken / u, "U", 25)

    def whole_grid() -> None:
        analysis = cdo.stress.Analysis(clo, tape)
        analysis.ratings()
        analysis.by_notch("B")  # ratings() alone skips the letters that no note needs

    yield Line("`rate_deal`, `clo`, 250 loans, the whole grid", seconds(whole_grid, 5) / u, "U", 6)
    spv = cdo.SPV(
        senior=0.92,
        trigger=1.04,
        horizon=2,
        volatility=0.0105,
        drift=0.02,
        rate=0.02,
        fire_sale=0.1,
    )
    taken = seconds(
        lambda: cdo.spv.simulate(spv, paths=PATHS, seed=1, monitoring="weekly").summary()
    )
    yield Line("Vehicle simulation, 104 steps", taken / u, "U", 2)
    yield Line(
        "The same in NumPy", seconds(lambda: numpy_vehicle.simulate(spv, PATHS, 104, 1)) / u, "U"
    )


def start() -> Iterator[Line]:
    """Time the README's example in a new process, with numba's cache empty and then full."""
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    example = readme.partition("```python\n")[2].partition("```")[0]
    with tempfile.TemporaryDirectory() as cache:
        began = time.perf_counter()
        _python(example, NUMBA_CACHE_DIR=cache)
        yield Line("The README's example, the first time", time.perf_counter() - began, "s", 12)
        taken = seconds(lambda: _python(example, NUMBA_CACHE_DIR=cache), 5)
        yield Line("The same, afterwards", taken, "s", 2)


def scale() -> Iterator[Line]:
    """Measure growth with paths and loans, memory, and the gain from importance sampling."""
    deal = cdo.load_deal("scholz")

    def value(loans: int, paths: int) -> float:
        pool = cdo.Pool.homogeneous(loans)
        return seconds(lambda: cdo.run_waterfall(deal, cdo.simulate(pool, paths, 1)).summary(), 5)

    def unlike(loans: int) -> float:
        pool = cdo.read_tape(cdo.synthetic_tape(loans))
        return seconds(lambda: _rates(pool), 5)

    base = value(120, PATHS)
    yield Line(
        "Simulate and value, ten times the paths",
        value(120, 10 * PATHS) / base,
        "times as long",
        12,
    )
    yield Line(
        "Simulate and value, ten times the loans", value(1200, PATHS) / base, "times as long", 12
    )
    yield Line(
        "Simulate, ten times the unlike loans", unlike(2500) / unlike(250), "times as long", 12
    )
    # Linux's count of peak memory; unlike getrusage, it leaves out the parent's.
    peak = "print(next(x for x in open('/proc/self/status') if 'VmHWM' in x).split()[1])"
    if sys.platform == "linux":
        start = time.perf_counter()
        size = _python(
            f"cdo.summarise(cdo.load_deal('scholz'), cdo.Pool.homogeneous(), 10**7); {peak}"
        )
        yield Line("`summarise`, 10 million paths", time.perf_counter() - start, "s")
        yield Line("Its peak memory", int(size) / 1000, "MB", 1000)

    def error(tilt: float) -> float:
        result = cdo.run_waterfall(
            deal, cdo.simulate(cdo.Pool.homogeneous(), 10 * PATHS, 1, tilt=tilt)
        )
        return result.standard_errors().loc["AAA", "expected_loss"]

    yield Line(
        "AAA expected loss with `tilt=3`", (error(0) / error(3)) ** 2, "times fewer paths", least=20
    )


def peer() -> Iterator[Line]:
    """Time FinancePy, which is first downloaded."""
    taken = financepy_peer.run("default_times", PATHS, cdo.Pool.homogeneous().curves()[0].tolist())
    yield Line(f"FinancePy {VERSION}'s `default_times_gc`, Scholz's pool", taken / unit(), "U")


def _rates(pool: cdo.Pool) -> np.ndarray:
    """Simulate, and ask for the default rates, as nothing is drawn until it is needed."""
    return cdo.simulate(pool, PATHS, 1).default_rate


def _python(code: str, **variables: str) -> str:
    return subprocess.check_output(
        [sys.executable, "-c", f"import cdocore as cdo; {code}"],
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables,  # as Python runs by default
    )


def _check_numpy(pool: cdo.Pool) -> None:
    """Make sure that the yardstick does the same job."""
    ours, theirs = _rates(pool), numpy_defaults.simulate(pool, PATHS, 1)
    for measure in (np.mean, np.std):
        np.testing.assert_allclose(measure(theirs, axis=0), measure(ours, axis=0), rtol=0.02)
