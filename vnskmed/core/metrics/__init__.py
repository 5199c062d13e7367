"""What a distance is. Each family of metrics has a file, and `learn_metric` finds one by its name."""

from vnskmed.core.metrics.base import Compiled, Cosine, Metric, is_sparse, kernel_layout
from vnskmed.core.metrics.haversine import Haversine
from vnskmed.core.metrics.library import Library
from vnskmed.core.metrics.named import learn_metric

__all__ = [
    "Compiled",
    "Cosine",
    "Haversine",
    "Library",
    "Metric",
    "is_sparse",
    "kernel_layout",
    "learn_metric",
]
