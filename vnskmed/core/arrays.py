"""Array type names and small array helpers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
# Kernels wrap constants as np.int64, or Numba would compile the callee once more for the literal.
Index = int | np.integer[Any]


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A read-only view, for an array that is shared."""
    view = array.view()
    view.flags.writeable = False
    return view


def smallest(values: Floats, count: int) -> Ints:
    """Positions of the `count` smallest values, smallest first and ties by position."""
    return np.argsort(values, kind="stable")[:count]


def rank_within(labels: Ints, keys: Floats) -> tuple[Ints, Ints]:
    """The positions sorted by label and then by key, and for each of those its rank within its label."""
    order = np.lexsort((keys, labels))
    return order, np.arange(len(order)) - np.searchsorted(labels[order], labels[order])


def members_of(labels: Ints, k: int) -> list[Ints]:
    """The positions that hold each of k labels, in order."""
    # NumPy sorts narrow integers by radix, in linear time.
    order = np.argsort(labels.astype(np.min_scalar_type(k)), kind="stable")
    return np.split(order, np.bincount(labels, minlength=k).cumsum()[:-1])


def complete(chosen: Ints, k: int) -> Ints:
    """Drop repeats, then add the lowest unused indices until there are k."""
    return np.array(list(dict.fromkeys([*chosen.tolist(), *range(k)]))[:k], dtype=np.int64)
