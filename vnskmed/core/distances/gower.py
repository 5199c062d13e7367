"""Gower's dissimilarity for mixed data (J. C. Gower, Biometrics 27, 1971)."""

from typing import Any

import numpy as np
import pandas as pd

from vnskmed.core.arrays import Floats, read_only
from vnskmed.core.distances import kernels
from vnskmed.core.distances.metrics import Metric, Points, is_sparse, kernel_layout
from vnskmed.core.errors import InputError, unknown


class Gower(Metric):
    """The mean, over the columns that both rows have, of |a - b| / range, or of 0 or 1 for categories.

    Rows that share no column are at distance 1. The parameter `categorical` lists further columns, by
    name or position, whose numbers are codes.
    """

    trusted = True

    def __init__(self, data: Any, params: dict[str, Any]) -> None:
        for key in params.keys() - {"categorical"}:
            raise unknown("gower parameter", key, ["categorical"])
        frame = _as_frame(data)
        named = params.get("categorical", ())
        declared = {
            _position(frame, column) for column in (named if pd.api.types.is_list_like(named) else [named])
        }
        self.categories: dict[int, pd.Index] = {}
        self.lowest = np.zeros(frame.shape[1])
        self.spread = np.ones(frame.shape[1])
        for position, (_, column) in enumerate(frame.items()):
            if position in declared or not _is_quantity(column):
                self.categories[position] = pd.Index(column.dropna().unique().tolist(), dtype=object)
            elif column.notna().any():
                values = _quantities(column, position)
                self.lowest[position] = np.nanmin(values)
                self.spread[position] = np.nanmax(values) - np.nanmin(values) or 1.0
        self.categorical = np.array([position in self.categories for position in range(frame.shape[1])])

    def encode(self, data: Any) -> Points:
        frame = _as_frame(data)
        points = np.empty(frame.shape, order="F")
        for position, (_, column) in enumerate(frame.items()):
            if position in self.categories:
                codes = self.categories[position].get_indexer(column.astype(object))  # -1 if never seen.
                points[:, position] = np.where(column.isna(), np.nan, codes)
            else:
                shifted = _quantities(column, position) - self.lowest[position]
                points[:, position] = shifted / self.spread[position]
        if (empty := np.flatnonzero(np.isnan(points).all(axis=1))).size:
            raise InputError(f"Row {empty[0]} has no values at all. Drop it.")
        return read_only(points)

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        kernels.gower(*kernel_layout(medoids, objects), self.categorical, out)


def _as_frame(data: Any) -> pd.DataFrame:
    try:
        return pd.DataFrame(data.toarray() if is_sparse(data) else data)
    except (TypeError, ValueError) as error:
        raise InputError(f"The features are not a table ({error}). Give one row for each object.") from None


def _position(frame: pd.DataFrame, column: Any) -> int:
    names = list(frame.columns)
    if column in names:
        return names.index(column)
    if column in range(len(names)):
        return int(column)
    raise unknown("column", column, map(str, names))


def _is_quantity(column: pd.Series) -> bool:
    kinds = ("integer", "floating", "mixed-integer-float", "decimal", "datetime64", "timedelta64", "empty")
    return pd.api.types.infer_dtype(column.dropna() if column.dtype == object else column) in kinds


def _quantities(column: pd.Series, position: int) -> Floats:
    if column.dtype.kind == "M":
        column = pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
    if (bad := np.flatnonzero(column.notna().to_numpy() & ~np.isfinite(values))).size:
        raise InputError(
            f"The feature at row {bad[0]}, column {position} is {column.iloc[bad[0]]}, "
            "in a numeric column. Give a finite number or leave it missing."
        )
    return values
