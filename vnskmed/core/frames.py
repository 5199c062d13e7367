"""Data frames. Polars and Arrow data is converted to pandas through Narwhals, so that all behave alike."""

import sys
from typing import Any

import numpy as np

from vnskmed.core.errors import InputError


def _is_pandas(data: Any) -> bool:
    pandas = sys.modules.get("pandas")  # Nobody holds a frame without having imported its library.
    return pandas is not None and isinstance(data, pandas.DataFrame | pandas.Series)


def as_pandas(data: Any) -> Any:
    """A frame or series of polars or Arrow as one of pandas. Anything else is returned as it is."""
    library = type(data).__module__.partition(".")[0]
    if library not in ("polars", "pyarrow", "narwhals"):
        return data
    import narwhals
    import pandas as pd

    if library == "pyarrow":  # Narwhals takes neither a single array nor a single batch.
        import pyarrow

        if isinstance(data, pyarrow.Array):
            data = pyarrow.chunked_array([data])
        elif isinstance(data, pyarrow.RecordBatch):
            data = pyarrow.Table.from_batches([data])
    wrapped = narwhals.from_native(data, allow_series=True, pass_through=True)
    if isinstance(wrapped, narwhals.LazyFrame):
        raise InputError("The data is a lazy frame, which holds no rows yet. Pass its `.collect()`.")
    if isinstance(wrapped, narwhals.DataFrame):
        return pd.DataFrame({column.name: _series(column) for column in wrapped.iter_columns()}, copy=False)
    return _series(wrapped) if isinstance(wrapped, narwhals.Series) else data


def _series(column: Any) -> Any:
    """Narwhals' own `to_pandas` needs pyarrow, which a user of polars may not have."""
    import narwhals
    import pandas as pd

    if column.dtype in (narwhals.Enum, narwhals.Categorical):
        ordered = narwhals.is_ordered_categorical(column)
        levels = column.cat.get_categories().to_list() if ordered else None
        return pd.Series(pd.Categorical(column.to_list(), levels, ordered))
    if column.dtype.is_numeric() and not column.dtype.is_decimal():
        return pd.Series(column.to_numpy(), copy=False)
    if column.dtype in (narwhals.List, narwhals.Array) and not column.null_count():
        return pd.Series(list(column.to_numpy()))
    return pd.Series(column.to_list())


def holds_vectors(data: Any) -> bool:
    """Whether this is a pandas series, or a frame of one column, whose cells are lists."""
    is_column = _is_pandas(data) and data.size == len(data) > 0
    return is_column and isinstance(data.to_numpy().flat[0], list | tuple | np.ndarray)


def frame_values(data: Any) -> Any:
    """A pandas frame or series as rows, with NaN for pd.NA. Anything else is returned as it is."""
    if not _is_pandas(data):
        return data
    array = data.to_numpy()
    if array.dtype != object:
        return array
    return array.ravel().tolist() if holds_vectors(data) else np.where(data.isna().to_numpy(), np.nan, array)


def plain_numbers(data: Any) -> Any:
    """An array or frame as a table of real numbers in its own type, a view where possible. Else None."""
    if _is_pandas(data):
        kinds = [data.dtype] if data.ndim == 1 else data.dtypes
        data = (
            data.to_numpy()
            if all(isinstance(each, np.dtype) and each.kind in "iuf" for each in kinds)
            else None
        )
    if not isinstance(data, np.ndarray) or np.ma.isMaskedArray(data) or data.dtype.kind not in "biuf":
        return None
    return np.asarray(data) if data.ndim == 2 else np.asarray(data)[:, None] if data.ndim == 1 else None


def labels_of(data: Any, axis: int = 0) -> Any:
    """A pandas index of the rows (axis 0) or columns (axis 1), unless it merely counts from 0."""
    if not _is_pandas(data) or axis >= data.ndim:
        return None
    labels = data.axes[axis]
    return None if labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels))) else labels


def in_order_of(labels: Any, amounts: Any) -> Any:
    """A series of amounts in the order of `labels`, if it has just those labels. Else it goes by position."""
    own = labels_of(amounts)
    if labels is None or own is None or own.equals(labels) or len(own) != len(labels):
        return amounts
    same_labels = own.is_unique and labels.is_unique and own.isin(labels).all()
    return amounts.reindex(labels) if same_labels else amounts
