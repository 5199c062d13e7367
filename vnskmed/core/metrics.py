"""Metrics by name. Whatever one learns from the data, it learns once, so later rows are measured alike."""

import numbers
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vnskmed.core import distance_kernels
from vnskmed.core.arrays import Floats, read_only
from vnskmed.core.errors import InputError, TooLargeError, unknown
from vnskmed.core.memory import available_memory, format_size
from vnskmed.core.validation import LARGEST, as_numbers, describe_number, first_unusable

# Encoded rows: a Fortran-ordered float64 array, or a CSR matrix.
Points = Any

_ALIASES = {"l1": "manhattan", "cityblock": "manhattan", "l2": "euclidean", "matching": "hamming"}
_COMPILED = {
    "euclidean": distance_kernels.EUCLIDEAN,
    "sqeuclidean": distance_kernels.SQUARED,
    "manhattan": distance_kernels.MANHATTAN,
}
_BOOLEAN = ("dice", "jaccard", "rogerstanimoto", "russellrao", "sokalsneath", "yule")
_SCIPY = (
    *("braycurtis", "canberra", "chebyshev", "correlation", "cosine", "hamming", "jensenshannon"),
    *("mahalanobis", "minkowski", "seuclidean", *_BOOLEAN),
)
NAMES = sorted([*_ALIASES, *_COMPILED, *_SCIPY, "gower", "haversine", "nan_euclidean", "precomputed"])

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
        self.kind = _COMPILED[name]

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        distance_kernels.minkowski(*kernel_layout(medoids, objects), self.kind, out)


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


class Library(Metric):
    """A metric that SciPy or scikit-learn computes, or the user's function of (object, medoid)."""

    def __init__(self, metric: str | Callable[..., float], params: Mapping[str, Any], sparse: bool) -> None:
        self.metric = "cityblock" if metric == "manhattan" else metric
        self.params = dict(params)
        self.sparse = sparse
        self.symmetric = not callable(metric)
        self.allows_nan = metric == "nan_euclidean" or callable(metric)

    def encode(self, data: Any) -> Points:
        if not self.sparse:
            return super().encode(data)
        from scipy.sparse import csr_matrix

        points = csr_matrix(data, dtype=np.float64, copy=True)
        points.sum_duplicates()
        if place := first_unusable(points.data, -LARGEST):
            row = np.searchsorted(points.indptr, place[0], side="right") - 1
            raise InputError(
                f"The feature at row {row}, column {points.indices[place]} is "
                f"{describe_number(points.data[place])}. Drop the row or fill the cell."
            )
        # scikit-learn's sparse kernels take 32-bit indices, which this constructor picks where they fit.
        return csr_matrix((points.data, points.indices, points.indptr), shape=points.shape)

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        try:
            out[:] = self._measure(objects, medoids).T
        except (TypeError, ValueError) as error:
            if callable(self.metric):
                raise
            reason = str(error).splitlines()[0]
            raise InputError(
                f"Metric {self.metric!r} failed with parameters {sorted(self.params)}: {reason} "
                "Check the parameters against SciPy's cdist."
            ) from None

    def _measure(self, objects: Points, medoids: Points) -> Floats:
        if self.sparse or self.metric == "nan_euclidean":
            from sklearn.metrics import pairwise_distances

            if self.metric == "sqeuclidean":
                return pairwise_distances(objects, medoids, metric="euclidean", **self.params) ** 2
            return pairwise_distances(objects, medoids, metric=self.metric, **self.params)
        from scipy.spatial.distance import cdist

        if self.metric in _BOOLEAN:
            objects, medoids = objects != 0, medoids != 0
        return cdist(np.ascontiguousarray(objects), np.ascontiguousarray(medoids), self.metric, **self.params)


def learn_metric(metric: Any, data: Any, params: Mapping[str, Any] | None = None) -> Metric:
    """The metric of that name, with any scales it needs taken from `data`."""
    if params is not None and not isinstance(params, Mapping):
        raise InputError(f"metric_params is {params!r}. Give a dictionary, such as {{'p': 3}}.")
    params = dict(params or {})
    if isinstance(metric, Metric) and not params:
        return metric
    if isinstance(metric, Metric):
        raise InputError(f"This metric takes no parameters, but got {sorted(params)}. Remove them.")
    if callable(metric):
        return Library(metric, params, is_sparse(data))
    if not isinstance(metric, str) or metric not in NAMES:
        raise unknown("metric", metric, NAMES)
    name = _ALIASES.get(metric, metric)
    if name == "gower":
        from vnskmed.core.gower import Gower

        return Gower(data, params)
    if name == "haversine":
        return learn_metric(Haversine(), data, params)
    if name == "minkowski" and not (
        isinstance(power := params.get("p", 2), numbers.Real) and float(power) > 0
    ):
        raise InputError(f"minkowski's p is {power!r}. Give a number above 0.")
    if is_sparse(data):
        if name in (*_COMPILED, "cosine"):
            return Library(name, params, sparse=True)
        _check_dense_copy_fits(data, name)
    if not params and name in _COMPILED:
        return Compiled(name)
    if not params and name == "cosine":
        return Cosine()
    return Library(name, _with_learnt_scales(name, data, params), sparse=False)


def _check_dense_copy_fits(data: Any, name: str) -> None:
    size = 8 * data.shape[0] * data.shape[1]
    if 4 * size > available_memory():
        raise TooLargeError(
            f"Metric {name!r} needs these sparse features dense, which takes {format_size(size)}. "
            "Use euclidean, sqeuclidean, manhattan or cosine."
        )


def _with_learnt_scales(name: str, data: Any, params: dict[str, Any]) -> dict[str, Any]:
    key = {"seuclidean": "V", "mahalanobis": "VI"}.get(name)
    if key is None or key in params:
        return params
    points = Metric().encode(data)
    columns = points.shape[1]
    covariance = np.eye(columns) if len(points) < 2 else None
    if name == "seuclidean":
        variance = points.var(axis=0, ddof=1) if covariance is None else np.ones(columns)
        return {**params, key: np.where(variance > 0, variance, 1.0)}
    covariance = np.atleast_2d(np.cov(points.T)) if covariance is None else covariance
    # Inverting correlations keeps columns in small units from being taken for rounding noise.
    spread = np.sqrt(np.where(np.diag(covariance) > 0, np.diag(covariance), 1.0))
    scale = np.outer(spread, spread)
    return {**params, key: np.linalg.pinv(covariance / scale, rcond=1e-12, hermitian=True) / scale}
