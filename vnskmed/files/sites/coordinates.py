"""A table of clients and a table of sites, with the costs left to a metric."""

import re
from dataclasses import replace

import numpy as np

from vnskmed.core.distances.haversine import coordinate_of
from vnskmed.core.errors import InputError, listing
from vnskmed.files.choices import Choices
from vnskmed.files.columns import checked_weights, select
from vnskmed.files.features import NO_GAPS, read_features
from vnskmed.files.loaded import Loaded
from vnskmed.files.pair_finding import CAPACITY, DEMAND, says
from vnskmed.files.sites.sited import SiteChoices, Sited, describe
from vnskmed.files.table import Column, Table

_PLANAR = re.compile(
    r"(?:(?:point|coord)[ _.]?)?([xyz])(?:[ _.]?(?:coord\w*|k?m))?|(easting|northing)", re.IGNORECASE
)


def _planar_axis(column: Column) -> str | None:
    match = _PLANAR.fullmatch(column.name) if column.is_numeric else None
    return match and {"easting": "x", "northing": "y"}.get(match[0].casefold(), (match[1] or "").casefold())


def _is_on_the_globe(table: Table) -> bool:
    return {coordinate_of(column.name) for column in table.columns} >= {"latitude", "longitude"}


def has_coordinates(table: Table) -> bool:
    """Capitals alone, as in X, Y and Z, may as well name sites."""
    planar = [column for column in table.columns if _planar_axis(column)]
    if not _is_on_the_globe(table) and {"X", "Y"} <= {column.name for column in planar}:
        raise InputError("X and Y may be coordinates or sites. Pass --format table or --format matrix.")
    return _is_on_the_globe(table) or set(map(_planar_axis, planar)) >= {"x", "y"}


def _coordinates(table: Table, choices: Choices, amounts: list[str | None]) -> tuple[str, ...]:
    """The columns that the user names; else those named as coordinates; else all that hold plain numbers."""
    if choices.columns:
        return choices.columns
    planar = sorted((axis, column.name) for column in table.columns if (axis := _planar_axis(column)))
    if [axis for axis, _ in planar] in (["x", "y"], ["x", "y", "z"]):
        return tuple(name for _, name in planar)
    if _is_on_the_globe(table):
        on_globe = [column.name for column in table.columns if coordinate_of(column.name)]
        return tuple(sorted(on_globe, key=lambda name: coordinate_of(name) != "latitude"))
    ignored = (*choices.ignore, *filter(None, amounts))
    used = select(table, replace(choices, ignore=ignored)).used
    return tuple(column.name for column in used if not (says(DEMAND, column) or says(CAPACITY, column)))


def _side(table: Table, choices: Choices, amounts: list[str | None]) -> Loaded:
    if choices.metric == "haversine":  # Its reader finds the two columns.
        choices = replace(choices, ignore=(*choices.ignore, *filter(None, amounts)))
    else:
        choices = replace(choices, columns=_coordinates(table, choices, amounts))
    loaded = read_features(table, replace(choices, missing=NO_GAPS))
    labels = [column for column in table.columns if column not in loaded.used and column.all_distinct]
    labels = [
        column
        for column in labels
        if not column.is_numeric or re.search("name|id", column.name, re.IGNORECASE)
    ]
    if not choices.id:
        loaded.id = min(
            labels, key=lambda each: (each.is_numeric, "name" not in each.name.casefold()), default=None
        )
    return loaded


def read_coordinates(
    client_table: Table, site_table: Table | None, choices: Choices, own: SiteChoices
) -> Sited:
    """Without a table of sites, every client is a site."""
    choices = replace(
        choices, metric=own.metric or ("haversine" if _is_on_the_globe(client_table) else "euclidean")
    )
    if choices.metric in ("gower", "precomputed", "levenshtein", "dtw"):
        raise InputError(
            f"--metric {choices.metric} does not measure coordinates. Give the costs as a matrix."
        )
    demand = client_table.find(own.demand_name, "--demand") if own.demand_name else None
    capacity = (
        (site_table or client_table).find(own.capacity_name, "--capacity") if own.capacity_name else None
    )
    clients = _side(client_table, choices, [own.demand_name, None if site_table else own.capacity_name])
    sites = replace(clients, table=replace(client_table, columns=list(client_table.columns)), notes=[])
    if site_table:
        try:
            own_choices = Choices(metric=choices.metric, columns=choices.columns, id=own.site_id)
            sites = _side(site_table, own_choices, [own.capacity_name])
        except InputError as error:
            raise InputError(f"--sites: {error}") from None
        _match_columns(clients, sites, choices)
    names = [listing(column.name for column in side.used) for side in (clients, sites)]
    own_sites = f"{describe(len(sites.rows), 'site', sites.id)} at {names[1]}"
    summary = (
        f"{describe(len(clients.rows), 'client', clients.id)} at {names[0]}, and "
        f"{own_sites if site_table else 'each is a site too'}. "
        f"Costs are {choices.metric} distances{' in kilometres' if choices.metric == 'haversine' else ''}."
    )
    sited = Sited(
        clients, sites, summary, notes=[*client_table.notes, *(site_table.notes if site_table else [])]
    )
    sited.demand = checked_weights(client_table, demand, kind="demand") if demand else None
    sited.capacity = (
        checked_weights(site_table or client_table, capacity, kind="capacity") if capacity else None
    )
    asked = [name.casefold() for name in (choices.weight, own.demand, own.capacity) if name]
    amounts = [
        each.name
        for side in (clients, sites)
        for each in side.table.columns
        if says(DEMAND, each) or says(CAPACITY, each)
    ]
    if unused := [name for name in dict.fromkeys(amounts) if name.casefold() not in asked]:
        sited.notes.append(f"Not used: {listing(unused)}. See --weight, --demand and --capacity.")
    clients.notes, sites.notes = [], []
    return sited


def _match_columns(clients: Loaded, sites: Loaded, choices: Choices) -> None:
    """Put the sites' columns in the clients' order, by what their names mean."""
    wanted, own = (
        [_planar_axis(each) or coordinate_of(each.name) or each.name.casefold() for each in side.used]
        for side in (clients, sites)
    )
    unnamed = not any(each.named for each in clients.used) or not any(each.named for each in sites.used)
    if len(wanted) == len(own) and (choices.metric == "haversine" or choices.columns or unnamed):
        return
    if sorted(wanted) != sorted(own):
        raise InputError(
            f"The clients have the columns {listing(each.name for each in clients.used)}, but the sites "
            f"{listing(each.name for each in sites.used)}. Name them alike, or pass --columns."
        )
    order = [own.index(name) for name in wanted]
    sites.values, sites.used = np.asarray(sites.values)[:, order], [sites.used[at] for at in order]
