"""TSPLIB files (G. Reinelt, TSPLIB 95): coordinates with a distance function, or a matrix."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vnskmed.core.arrays import Floats, read_only
from vnskmed.core.distances.kernels import FLOORED
from vnskmed.core.distances.library import Library
from vnskmed.core.distances.metrics import Compiled, Metric, Points
from vnskmed.core.errors import InputError, unknown

_SECTION = re.compile(r"(?m)^[ \t]*([A-Z_]+_SECTION|EOF)\b[ \t]*:?")
# The specification's own values.
_PI, _EARTH_RADIUS = 3.141592, 6378.388


class Instance(NamedTuple):
    values: Floats
    metric: Any
    names: list[str]
    distances: str  # How they are measured, in words.


class FlooredEuclidean(Compiled):
    """Published p-median optima round distances down, unlike TSPLIB itself."""

    separates = False

    def __init__(self) -> None:
        super().__init__("euclidean")

    @property
    def formula(self) -> int:
        return FLOORED


class Rounded(Metric):
    """Another metric, made whole by one of the specification's rules."""

    trusted = True

    def __init__(self, exact: Metric, rounding: Callable[[Floats], Floats]) -> None:
        self.exact, self.rounding = exact, rounding
        self.rule = f"{getattr(exact, 'kind', '')} {rounding.__name__}"  # Tells them apart in a run's hash.

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        self.exact.fill(medoids, objects, out)
        out[:] = self.rounding(out)


def _nearest(distances: Floats) -> Floats:
    return np.floor(distances + 0.5)


def _pseudo_euclidean(squares: Floats) -> Floats:
    return np.ceil(np.sqrt(squares / 10))


class Geographical(Metric):
    """Kilometres from coordinates in degrees and minutes, DDD.MM. Two nodes are at least 1 apart."""

    def encode(self, data: Any) -> Points:
        points = super().encode(data)
        degrees = np.trunc(points)
        return read_only(np.asfortranarray(_PI * (degrees + 5 * (points - degrees) / 3) / 180))

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        (latitudes, longitudes), (own_latitudes, own_longitudes) = objects.T, medoids.T[:, :, None]
        q1 = np.cos(own_longitudes - longitudes)
        q2, q3 = np.cos(own_latitudes - latitudes), np.cos(own_latitudes + latitudes)
        cosines = np.clip(((1 + q1) * q2 - (1 - q1) * q3) / 2, -1, 1)
        out[:] = np.floor(_EARTH_RADIUS * np.arccos(cosines) + 1)


_MANHATTAN = Rounded(Compiled("manhattan"), _nearest), "Manhattan, rounded"
_MAXIMUM = Rounded(Library("chebyshev", {}, sparse=False), _nearest), "the largest difference, rounded"
_TYPES: dict[str, tuple[Metric, str]] = {
    "EUC_2D": (FlooredEuclidean(), "Euclidean, rounded down"),
    "EUC_3D": (Rounded(Compiled("euclidean"), _nearest), "Euclidean, rounded"),
    "CEIL_2D": (Rounded(Compiled("euclidean"), np.ceil), "Euclidean, rounded up"),
    "MAN_2D": _MANHATTAN,
    "MAN_3D": _MANHATTAN,
    "MAX_2D": _MAXIMUM,
    "MAX_3D": _MAXIMUM,
    "ATT": (Rounded(Compiled("sqeuclidean"), _pseudo_euclidean), "pseudo-Euclidean"),
    "GEO": (Geographical(), "geographical, in whole kilometres"),
}
# A triangle listed by columns is the other triangle listed by rows.
_TRIANGLES: dict[str, tuple[Callable[..., Any], int]] = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}


def is_tsplib(text: str) -> bool:
    return bool(re.search(r"(?m)^[ \t]*(NODE_COORD|EDGE_WEIGHT)_SECTION[ \t:]*$", text[:20_000]))


def _field(text: str, name: str) -> str | None:
    match = re.search(rf"(?m)^[ \t]*{name}[ \t]*[: ][ \t]*(\w+)", text)
    return match[1].upper() if match else None


