"""Matrix Market files, which SciPy reads."""

import io
from typing import Any

import numpy as np

from vnskmed.core.errors import InputError
from vnskmed.core.validation import as_numbers
from vnskmed.files.containers.source import Source
from vnskmed.files.table import Table, objects_table


def read(source: Source) -> Table | np.ndarray | None:
    if not source.text[:100].lstrip().lower().startswith("%%matrixmarket"):
        return None
    from scipy.io import mmread

    try:
        matrix = mmread(io.BytesIO(f"%%MatrixMarket{source.text.strip()[14:]}\n".encode()))
    except (ValueError, OverflowError) as error:
        raise InputError(f"This Matrix Market file cannot be read ({error}). Save it again.") from None
    if isinstance(matrix, np.ndarray):
        return as_numbers(matrix, "cells of this file")
    return sparse_table(matrix, "Matrix Market", source)


def sparse_table(matrix: Any, description: str, source: Source) -> Table | np.ndarray:
    """A square that leaves out nothing but its diagonal may hold distances, and is as well kept dense."""
    if matrix.ndim != 2 or matrix.dtype.kind not in "iufb":
        raise InputError("This sparse array is no matrix of real numbers. Save one that is.")
    rows, n = (matrix.T if source.choices.transpose else matrix).tocsr(), matrix.shape[0]
    if rows.shape == (n, n) and rows.nnz - np.count_nonzero(rows.diagonal()) >= n * (n - 1):
        return matrix.toarray().astype(np.float64)
    return objects_table(rows.shape[0], None, description=description, objects=rows)
