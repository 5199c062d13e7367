"""Metrics on objects that are not rows of numbers: strings, time series, or whatever a function takes."""

import importlib
import numbers
from collections.abc import Callable, Mapping, Sequence, Set
from types import ModuleType
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats
from vnskmed.core.distances.metrics import Metric, Points, is_sparse
from vnskmed.core.errors import InputError, UnsupportedError, unknown
from vnskmed.core.validation import LARGEST, as_numbers, first_unusable, is_whole

# A call into Python takes some microseconds.
CALL_EFFORT = 10_000
# The effort of one cell of a warping table, and of one character in an edit distance.
CELL_EFFORT, CHARACTER_EFFORT = 8, 4
# Effort goes by the mean length of at most about this many objects.
SAMPLED_LENGTHS = 100


def is_table_of_numbers(data: Any) -> bool:
    """Whether a function is to get rows of floats. Text is never a number here, whatever it spells."""
    if is_sparse(data):
        return True
    try:
        array = np.asarray(data)
    except ValueError:  # Of unequal lengths.
        return False
    if array.ndim > 2 or array.dtype.kind not in "biufO":
        return False
    return array.dtype.kind != "O" or all(
        cell is None
        or (isinstance(cell, numbers.Real) and not (is_whole(cell) and abs(float(cell)) >= 2**53))
        for cell in array.flat
    )


def as_objects(data: Any) -> Points:
    """A vector whose entries are the objects themselves."""
    if isinstance(data, str | bytes | Set | Mapping) or not hasattr(data, "__len__") or is_sparse(data):
        raise InputError(f"The data is a {type(data).__name__}. Give a list with one entry for each object.")
    items = data.to_numpy() if hasattr(data, "to_numpy") else data
    if isinstance(items, np.ndarray) and items.ndim == 1 and items.dtype.kind in "USTO":
        items = items.tolist()
    return np.fromiter(items, dtype=object, count=len(items))


def _library(name: str, metric: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise UnsupportedError(
            f'{metric} needs {package}. Run `pip install {package}`, or install the extra "{extra}".'
        ) from None


def _mean_length(points: Points) -> float:
    return float(np.mean([len(each) for each in points[:: 1 + len(points) // SAMPLED_LENGTHS]]))


class Function(Metric):
    """The user's function of (object, medoid), on the objects as they were given."""

    def __init__(self, function: Callable[..., float], params: Mapping[str, Any], symmetric: bool) -> None:
        self.function, self.params = function, dict(params)
        self.symmetric = self.is_dear = symmetric

    def encode(self, data: Any) -> Points:
        return as_objects(data)

    def effort(self, points: Points) -> float:
        return CALL_EFFORT

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        for row, medoid in zip(out, medoids, strict=True):
            found = [self.function(each, medoid, **self.params) for each in objects]
            row[:] = as_numbers(found, "metric's results", "It must return one number.").reshape(len(row))


class Levenshtein(Metric):
    """The fewest insertions, deletions and substitutions that turn one sequence into the other."""

    trusted = integral = True

    def __init__(self, params: Mapping[str, Any]) -> None:
        for name in params.keys() - {"normalized"}:
            raise unknown("levenshtein parameter", name, ["normalized"])
        self.integral = not params.get("normalized")
        _library("rapidfuzz", "levenshtein", "strings")

    def encode(self, data: Any) -> Points:
        points = as_objects(data)
        for row, each in enumerate(points):
            if isinstance(each, np.ndarray) and each.shape == (1,) and isinstance(each[0], str):
                each = points[row] = str(each[0])  # From a table of one column.
            if not isinstance(each, Sequence | np.ndarray):
                raise InputError(f"Row {row} is {each!r}. levenshtein takes strings, or lists of tokens.")
            if isinstance(each, np.ndarray):
                points[row] = each.tolist()
        return points

    def effort(self, points: Points) -> float:
        length = _mean_length(points)
        return 10 + CHARACTER_EFFORT * length * (1 + length // 64)  # It works on 64 characters at a time.

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        edits = _library("rapidfuzz.distance", "levenshtein", "strings").Levenshtein
        scorer = edits.distance if self.integral else edits.normalized_distance
        process = _library("rapidfuzz.process", "levenshtein", "strings")
        out[:] = process.cdist(medoids.tolist(), objects.tolist(), scorer=scorer, dtype=np.float64)


class Warping(Metric):
    """Dynamic time warping: the root of the least sum of squared differences over all alignments."""

    is_dear = True

    def __init__(self, params: Mapping[str, Any]) -> None:
        for name in params.keys() - {"window", "penalty"}:
            raise unknown("dtw parameter", name, ["window", "penalty"])
        window, penalty = params.get("window"), params.get("penalty") or 0
        if window is not None and not (is_whole(window) and window > 0):
            raise InputError(f"dtw's window is {window!r}. Give a whole number from 1, or None.")
        if not (isinstance(penalty, numbers.Real) and 0 <= float(penalty) < LARGEST):
            raise InputError(f"dtw's penalty is {penalty!r}. Give a number from 0.")
        self.settings = {"window": int(window or 0), "penalty": float(penalty)}
        self.channels: int | None = None
        _library("dtaidistance.dtw_cc", "dtw", "series")

    def encode(self, data: Any) -> Points:
        """Each series as steps × channels. NaN at its end is padding."""
        points = as_objects(data)
        for row, each in enumerate(points):
            series = np.array(as_numbers(each, f"values of series {row}"), dtype=np.float64)
            if series.ndim not in (1, 2) or np.isnan(series).all():
                raise InputError(f"Row {row} is no series. dtw takes lists of numbers, or steps × channels.")
            series = series.reshape(len(series), -1)
            series = series[: np.flatnonzero(~np.isnan(series).all(axis=1))[-1] + 1]
            if place := first_unusable(series, -LARGEST):
                raise InputError(f"Series {row} has {series[place]:g} at step {place[0]}. Fill that gap.")
            self.channels = self.channels or series.shape[1]
            if series.shape[1] != self.channels:
                raise InputError(
                    f"Series {row} has shape {series.shape}, but the first has {self.channels} channels. "
                    "Give each as steps × channels."
                )
            points[row] = np.ascontiguousarray(series)
        return points

    def effort(self, points: Points) -> float:
        length = _mean_length(points)
        band = min(length, 2 * self.settings["window"] or length)
        return 1000 + CELL_EFFORT * length * band * (self.channels or 1)

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        count, series = len(medoids), [*medoids, *objects]
        found = _library("dtaidistance.dtw", "dtw", "series").distance_matrix(
            series if self.channels != 1 else [each[:, 0] for each in series],
            block=((0, count), (count, len(series))),
            compact=True,
            use_c=True,
            use_ndim=self.channels != 1,
            **self.settings,
        )
        out[:] = np.reshape(found, out.shape)
