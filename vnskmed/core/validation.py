"""Checks on arguments, made before any compiled code trusts them."""

import math
import numbers
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats, Ints, read_only
from vnskmed.core.errors import InputError
from vnskmed.core.frames import as_pandas, frame_values, gathered

# Below this, no sum of weighted distances overflows.
LARGEST = 1e140


def is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def check_k(k: Any, n: int, fixed_count: int = 0) -> int:
    if not is_whole(k) or not 1 <= k <= n:
        shown = k if isinstance(k, numbers.Number) else repr(k)
        raise InputError(f"k must be a whole number from 1 to n, but k = {shown} and n = {n}.")
    if fixed_count > k:
        raise InputError(f"{fixed_count} medoids are fixed but k = {k}. Raise k or fix fewer.")
    return int(k)


def check_indices(indices: Any, n: int, role: str) -> Ints:
    """Distinct row numbers, for fixed or start medoids."""
    try:
        values = [] if indices is None else list(as_pandas(indices))
    except TypeError:
        raise InputError(f"{role} must be a list of row numbers, not {indices!r}.") from None
    seen = set()
    for index in values:
        if not is_whole(index) or not 0 <= index < n:
            raise InputError(
                f"{role} index {index} is not a row number. Use whole numbers from 0 to {n - 1}."
            )
        if index in seen:
            raise InputError(f"{role} index {index} is given twice. List each row once.")
        seen.add(index)
    return np.array(values, dtype=np.int64)


def unmasked(data: Any) -> Any:
    """A masked array with NaN in its masked cells. Anything else is returned as it is."""
    if not np.ma.isMaskedArray(data):
        return data
    with_nan = data.dtype if data.dtype.kind == "f" else np.float64 if data.dtype.kind in "biu" else object
    return np.ma.filled(data.astype(with_nan, copy=False), np.nan)


def as_numbers(data: Any, role: str, remedy: str = "Pass numbers only.") -> Floats:
    """A float32 or float64 array, without a copy where it is one already."""
    data = gathered(data)
    try:
        array = np.asarray(frame_values(as_pandas(unmasked(data))))
        if array.dtype.kind in "cmM":
            raise TypeError(f"they have type {array.dtype}")
        return array if array.dtype in (np.float32, np.float64) else array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {role} are not an array of real numbers ({error}). {remedy}") from None


def check_amounts(given: Any, count: int, name: str, owners: str, ceiling: float = math.inf) -> Floats:
    """`count` amounts from one number or as many. A `ceiling` makes a capacity of 1e20 the same as inf."""
    values = np.array(as_numbers(given, f"values of {name}"), dtype=np.float64)
    if values.shape not in ((), (count,)):
        raise InputError(
            f"{name} has shape {values.shape}. Give one number, or one for each of the {count} {owners}."
        )
    values = np.minimum(np.broadcast_to(values, count), ceiling)
    if place := first_unusable(values):
        which = f" {place[0]}" if np.ndim(given) else ""
        raise InputError(f"{name}{which} is {describe_number(values[place])}. Give a number from 0.")
    return values


def first_unusable(values: Floats, lowest: float = 0.0) -> tuple[int, ...] | None:
    """Position of the first value that is NaN, below `lowest` or too large, if any."""
    if values.size == 0 or (float(values.min()) >= lowest and float(values.max()) <= LARGEST):
        return None
    for row, cells in enumerate(np.atleast_2d(values)):
        wide = cells.astype(np.float64)
        columns = np.flatnonzero(~((wide >= lowest) & (wide <= LARGEST)))
        if columns.size:
            return (row, int(columns[0]))[-values.ndim :]
    return None


def describe_number(value: float) -> str:
    if math.isnan(value):
        return "NaN"
    return f"{value:g} (the limit is {LARGEST:g})" if LARGEST < abs(float(value)) < math.inf else f"{value:g}"


def check_weights(weights: Any, n: int) -> Floats:
    if weights is None:
        return read_only(np.ones(n))
    values = np.array(as_numbers(weights, "weights"), dtype=np.float64)
    if values.shape != (n,):
        raise InputError(f"weights has shape {values.shape}. Give one weight for each of the {n} rows.")
    if place := first_unusable(values):
        raise InputError(
            f"Weight {place[0]} is {describe_number(values[place])}. Weights must be finite and not negative."
        )
    if not values.any():
        raise InputError("All weights are zero. Give at least one row a positive weight.")
    return read_only(values)


def check_switch(value: Any, name: str) -> bool:
    """The value as a bool. Text is refused, since even "False" would count as true."""
    if isinstance(value, str):
        raise InputError(f"{name} is the text {value!r}. Give True or False.")
    return bool(value)


def check_time_limit(time_limit: Any) -> float | None:
    if time_limit is None:
        return None
    if not isinstance(time_limit, numbers.Real) or not float(time_limit) >= 0:
        raise InputError(f"time_limit is {time_limit!r}. Give a number of seconds, or None for no limit.")
    return float(time_limit)


def check_seed(seed: Any) -> np.random.Generator:
    if seed is None or isinstance(seed, np.random.Generator) or (is_whole(seed) and seed >= 0):
        return np.random.default_rng(seed)
    raise InputError(f"seed is {seed!r}. Give a whole number from 0, a numpy Generator, or None.")
