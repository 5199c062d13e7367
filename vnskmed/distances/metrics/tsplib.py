"""The distance functions of G. Reinelt, TSPLIB 95, by their EDGE_WEIGHT_TYPE."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vnskmed.distances.metrics.base import Compiled, Metric, Points
from vnskmed.distances.metrics.kernels import FLOORED
from vnskmed.distances.metrics.library import Library
from vnskmed.runtime import Floats, read_only

# The specification's own values.
_PI, _EARTH_RADIUS = 3.141592, 6378.388


class FlooredEuclidean(Compiled):
    """Published p-median optima round distances down, unlike TSPLIB itself."""

    separates = False
    name = "floored-euclidean"

    def __init__(self) -> None:
        super().__init__("euclidean")

    @property
    def formula(self) -> int:
        return FLOORED


class Rounded(Metric):
    """Another metric, made whole by one of the specification's rules."""

    trusted = True

    def __init__(self, exact: Metric, rounding: Callable[[Floats], Floats]) -> None:
        self.exact, self.rounding = exact, rounding
        self.rule = f"{getattr(exact, 'kind', '')} {rounding.__name__}"  # Tells them apart in a run's hash.

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        self.exact.fill(medoids, objects, out)
        out[:] = self.rounding(out)


def _nearest(distances: Floats) -> Floats:
    return np.floor(distances + 0.5)


def _pseudo_euclidean(squares: Floats) -> Floats:
    return np.ceil(np.sqrt(squares / 10))


class Geographical(Metric):
    """Kilometres from coordinates in degrees and minutes, DDD.MM. Two nodes are at least 1 apart."""

    def encode(self, data: Any) -> Points:
        points = super().encode(data)
        degrees = np.trunc(points)
        return read_only(np.asfortranarray(_PI * (degrees + 5 * (points - degrees) / 3) / 180))

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        (latitudes, longitudes), (own_latitudes, own_longitudes) = objects.T, medoids.T[:, :, None]
        q1 = np.cos(own_longitudes - longitudes)
        q2, q3 = np.cos(own_latitudes - latitudes), np.cos(own_latitudes + latitudes)
        cosines = np.clip(((1 + q1) * q2 - (1 - q1) * q3) / 2, -1, 1)
        out[:] = np.floor(_EARTH_RADIUS * np.arccos(cosines) + 1)


_MANHATTAN = Rounded(Compiled("manhattan"), _nearest), "Manhattan, rounded"
_MAXIMUM = Rounded(Library("chebyshev", {}, sparse=False), _nearest), "the largest difference, rounded"
TSPLIB_METRICS: dict[str, tuple[Metric | str, str]] = {
    "EXPLICIT": ("precomputed", "as listed"),
    "EUC_2D": (FlooredEuclidean(), "Euclidean, rounded down"),
    "EUC_3D": (Rounded(Compiled("euclidean"), _nearest), "Euclidean, rounded"),
    "CEIL_2D": (Rounded(Compiled("euclidean"), np.ceil), "Euclidean, rounded up"),
    "MAN_2D": _MANHATTAN,
    "MAN_3D": _MANHATTAN,
    "MAX_2D": _MAXIMUM,
    "MAX_3D": _MAXIMUM,
    "ATT": (Rounded(Compiled("sqeuclidean"), _pseudo_euclidean), "pseudo-Euclidean"),
    "GEO": (Geographical(), "geographical, in whole kilometres"),
}
