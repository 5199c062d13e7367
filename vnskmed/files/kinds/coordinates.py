"""For `locate`: a table of clients and perhaps one of sites, with the costs left to a metric."""

import re
from collections.abc import Iterator
from dataclasses import replace
from shlex import quote

import numpy as np

from vnskmed.distances.metrics.haversine import coordinate_of
from vnskmed.files.choices import AMOUNT_FLAGS, BY_CONTENT, SITE_AMOUNTS, Choices, flag_of
from vnskmed.files.containers import open_file
from vnskmed.files.kinds import Content, features
from vnskmed.files.reading import Evidence, Reading
from vnskmed.files.table import Column, Table
from vnskmed.files.table.packed import holds_points
from vnskmed.files.table.roles import checked_weights, select
from vnskmed.files.table.words import CAPACITY, DEMAND, OPENING_COST, says
from vnskmed.runtime import Doubt, InputError, listing

FORMATS = ("table",)
_FRAME = r"(?:point|coord\w*|centroid|utm\w*|pos|map|grid|proj|loc|geo|k?m)"
_PLANAR = re.compile(rf"(?i)(?:{_FRAME}[ _.]?)?([xyz]|easting|northing|(?<=utm.)[en])(?:[ _.]?{_FRAME})?")


def _planar_axis(column: Column) -> str | None:
    match = _PLANAR.fullmatch(column.name) if column.is_numeric else None
    return match and match[1][0].casefold().replace("e", "x").replace("n", "y")


def _says_an_amount(column: Column) -> bool:
    return any(says(each, column) for each in (DEMAND, CAPACITY, OPENING_COST))


def _site_amounts(table: Table, choices: Choices) -> dict[str, Column | None]:
    return {kind: table.find_if_given(choices.site_amount_name(kind), flag_of(kind)) for kind in SITE_AMOUNTS}


def _is_on_the_globe(table: Table) -> bool:
    in_degrees = any(each.in_degrees or each.text(0).startswith("SRID=4326;") for each in table.columns)
    return in_degrees or {coordinate_of(column.name) for column in table.columns} >= {"latitude", "longitude"}


def _named_coordinates(table: Table, on_globe: bool) -> list[Column]:
    """Planar columns by their names, or else latitude and longitude, or else a column of points."""
    planar = sorted(filter(_planar_axis, table.columns), key=lambda column: _planar_axis(column) or "")
    if not on_globe and list(map(_planar_axis, planar)) in (["x", "y"], ["x", "y", "z"]):
        return planar
    angles = [column for column in table.columns if coordinate_of(column.name)]
    if len({coordinate_of(column.name) for column in angles}) == 2:
        return sorted(angles, key=lambda column: coordinate_of(column.name) != "latitude")
    return list(filter(holds_points, table.columns))[:1]


def sniff(content: Content) -> Evidence | None:
    if content.choices.format == "table":
        return Evidence("The options say so.")
    columns = [] if hasattr(content.opened, "ndim") else _named_coordinates(content.table, False)
    if [column.name for column in columns[:2]] == ["X", "Y"] and not _is_on_the_globe(content.table):
        raise InputError("X and Y may be coordinates or sites. Pass --format table or --format matrix.")
    return Evidence(f"It has coordinates in {listing(each.name for each in columns)}.") if columns else None


def _side(table: Table, choices: Choices, amounts: list[Column | None]) -> Reading:
    """The coordinates are the columns that the user names, or those named as such, or all plain numbers."""
    on_globe = choices.metric == "haversine"
    choices = replace(choices, ignore=(*choices.ignore, *(column.name for column in amounts if column)))
    if not choices.columns:
        columns = _named_coordinates(table, on_globe) or ([] if on_globe else select(table, choices).used)
        names = [each.name for each in columns if not _says_an_amount(each)]
        choices = replace(choices, columns=tuple(names))
    content = Content(table, choices)
    reading = features.read(content, features.sniff(content).found)
    unused = [each for each in table.columns if each not in reading.used]
    labels = [each for each in unused if each.all_distinct and not holds_points(each)]
    labels = [each for each in labels if not each.is_numeric or re.search("(?i)name|id", each.name)]
    if not choices.id:
        reading.id = min(
            labels, key=lambda each: (each.is_numeric, "name" not in each.name.casefold()), default=None
        )
    reading.set_roles(id=reading.id)
    reading.notes = []
    return reading


