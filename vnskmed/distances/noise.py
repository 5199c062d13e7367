"""Rounding noise in distances that others have computed, judged by the precision of their number type.

A formula such as 1 − cosine leaves an error of a few units in the last place of 1, or of the distances if
those are larger. A square root, as in the product form of Euclid's distance, leaves about the root of that.
"""

from typing import Any, NamedTuple

import numpy as np

from vnskmed.runtime import Floats

# The scale of a matrix is judged by at most SAMPLED evenly spaced rows and columns.
SAMPLED = 256
# A low quantile, so that huge stand-ins for "unreachable" do not set the scale.
TYPICAL_QUANTILE = 0.1
# A number with fewer than TELLING_DIGITS significant digits may fit float32 by chance.
TELLING_DIGITS = 6


class Noise(NamedTuple):
    """The largest errors that are put down to rounding."""

    anywhere: float
    on_diagonal: float


# By number type. `noise_of` multiplies these by the scale of the distances.
_SHARES = {np.float64: Noise(1e-12, 1e-6), np.float32: Noise(1e-5, 1e-3), np.float16: Noise(4e-3, 4e-3)}


def _was_float32(value: float) -> bool:
    """Whether a float64 is evidently a float32, converted or read back from text."""
    if not abs(value) < 1e38 or float(f"{value:.{TELLING_DIGITS - 1}g}") == value:
        return False
    rounded = np.float32(value)
    spellings = (str(rounded), f"{float(rounded):.9g}", f"{float(rounded):.8g}", f"{float(rounded):.7g}")
    return float(rounded) == value or value in map(float, spellings)


def noise_of(values: Floats, suspects: Floats, dtype: Any = None) -> Noise:
    """The noise in these distances, of which `suspects` ought to be 0. `dtype` is the type they had."""
    kind = np.dtype(dtype or values.dtype).type
    if kind is np.float64 and len(suspects) and _was_float32(float(suspects[np.abs(suspects).argmax()])):
        kind = np.float32
    shares = _SHARES.get(kind, _SHARES[np.float64])
    sample = values[:: 1 + len(values) // SAMPLED, :: 1 + values.shape[1] // SAMPLED].astype(np.float64)
    sample = sample[np.isfinite(sample)]
    largest = float(sample.max(initial=0))
    genuine = sample[(sample > min(1.0, largest) * shares.anywhere) & ~np.isin(sample, suspects)]
    if not len(genuine):
        return Noise(0.0, 0.0)
    typical = float(np.quantile(genuine, TYPICAL_QUANTILE))
    anywhere = min(shares.anywhere * max(1.0, typical), largest / 2)
    return Noise(anywhere, max(anywhere, shares.on_diagonal * max(typical, min(1.0, largest))))


def clear_negative_noise(values: Floats, dtype: Any = None) -> None:
    """Set to 0 the values that only rounding has put below it."""
    negative = values < 0
    suspects = values[negative]
    if len(suspects):
        limit = noise_of(values, suspects[suspects > -1], dtype).anywhere
        values[negative] = np.where((suspects >= -limit) & (suspects != np.rint(suspects)), 0, suspects)


def clear_noise(square: Floats, dtype: Any = None) -> None:
    """Set to 0 the noise below 0 and on the diagonal. Whatever is more than noise stays, to be reported."""
    diagonal = square.diagonal().copy()
    fractional = np.isfinite(diagonal) & (diagonal != np.rint(diagonal))
    if fractional.any():
        limit = noise_of(square, diagonal[fractional], dtype).on_diagonal
        np.fill_diagonal(square, np.where(fractional & (np.abs(diagonal) <= limit), 0, diagonal))
    clear_negative_noise(square, dtype)


def is_symmetric_but_for_noise(square: Floats) -> bool:
    share = _SHARES[square.dtype.type].on_diagonal
    floor = noise_of(square, np.empty(0)).anywhere
    return all(
        np.allclose(square[start : start + SAMPLED], square[:, start : start + SAMPLED].T, share, floor)
        for start in range(0, len(square), SAMPLED)
    )
