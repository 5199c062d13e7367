"""What the plots of `cluster` and `locate` share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from vnskmed.files.export.writing import replacing
from vnskmed.runtime import Floats


@contextmanager
def saved_figure(path: Path, width: float, height: float) -> Iterator[Figure]:
    """A figure to draw on, written to `path` when the block ends without an error."""
    # A dollar sign in a name must not start mathematics.
    with mpl.rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=130)


def cluster_colours(k: int) -> Floats:
    """One for each cluster, and then black, which the label -1 picks."""
    palette = mpl.colormaps["tab10" if k <= 10 else "tab20"]
    return np.vstack([palette(np.arange(k) % palette.N), (0, 0, 0, 1)])