def read(content: Content, _: None) -> Reading:
    """Without a table of sites, every client is a site."""
    content.refuse("transpose", "coordinates")
    table, choices = content.table, content.choices
    if choices.metric == BY_CONTENT:
        choices = replace(choices, metric="haversine" if _is_on_the_globe(table) else "euclidean")
    if choices.metric in ("gower", "precomputed", "levenshtein", "dtw"):
        raise InputError(
            f"--metric {choices.metric} does not measure coordinates. Give the costs as a matrix."
        )
    demand = table.find_if_given(choices.demand_name, "--demand")
    amounts = {} if choices.sites else _site_amounts(table, choices)
    clients = _side(table, choices, [demand, *amounts.values()])
    sites = replace(clients, table=replace(table, columns=list(table.columns)), notes=[], source=None)
    if choices.sites:
        sites, amounts = _sites(choices.sites, choices)
        _match_columns(clients, sites, choices)
    clients.sites = sites
    clients.demand = checked_weights(table, demand, kind="demand") if demand else None
    for kind, column in amounts.items():
        setattr(clients, kind, checked_weights(sites.table, column, kind=kind) if column else None)
    clients.set_roles(demand=demand)
    sites.set_roles(**amounts)
    places = [listing(column.name for column in side.used) for side in (clients, sites)]
    own_sites = f"{sites.describe('site')} at {places[1]}" if choices.sites else "each is a site too"
    unit = " in kilometres" if choices.metric == "haversine" else ""
    clients.summary = f"{clients.describe('client')} at {places[0]}, and {own_sites}. "
    clients.summary += f"Costs are {choices.metric} distances{unit}."
    asked = (choices.weight, choices.demand, choices.capacity, choices.opening_cost)
    offered = dict.fromkeys(
        each.name for each in table.columns + sites.table.columns if _says_an_amount(each)
    )
    if unused := [name for name in offered if name.casefold() not in map(str.casefold, filter(None, asked))]:
        clients.notes.append(f"Not used: {listing(unused)}. {AMOUNT_FLAGS}")
    if content.choices.metric == BY_CONTENT and choices.metric == "euclidean":
        table.doubts += _degrees(clients)
    clients.pins = {"metric": choices.metric}
    return clients


def _sites(path: str, choices: Choices) -> tuple[Reading, dict[str, Column | None]]:
    """The sites, and their columns of capacities and opening costs."""
    own = Choices(
        decimal=choices.decimal, encoding=choices.encoding, header=choices.header, id=choices.site_id
    )
    own = replace(own, metric=choices.metric, columns=choices.site_columns or choices.columns)
    own = replace(own, is_location=True, columns_flag="--site-columns")
    try:
        table = Content(open_file(path, own), own).table
        amounts = _site_amounts(table, choices)
        return _side(table, own, list(amounts.values())), amounts
    except InputError as error:
        raise InputError(f"--sites: {error}") from None


def _degrees(clients: Reading) -> Iterator[Doubt]:
    """Fractions that fit on the globe, and either lie away from the origin or go round the world."""
    if len(clients.used) != 2 or any(column.is_whole for column in clients.used):
        return
    x, y = np.abs(clients.values).T
    fits_degrees = x.max() <= 180 and y.max() <= 90
    if fits_degrees and (2 * y.min() > np.ptp(y) > 0 or np.ptp(clients.values[:, 0]) > 200):
        names = [column.name for column in clients.used]
        columns = f" --columns {quote(f'{names[1]},{names[0]}')}" if clients.used[0] in clients.roles else ""
        yield Doubt(
            f"{names[0]} and {names[1]} are taken as lengths on a plane, but may be degrees.",
            f"For kilometres on the globe, pass --metric haversine{columns}. Else pass --metric euclidean.",
        )


def _match_columns(clients: Reading, sites: Reading, choices: Choices) -> None:
    """Put the sites' columns in the clients' order, by what their names mean."""
    wanted, own = (
        [_planar_axis(each) or coordinate_of(each.name) or each.name.casefold() for each in side.used]
        for side in (clients, sites)
    )
    unnamed = not any(each.named for each in clients.used) or not any(each.named for each in sites.used)
    in_order = choices.metric == "haversine" or choices.columns or choices.site_columns or unnamed
    if len(wanted) == len(own) and in_order:
        return
    if sorted(wanted) != sorted(own):
        raise InputError(
            f"The clients have the columns {listing(each.name for each in clients.used)}, but the sites "
            f"{listing(each.name for each in sites.used)}. Match them with --columns and --site-columns, "
            "or pass --metric haversine if both are in degrees."
        )
    order = [own.index(name) for name in wanted]
    sites.values, sites.used = np.asarray(sites.values)[:, order], [sites.used[at] for at in order]
