"""Where distances come from: a stored matrix, or features and a metric."""

from vnskmed.core.distances.features import Features
from vnskmed.core.distances.precomputed import (
    condensed_offset,
    condensed_size,
    precomputed_matrix,
    precomputed_values,
)
from vnskmed.core.distances.sources import BLOCK, Distances, Matrix, SiteMatrix

__all__ = [
    "BLOCK",
    "Distances",
    "Features",
    "Matrix",
    "SiteMatrix",
    "condensed_offset",
    "condensed_size",
    "precomputed_matrix",
    "precomputed_values",
]
