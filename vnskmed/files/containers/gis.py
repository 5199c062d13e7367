"""Layers of points in a GeoPackage or a shapefile, through pyogrio."""

import re
import struct
from pathlib import Path
from typing import Any

from vnskmed.files.containers.json_text import from_features
from vnskmed.files.containers.source import Source
from vnskmed.files.table import Table
from vnskmed.runtime import Doubt, InputError

# Systems in degrees. EPSG's codes from 4000 to 4999 are nearly all such.
_GEOGRAPHIC = re.compile(r"GEOG|OGC:CRS84|EPSG:4\d\d\d$")
_MERCATOR = re.compile(r"EPSG:(3857|3395|900913)$|Pseudo.Mercator|Web.Mercator")


def read(source: Source) -> Table | None:
    is_package = source.start.startswith(b"SQLite format 3") and source.start[68:70] == b"GP"
    is_shapefile = source.start.startswith(b"\0\0\x27\x0a") and Path(source.path).suffix.lower() == ".shp"
    if not (is_package or is_shapefile) or source.is_member or source.path == "-":
        return None
    name = "GeoPackage" if is_package else "shapefile"
    try:
        import pyogrio
    except ImportError:
        raise InputError(
            f'Reading a {name} needs pyogrio. Install it with `pip install ".[gis]"`, or export as GeoJSON.'
        ) from None
    try:
        layer = source.one_of([own for own, geometry in pyogrio.list_layers(source.path) if geometry])
        facts, _, shapes, columns = pyogrio.raw.read(
            source.path, layer, force_2d=True, datetime_as_string=True
        )
    except RuntimeError as error:
        raise InputError(f"This {name} cannot be read ({error}). Export it again.") from None
    cells = dict(zip(facts["fields"], (column.tolist() for column in columns), strict=True))
    features = [
        {"geometry": _geometry(shape), "properties": {field: own[row] for field, own in cells.items()}}
        for row, shape in enumerate(shapes)
    ]
    table = from_features(features, source, _GEOGRAPHIC.match(facts["crs"] or ""), name)
    if _MERCATOR.search(facts["crs"] or ""):
        cause = (
            f"This {name} is in Mercator's projection, which stretches distances: by half at 48° of latitude."
        )
        table.doubts.append(Doubt(cause, "Save it in degrees, as with `ogr2ogr -t_srs EPSG:4326`."))
    return table


def _geometry(shape: bytes | None) -> dict[str, Any] | None:
    """From well-known binary: a byte for the byte order, the type, and for a point x and y."""
    if shape is None:
        return None
    order = "<" if shape[0] else ">"
    (kind,) = struct.unpack_from(f"{order}I", shape, 1)
    if kind == 1:
        return {"type": "Point", "coordinates": struct.unpack_from(f"{order}2d", shape, 5)}
    return {"type": {2: "line", 3: "polygon", 5: "line", 6: "polygon"}.get(kind, "collection")}
