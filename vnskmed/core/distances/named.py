"""Metrics by name. Whatever one learns from the data, it learns once, so later rows are measured alike."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from vnskmed.core.distances.library import BOOLEAN, Library
from vnskmed.core.distances.metrics import COMPILED, Compiled, Cosine, Haversine, Metric, is_sparse
from vnskmed.core.errors import InputError, TooLargeError, unknown
from vnskmed.core.memory import available_memory, format_size

_ALIASES = {"l1": "manhattan", "cityblock": "manhattan", "l2": "euclidean", "matching": "hamming"}
_SCIPY = (
    *("braycurtis", "canberra", "chebyshev", "correlation", "cosine", "hamming", "jensenshannon"),
    *("mahalanobis", "minkowski", "seuclidean", *BOOLEAN),
)
NAMES = sorted([*_ALIASES, *COMPILED, *_SCIPY, "gower", "haversine", "nan_euclidean", "precomputed"])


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
        from vnskmed.core.distances.gower import Gower  # It imports pandas.

        return Gower(data, params)
    if name == "haversine":
        return learn_metric(Haversine(), data, params)
    power = params.get("p", 2)
    if name == "minkowski" and not (isinstance(power, numbers.Real) and float(power) > 0):
        raise InputError(f"minkowski's p is {power!r}. Give a number above 0.")
    if is_sparse(data):
        if name in (*COMPILED, "cosine"):
            return Library(name, params, sparse=True)
        _check_dense_copy_fits(data, name)
    if not params and name in COMPILED:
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
