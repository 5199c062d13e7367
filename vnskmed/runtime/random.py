"""A random stream for kernels, seeded from the solver's generator.

Passing a numpy Generator into compiled code costs more than many of the calls do.
"""

import numpy as np

from vnskmed.runtime.arrays import Floats, Index, Ints
from vnskmed.runtime.jit import kernel

INCREMENT = np.uint64(0x9E3779B97F4A7C15)


def new_stream(rng: np.random.Generator) -> Ints:
    return np.array([rng.bit_generator.random_raw()], dtype=np.uint64)


@kernel
def _mixed(state: Index) -> float:
    """A float in [0, 1), by SplitMix64 (Steele, Lea and Flood, OOPSLA 2014)."""
    bits = np.uint64(state)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@kernel
def uniform(stream: Ints) -> float:
    stream[0] += INCREMENT
    return _mixed(stream[0])


@kernel
def fill_uniform(stream: Ints, out: Floats) -> None:
    """As repeated calls of `uniform`, but in a loop that vectorises."""
    state = stream[0]
    for j in range(len(out)):
        out[j] = _mixed(state + np.uint64(j + 1) * INCREMENT)
    stream[0] = state + np.uint64(len(out)) * INCREMENT


@kernel
def below(stream: Ints, count: int) -> int:
    return int(uniform(stream) * count)


@kernel
def contains(values: Ints, value: Index) -> bool:
    found = False
    for i in range(len(values)):
        found |= values[i] == value
    return found


@kernel
def outsider(stream: Ints, n: int, taken: Ints) -> int:
    """A uniform object that is not in `taken`, which must leave one."""
    while True:
        candidate = below(stream, n)
        if not contains(taken, candidate):
            return candidate


@kernel
def shuffle(stream: Ints, values: Ints) -> None:
    for i in range(len(values) - 1, 0, -1):
        other = below(stream, i + 1)
        values[i], values[other] = values[other], values[i]


def drawn(count: int, chances: Floats, rng: np.random.Generator) -> Ints:
    """Up to `count` positions without replacement: those with the least keys Exp(1) / chance."""
    count = min(count, int(np.count_nonzero(chances)))
    if not count:
        return np.empty(0, dtype=np.int64)
    with np.errstate(divide="ignore", over="ignore"):
        keys = rng.exponential(size=len(chances)) / (chances / chances.max())
    return np.argpartition(keys, count - 1)[:count]
