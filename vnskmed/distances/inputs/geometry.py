"""Places in a coordinate reference system (CRS). pyproj and Shapely are imported only when needed.

A CRS is any text that pyproj takes. Places are rows of x (east) and y (north), whatever order the CRS has.
"""

import importlib
import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from vnskmed.runtime import Doubt, Floats, InputError, UnsupportedError

# Longitude and latitude, as GPS and GeoJSON give them.
WGS84 = "EPSG:4326"
_WGS84_SPELLINGS = re.compile(r"(urn:ogc:def:crs:)?(EPSG:[\d.]*:?4326|OGC:([\d.]*:)?CRS84)", re.IGNORECASE)
# A projection earns a warning if it changes lengths by more than this share where the places are.
MOST_DISTORTION = 0.05


class System(NamedTuple):
    """What pyproj says of a CRS."""

    name: str
    is_geographic: bool
    unit: str


def gis_package(name: str, purpose: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise UnsupportedError(
            f'{purpose} needs {package}. Install the extra "gis", or run `pip install {package}`.'
        ) from None


@cache
def system_of(crs: str | None) -> System | None:
    """None if the CRS is not given or not known, or if pyproj is absent. WGS 84 needs no lookup."""
    if not crs:
        return None
    if _WGS84_SPELLINGS.fullmatch(crs):
        return System("WGS 84", True, "degree")
    try:
        import pyproj

        found = pyproj.CRS(crs)
    except (ImportError, RuntimeError):
        return None
    # A GeoPackage marks the lack of a system with one that is named "Undefined geographic SRS".
    if not (found.is_geographic or found.is_projected) or found.name.startswith("Undefined"):
        return None
    return System(found.name, found.is_geographic, found.axis_info[0].unit_name)


def is_geographic(crs: str | None) -> bool:
    system = system_of(crs)
    return bool(system and system.is_geographic)


def are_same(first: str, second: str) -> bool:
    if first == second or (_WGS84_SPELLINGS.fullmatch(first) and _WGS84_SPELLINGS.fullmatch(second)):
        return True
    pyproj = gis_package("pyproj", "Comparing coordinate systems")
    return pyproj.CRS(first).equals(second, ignore_axis_order=True)


def degree_crs_for(crs: str | None) -> str:
    """The CRS itself if it is in degrees, and else WGS 84."""
    system = system_of(crs)
    return crs if crs and system and system.unit.casefold() == "degree" else WGS84


def transformed(places: Floats, source: str, target: str) -> Floats:
    """A row of NaN stays one."""
    if are_same(source, target):
        return places
    transformer = gis_package("pyproj", "Transforming coordinates").Transformer
    try:
        moved = np.column_stack(transformer.from_crs(source, target, always_xy=True).transform(*places.T))
    except RuntimeError as error:
        raise InputError(f"The coordinate systems cannot be converted ({error}). Save both in one.") from None
    is_given = np.isfinite(places.sum(axis=1))
    if (lost := np.flatnonzero(is_given & ~np.isfinite(moved).all(axis=1))).size:
        x, y = places[lost[0]]
        raise InputError(
            f"The place ({x:.10g}, {y:.10g}) lies outside the coordinate system that is declared for it, or "
            "outside the other. Check the declared systems."
        )
    return np.where(is_given[:, None], moved, np.nan)


def centroids(shapes: Any, crs: str | None) -> Floats:
    """Of an array of Shapely's geometries, with NaN for one that is absent or empty."""
    shapely = gis_package("shapely", "Reading lines and polygons")
    shapes = np.array(shapes, dtype=object)
    is_split = np.zeros(len(shapes), dtype=np.bool_)
    if is_geographic(crs):  # Narrow parts on both sides of the 180th meridian are joined there.
        parts, owners = shapely.get_parts(shapes, return_index=True)
        spans, own_spans = (np.ptp(shapely.bounds(each)[:, ::2], axis=1) for each in (shapes, parts))
        is_split = spans > 180
        is_split[owners[own_spans > 180]] = False
        shapes[is_split] = shapely.transform(shapes[is_split], lambda xy: xy + (xy < 0) * [360, 0])
    places = shapely.bounds(shapely.centroid(shapes))[:, :2]
    places[is_split & (places[:, 0] > 180), 0] -= 360
    return places


def doubt_about_projection(places: Floats, crs: str | None) -> Doubt | None:
    """Whether the projection suits the places, by the axes of Tissot's indicatrix at their middle."""
    system = system_of(crs)
    if not system or system.is_geographic:
        return None
    if (np.abs(places) <= [180, 90]).all():
        cause = f"The places declare the projection {system.name}, but their numbers look like degrees."
        remedy = "If they are, declare EPSG:4326 in its place, without transforming them."
        return Doubt(cause, remedy, in_python=remedy)
    projection = gis_package("pyproj", "A coordinate system").Proj(crs)
    factors = projection.get_factors(*projection(*np.nanmedian(places, axis=0), inverse=True))
    scale = max(factors.tissot_semimajor, factors.tissot_semiminor, key=lambda each: abs(each - 1))
    if not MOST_DISTORTION < abs(scale - 1) < np.inf:
        return None
    return Doubt(
        f"The projection {system.name} makes lengths here up to {scale:.2f} times the true ones.",
        "For kilometres on the globe, pass --metric haversine.",
        in_python='For kilometres on the globe, pass metric="haversine".',
    )
