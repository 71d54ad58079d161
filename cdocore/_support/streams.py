"""Standard normal draws, several times faster than NumPy's, which would dominate a simulation.

The method is Marsaglia and Tsang's ziggurat, fed by the SplitMix64 sequence. Each block of paths
has a stream of its own, so the draws do not depend on which thread or worker makes them.
"""

import math
from typing import Any

import numpy as np

from cdocore._support.compiling import kernel, part

STRIDE = np.uint64(0x9E3779B97F4A7C15)
SCRATCH = 1024  # draws that are made at a time
_WORD, _NEXT_KEY = 2**32, 0x931E8875  # these and the other keys are SeedSequence's
_LAST_KEYS = [0x8B51F9DD * 0x58F38DED**k % _WORD for k in range(3)]
_LAYERS = 1024
_TAIL = 4.038849846109504  # where the tail starts if 1,024 layers of equal area are to fit


def _layer_widths() -> np.ndarray:
    """Cover the bell curve with stacked rectangles of equal area; the lowest includes the tail."""
    height = math.exp(-0.5 * _TAIL**2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    widths = [area / height, _TAIL]
    while len(widths) < _LAYERS:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTH = _layer_widths()
_STEP = _WIDTH * 2.0**-52
_SURE = (_WIDTH[1:] / _STEP[:-1] * (1 - 1e-9)).astype(np.int64)  # steps under the next rectangle
_HEIGHT = np.exp(-0.5 * _WIDTH**2)


def fill_normal(out: np.ndarray, seed: int, *stream: int) -> None:
    """Fill the contiguous array `out`, in order, from the stream that the integers name.

    A longer array starts with the same draws as a shorter one.
    """
    normals(out.reshape(-1), stream_start(seed, *stream), np.empty(SCRATCH, np.uint64))


def stream_start(seed: int, *stream: int) -> np.uint64:
    """Give a stream's first counter. Its n-th 64 bits are ``scramble(counter + n * STRIDE)``."""
    return np.random.SeedSequence(seed, spawn_key=stream).generate_state(1, np.uint64)[0]


def stream_starts(seed: int, *stream: int | np.ndarray) -> Any:
    """Give `stream_start` for whole arrays of uint64 names, each under 2³².

    NumPy takes one stream at a time, and keeps the other threads waiting. So this does its mixing.
    """
    words, counter = np.random.SeedSequence(seed).pool.tolist(), 0
    keys_used = 4 * max(-(-int(seed).bit_length() // 32), 4)  # four for each word of the seed
    for half in range(2):
        word, key = words[half], 0x43B0D7E5 * _NEXT_KEY ** (keys_used + half) % _WORD
        for name in stream:
            word = _fold(0xCA01F9DD * word - 0x4973F715 * _fold((name ^ key) * key * _NEXT_KEY))
            key = key * _NEXT_KEY**4 % _WORD
        counter += _fold((word ^ _LAST_KEYS[half]) * _LAST_KEYS[half + 1]) * _WORD**half
    return np.uint64(counter)


def _fold(number: Any) -> Any:
    return (number % _WORD) ^ (number % _WORD >> 16)


@part
def scramble(state: np.uint64) -> np.uint64:
    """Turn a counter into 64 random bits."""
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@part
def _point(bits: np.uint64) -> tuple[np.uint64, np.int64]:
    """Pick a rectangle with the low bits, and a number of steps along it with the high ones."""
    return bits & np.uint64(_LAYERS - 1), np.int64(bits) >> 11


@part
def _uniform(state: np.uint64) -> float:
    return (float(scramble(state) >> np.uint64(11)) + 0.5) * 2.0**-53


@kernel()
def normals(out: np.ndarray, state: np.uint64, room: np.ndarray) -> None:
    """Fill `out` with the draws from a counter onwards. `room` is `SCRATCH` uint64s."""
    for start in range(0, out.size, SCRATCH):
        draws, doubts, counter = out[start : start + SCRATCH], np.uint64(0), state
        for i in range(len(draws)):  # apart, so that the processor scrambles several at once
            room[i] = scramble(counter)
            counter += STRIDE
        for i in range(len(draws)):
            layer, along = _point(room[i])
            draws[i] = along * _STEP[layer]
            # Under 1% are not between -_SURE and _SURE, and so may not be under the curve.
            if np.uint64(along + _SURE[layer]) >= np.uint64(2 * _SURE[layer]):
                room[doubts] = i
                doubts += np.uint64(1)
        for k in range(doubts):  # apart, so that the loop above calls nothing
            draws[room[k]] = _edge(scramble(state + room[k] * STRIDE))
        state = counter


@part
def _edge(bits: np.uint64) -> float:
    """Settle a point near the curve or in the tail, on a stream that its own bits start."""
    state = bits
    while True:
        layer, along = _point(bits)
        x = along * _STEP[layer]
        if abs(x) < _WIDTH[layer + np.uint64(1)]:
            return x
        while layer == 0:
            state += STRIDE + STRIDE
            beyond = -math.log(_uniform(state - STRIDE)) / _TAIL
            if -2 * math.log(_uniform(state)) > beyond * beyond:
                return math.copysign(_TAIL + beyond, x)
        state += STRIDE + STRIDE
        low, high = _HEIGHT[layer], _HEIGHT[layer + np.uint64(1)]
        if low + _uniform(state - STRIDE) * (high - low) < math.exp(-0.5 * x * x):
            return x
        bits = scramble(state)
