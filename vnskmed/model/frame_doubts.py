"""The checks that a file's columns get, for the frames and arrays that a program passes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vnskmed.distances.inputs.column_names import (
    CODE,
    ID,
    NAMING_SHARE,
    plain_name,
    planar_axis_of,
    quantities_among,
)
from vnskmed.distances.inputs.frames import is_pandas
from vnskmed.distances.metrics.haversine import Haversine, coordinate_of
from vnskmed.distances.metrics.named import ON_OBJECTS
from vnskmed.runtime import Doubt, listing

# Columns are judged by their first rows, and need at least FEWEST_ROWS for a pattern not to be chance.
JUDGED_ROWS, FEWEST_ROWS = 1000, 5
# Of a wider frame, only so many columns at each end are judged.
JUDGED_COLUMNS = 25


def _doubt(cause: str, remedy: str) -> Doubt:
    return Doubt(cause, "", in_python=remedy)


def _names_of(data: Any) -> list[str]:
    """Those of a pandas frame's columns that are text."""
    return (
        [name for name in data.columns if isinstance(name, str)] if is_pandas(data) and data.ndim == 2 else []
    )


def _coordinates_among(names: list[str]) -> list[str]:
    """The names of a whole set of coordinates, or none."""
    for axis_of, whole in ((coordinate_of, {"latitude", "longitude"}), (planar_axis_of, {"x", "y"})):
        if set(map(axis_of, names)) >= whole:
            return list(filter(axis_of, names))
    return []


def doubts_about_features(data: Any, metric: Any) -> Iterator[Doubt]:
    """A function may make any use of a column, so it is not doubted."""
    if not isinstance(metric, str | Haversine) or metric in ON_OBJECTS or not (names := _names_of(data)):
        return
    head = data.iloc[:JUDGED_ROWS]
    for name in dict.fromkeys(names[:JUDGED_COLUMNS] + names[-JUDGED_COLUMNS:]) if len(names) > 1 else ():
        if _identifies_rows(head[name], name, is_first=name == names[0]):
            cause = f"Column {name!r} is used as a feature, but seems to identify the rows."
            yield _doubt(cause, f"If so, pass the frame's `.set_index({name!r})`.")
    angles = list(filter(coordinate_of, _coordinates_among(names)))
    is_planar = metric not in ("haversine", "gower") and not isinstance(metric, Haversine)
    if is_planar and len(angles) == len(names) == 2:
        latitude, longitude = sorted(angles, key=lambda name: coordinate_of(name) or "")
        yield _doubt(
            f"{latitude!r} and {longitude!r} are taken as lengths on a plane, but seem to be degrees.",
            f'Pass numpy.radians(frame[{[latitude, longitude]}]) and metric="haversine".',
        )


def _identifies_rows(column: Any, name: str, is_first: bool) -> bool:
    if column.ndim > 1 or len(column) < FEWEST_ROWS:
        return False
    if column.dtype.kind not in "iuf":
        is_text = isinstance(column.iloc[0], str) and not getattr(column.dtype, "ordered", False)
        return (
            is_text
            and len(column) > 2 * FEWEST_ROWS
            and column.astype(str).nunique() > NAMING_SHARE * len(column)
        )
    values = column.to_numpy(dtype=np.float64, na_value=np.nan)
    if not np.array_equal(values, np.rint(values)):
        return False
    counts_up = bool((np.diff(values) == 1).all()) and (is_first or values[0] in (0, 1))
    return counts_up or bool(ID.fullmatch(name) or (CODE.search(plain_name(name)) and column.is_unique))


def doubts_about_square(data: Any, metric: Any) -> Iterator[Doubt]:
    """A square with 0 on its diagonal, and positive values nearly everywhere else, holds distances."""
    is_table = isinstance(data, np.ndarray | list) or is_pandas(data)
    if not (is_table and isinstance(metric, str)) or metric in ON_OBJECTS or len(data) < FEWEST_ROWS - 1:
        return
    if np.shape(data[:1]) != (1, len(data)):
        return
    corner = np.asarray(data.head(100) if is_pandas(data) else data[:100])
    if corner.dtype.kind not in "iuf":
        return
    corner = corner[:, :100].astype(np.float64)
    others = corner[~np.eye(len(corner), dtype=np.bool_)]
    has_empty_diagonal = np.abs(corner.diagonal()).max() <= 0.01 * np.median(others)
    if has_empty_diagonal and (others > 0).mean() > 0.75 and others.min() > -1e-5:
        yield _doubt(
            "Each row is taken as a vector of features, but the data looks like a matrix of distances.",
            'If it is one, pass metric="precomputed".',
        )


def doubts_about_matrix(data: Any) -> Iterator[Doubt]:
    """The i-th column is taken for the i-th row's object."""
    if _names_of(data) and not data.columns.equals(data.index) and set(data.columns) == set(data.index):
        cause = "The columns of the matrix have the labels of its rows in another order, but go by position."
        yield _doubt(cause, "Pass `matrix[matrix.index]`.")


def doubts_about_costs(data: Any) -> Iterator[Doubt]:
    if coordinates := _coordinates_among(_names_of(data)):
        yield _doubt(
            f"Columns {listing(coordinates)} are taken as the costs to sites, but seem to be coordinates.",
            'If so, pass only those, with metric="euclidean", or in radians with metric="haversine".',
        )


def doubts_about_sides(clients: Any, sites: Any) -> Iterator[Doubt]:
    """Every column of the clients is measured against the sites' column in the same place."""
    own, theirs = _names_of(clients), _names_of(sites)
    coordinates = _coordinates_among(own)
    amounts = [own[at] for at in quantities_among(own) if own[at] not in coordinates] if coordinates else []

    def meaning(name: str) -> str:
        return coordinate_of(name) or planar_axis_of(name) or name.casefold()

    pairs = zip(own, theirs, strict=False)
    unlike = [f"{first!r} against {second!r}" for first, second in pairs if meaning(first) != meaning(second)]
    if unlike or amounts:
        yield _doubt(
            f"Every column counts as a coordinate, and so does {listing(unlike or map(repr, amounts))}.",
            "Pass the coordinates alone and in one order, and amounts as `weights`, `demand` or `capacity`.",
        )
