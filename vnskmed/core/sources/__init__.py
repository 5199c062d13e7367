"""Where distances come from: a stored matrix, or features and a metric."""

from vnskmed.core.sources.base import BLOCK, Distances, Matrix, SiteMatrix
from vnskmed.core.sources.features import Features

__all__ = ["BLOCK", "Distances", "Features", "Matrix", "SiteMatrix"]
