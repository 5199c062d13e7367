"""Metrics that SciPy, scikit-learn or the user's function computes."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats
from vnskmed.core.distances.metrics import Metric, Points
from vnskmed.core.errors import InputError
from vnskmed.core.validation import LARGEST, describe_number, first_unusable

BOOLEAN = ("dice", "jaccard", "rogerstanimoto", "russellrao", "sokalsneath", "yule")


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

        if self.metric in BOOLEAN:
            objects, medoids = objects != 0, medoids != 0
        return cdist(np.ascontiguousarray(objects), np.ascontiguousarray(medoids), self.metric, **self.params)
