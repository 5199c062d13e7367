"""What a distance is. Each family of metrics has a file, and `learn_metric` finds one by its name."""

# ruff: noqa: F401
from vnskmed.distances.metrics.base import Compiled, Cosine, Metric, is_sparse, kernel_layout
from vnskmed.distances.metrics.haversine import Haversine
from vnskmed.distances.metrics.library import Library
from vnskmed.distances.metrics.named import learn_metric
