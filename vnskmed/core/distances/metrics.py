"""What a metric is, and those that our own kernels compute."""

import sys
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats, read_only
from vnskmed.core.distances import kernels
from vnskmed.core.errors import InputError
from vnskmed.core.validation import LARGEST, as_numbers, describe_number, first_unusable

# Encoded rows: a Fortran-ordered float64 array, or a CSR matrix.
Points = Any

COMPILED = {"euclidean": kernels.EUCLIDEAN, "sqeuclidean": kernels.SQUARED, "manhattan": kernels.MANHATTAN}

_NOT_NUMERIC = 'Use metric="gower" for text, categories or missing values.'


def is_sparse(data: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")  # Nobody holds a sparse matrix without having imported it.
    return sparse is not None and sparse.issparse(data)


class Metric:
    """Turns rows into points, and measures between points."""

    symmetric = True
    allows_nan = False
    # Whether the distances are known to be finite and not negative without looking.
    trusted = False

    def encode(self, data: Any) -> Points:
        points = as_numbers(data.toarray() if is_sparse(data) else data, "features", _NOT_NUMERIC)
        if points.ndim == 1:
            points = points[:, None]
        if points.ndim != 2 or (len(points) and points.shape[1] == 0):
            raise InputError(f"The features have shape {points.shape}. Give one row for each object.")
        checked = np.where(np.isnan(points), 0, points) if self.allows_nan else points
        if place := first_unusable(checked, -LARGEST):
            raise InputError(
                f"The feature at row {place[0]}, column {place[1]} is {describe_number(points[place])}. "
                f"Drop the row or fill the cell. {_NOT_NUMERIC}"
            )
        return read_only(np.asfortranarray(points, dtype=np.float64))

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        """Set out[c, j] to the distance from object j to medoid c."""
        raise NotImplementedError

    def between(self, medoids: Points, objects: Points) -> Floats:
        out = np.empty((medoids.shape[0], objects.shape[0]))
        self.fill(medoids, objects, out)
        return out


def kernel_layout(medoids: Points, objects: Points) -> tuple[Floats, Floats]:
    return read_only(np.ascontiguousarray(medoids)), read_only(np.ascontiguousarray(objects.T))


class Compiled(Metric):
    trusted = True

    def __init__(self, name: str) -> None:
        self.kind = COMPILED[name]

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        kernels.minkowski(*kernel_layout(medoids, objects), self.kind, out)


class Cosine(Compiled):
    """Half the squared distance between unit vectors: the same value, and exactly 0 for equal rows."""

    def __init__(self) -> None:
        super().__init__("sqeuclidean")

    def encode(self, data: Any) -> Points:
        points = super().encode(data)
        lengths = np.linalg.norm(points, axis=1, keepdims=True)
        empty = lengths == 0
        # An extra axis puts all-zero rows at distance 1 from the others, as scikit-learn does.
        directions = np.hstack([points / np.where(empty, 1, lengths), empty])
        return read_only(np.asfortranarray(directions * np.sqrt(0.5)))


class Haversine(Compiled):
    """Great-circle distance from latitude and longitude in radians."""

    def __init__(self, radius: float = 1.0) -> None:
        super().__init__("euclidean")
        self.radius = radius

    def encode(self, data: Any) -> Points:
        points = super().encode(data)
        if points.shape[1] != 2:
            raise InputError(f"haversine needs 2 columns, latitude and longitude, not {points.shape[1]}.")
        latitude, longitude = points.T
        if (outside := np.flatnonzero(np.abs(latitude) > np.pi / 2 + 1e-6)).size:
            raise InputError(
                f"The latitude in row {outside[0]} is {latitude[outside[0]]:g}, beyond the poles. "
                "haversine takes latitude, then longitude, in radians: convert with numpy.radians."
            )
        ring = np.cos(latitude)
        return read_only(np.array([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]).T)

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        super().fill(medoids, objects, out)
        out[:] = 2 * self.radius * np.arcsin(np.minimum(out / 2, 1))