def _section(text: str, name: str) -> list[tuple[int, list[float]]]:
    """The numbers on each of its lines. The closing EOF is optional, as one standard file lacks it."""
    marks = list(_SECTION.finditer(text))
    position = next((at for at, mark in enumerate(marks) if mark[1] == name), None)
    if position is None:
        raise InputError(f"This file has no {name}, which its EDGE_WEIGHT_TYPE needs. Check --format.")
    start = marks[position].end()
    end = marks[position + 1].start() if position + 1 < len(marks) else len(text)
    rows = []
    for number, line in enumerate(text[start:end].split("\n"), text.count("\n", 0, start) + 1):
        try:
            values = list(map(float, line.split()))
        except ValueError:
            values = [np.nan]
        if not np.isfinite(values).all():
            raise InputError(
                f"Line {number} is {line.strip()[:60]!r}, but should hold numbers only. Mend it."
            )
        if values:
            rows.append((number, values))
    return rows


def _dimension(text: str) -> int | None:
    size = _field(text, "DIMENSION")
    return int(size) if size and size.isdecimal() else None


def _nodes(text: str, axes: int) -> Floats:
    """Each node's number, then its coordinates."""
    rows, size = _section(text, "NODE_COORD_SECTION"), _dimension(text)
    for number, values in rows:
        if len(values) != 1 + axes:
            raise InputError(f"Line {number} should be a node and its {axes} coordinates. Mend it.")
    if not rows or size not in (None, len(rows)):
        raise InputError(f"DIMENSION is {size}, but {len(rows)} nodes follow. The file may be cut short.")
    return np.array([values for _, values in rows])


def read_tsplib(text: str) -> Floats:
    """The coordinates of a planar instance."""
    if (kind := _field(text, "EDGE_WEIGHT_TYPE")) not in (None, "EUC_2D", "CEIL_2D"):
        raise InputError(f"Planar coordinates (EUC_2D) are needed here, but this file is {kind}.")
    return _nodes(text, 2)[:, 1:]


def read_instance(text: str) -> Instance:
    kind = _field(text, "EDGE_WEIGHT_TYPE") or ("EXPLICIT" if "EDGE_WEIGHT_SECTION" in text else "EUC_2D")
    if kind == "EXPLICIT":
        matrix = _explicit(text)
        return Instance(matrix, "precomputed", [str(node + 1) for node in range(len(matrix))], "as listed")
    if kind not in _TYPES:
        raise InputError(f"EDGE_WEIGHT_TYPE {kind} is not read. Use EXPLICIT, or one of {', '.join(_TYPES)}.")
    nodes = _nodes(text, 3 if kind.endswith("3D") else 2)
    metric, words = _TYPES[kind]
    return Instance(nodes[:, 1:], metric, [f"{node:.15g}" for node in nodes[:, 0]], words)


def _explicit(text: str) -> Floats:
    n, layout = _dimension(text), _field(text, "EDGE_WEIGHT_FORMAT")
    if not n:
        raise InputError("An EXPLICIT instance needs its DIMENSION. Add that line.")
    if layout not in ("FULL_MATRIX", *_TRIANGLES):
        raise unknown("EDGE_WEIGHT_FORMAT", layout, ["FULL_MATRIX", *_TRIANGLES])
    numbers = np.array([value for _, values in _section(text, "EDGE_WEIGHT_SECTION") for value in values])
    if _field(text, "TYPE") == "SOP":
        raise InputError("An SOP file holds precedences among its weights, so they are no distances.")
    expected = n * n if layout == "FULL_MATRIX" else n * (n + 1) // 2 - n * abs(_TRIANGLES[layout][1])
    if len(numbers) != expected:
        raise InputError(
            f"{layout} with DIMENSION {n} has {expected:,} numbers, but {len(numbers):,} follow. "
            "Mend the file."
        )
    if layout == "FULL_MATRIX":
        matrix = numbers.reshape(n, n)
    else:
        triangle, offset = _TRIANGLES[layout]
        matrix, (rows, columns) = np.zeros((n, n)), triangle(n, offset)
        matrix[rows, columns] = matrix[columns, rows] = numbers
    np.fill_diagonal(matrix, 0)  # A tour never uses it, so files put any number there.
    return matrix
