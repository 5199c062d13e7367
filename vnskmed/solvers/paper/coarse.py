"""A 16-bit copy of the matrix, to rule most choices out at a quarter of the memory traffic.

Each entry is rounded down by less than one level, so a sum of m entries is short by less than m. Choices
within m levels of the best are then compared on the true distances, so the copy never changes a choice.
"""

from typing import NamedTuple

import numpy as np

from vnskmed.runtime import Floats, Ints
from vnskmed.runtime.jit import kernel


class Coarse(NamedTuple):
    by_object: Ints
    by_medoid: Ints
    scale: float  # Levels per unit of distance.
    top: int


@kernel
def round_down(values: Floats, scale: float, top: int, out: Ints) -> None:
    for i in range(len(values)):
        row, levels = values[i], out[i]
        for j in range(len(row)):
            level = row[j] * scale
            levels[j] = np.int32(level if level < top else top)


def coarsen(by_object: Floats, symmetric: bool) -> Coarse:
    top = min(2**15 - 1, (2**31 - 1) // len(by_object))  # A whole row must sum within 32 bits.
    scale = top / max(float(by_object.max()), 1e-300)
    levels = np.empty(by_object.shape, dtype=np.int16)
    round_down(by_object, scale, top, levels)
    return Coarse(levels, levels if symmetric else np.ascontiguousarray(levels.T), scale, top)


@kernel
def capped_level_sum(row: Ints, cap: Ints) -> int:
    total = np.int32(0)
    for j in range(len(row)):
        total = np.int32(total + (row[j] if row[j] < cap[j] else cap[j]))
    return int(total)
