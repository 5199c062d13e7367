"""A table whose rows are objects: its gaps, its scales, and coordinates on the globe."""

from dataclasses import replace
from typing import Any

import numpy as np

from vnskmed.distances.inputs.column_names import CLIENT
from vnskmed.distances.metrics.haversine import Haversine, coordinate_of
from vnskmed.distances.metrics.named import BITWISE
from vnskmed.files.choices import Choices
from vnskmed.files.kinds import Content
from vnskmed.files.reading import Evidence, Reading
from vnskmed.files.table import Column, Table
from vnskmed.files.table.numbers import is_infinite
from vnskmed.files.table.reshape import by_object, series_keys
from vnskmed.files.table.roles import (
    Role,
    Selection,
    checked_weights,
    describe_left_out,
    ordered_values,
    require_clear_marks,
)
from vnskmed.files.table.words import SURELY_DISTANCE, TO, holds_times, says
from vnskmed.runtime import Flags, Floats, InputError, Ints, counted, listing

FORMATS = ("table",)
EARTH_RADIUS_KM = 6371.0088
# A column with this share of the variance earns a hint.
DOMINANT_SHARE = 0.9


def sniff(content: Content) -> Evidence:
    """A table must have columns to use. What it leaves over goes into its doubts."""
    found = by_object(content.table, content.choices)
    return Evidence("Each row is one object, with features in its columns.", found)


def read(content: Content, found: tuple[Table, Selection, dict[Column, Role]]) -> Reading:
    (table, chosen, roles), choices = found, content.choices
    content.refuse("similarity", "a table of features")
    if choices.scale != "none" and choices.metric in ("gower", "haversine"):
        raise InputError(f"--metric {choices.metric} sets its own scales. Remove --scale.")
    if choices.metric == "haversine":
        _keep_coordinates(chosen, choices)
    values, weights, rows = extract(table, chosen, choices)
    metric: Any = choices.metric
    if metric == "haversine":
        for position, (axis, limit) in enumerate((("latitude", 90), ("longitude", 360))):
            if (outside := np.flatnonzero(np.abs(values[:, position]) > limit)).size:
                place = table.place(rows[outside[0]], chosen.used[position])
                raise InputError(
                    f"{place}, is no {axis} in degrees. Name latitude, then longitude, with "
                    f"{choices.columns_flag}."
                )
        values, metric = np.radians(values), Haversine(EARTH_RADIUS_KM)
    elif {coordinate_of(column.name) for column in chosen.used} == {"latitude", "longitude"}:
        chosen.notes.append("Hint: for distances on the globe, pass --metric haversine.")
    time = next(filter(holds_times, table.columns[:10]), None)
    if time and len(table.columns) < 10 and len(rows) < 10**5 and (keys := series_keys(table, time)):
        chosen.notes.append(f"Hint: for one object for each {keys[0].name}, pass --time {time.name!r}.")
    has_trips = any(says(SURELY_DISTANCE, each) for each in chosen.used) and any(
        says(TO, each) for each in roles
    )
    if has_trips or (chosen.id and says(CLIENT, chosen.id)):
        chosen.notes.append("Hint: if the cells are costs from clients to sites, use `vnskmed locate`.")
    summary = (
        f"{counted(len(table.lines), 'row')} ({table.description}). "
        f"Using {counted(len(chosen.used), 'column')}: "
        f"{listing((column.name for column in chosen.used), 12)}.{describe_left_out(roles)}"
    )
    reading = Reading(values, metric, table, rows, chosen.id, chosen.used, summary, chosen.notes, weights)
    reading.source, reading.roles = content.table, roles
    return reading


def _keep_coordinates(chosen: Selection, choices: Choices) -> None:
    """Leave latitude, then longitude: by their names, or else in the order given."""
    latitudes, longitudes = (
        [column for column in chosen.used if coordinate_of(column.name) == axis]
        for axis in ("latitude", "longitude")
    )
    names, flag = [column.name for column in chosen.used], choices.columns_flag
    if len(latitudes) == len(longitudes) == 1 and (len(names) == 2 or not choices.columns):
        others = [column for column in chosen.used if column not in latitudes + longitudes]
        chosen.roles |= dict.fromkeys(others, Role.NO_COORDINATE)
        chosen.used = latitudes + longitudes
    elif len(names) != 2 or len(latitudes) > 1 or len(longitudes) > 1:
        raise InputError(
            f"haversine needs a latitude and a longitude, not {listing(names)}. Name them with {flag}."
        )
    elif chosen.used[1] in latitudes or chosen.used[0] in longitudes:
        chosen.used.reverse()
    elif not (latitudes or longitudes or choices.columns) and names[0].casefold().strip("_")[-1:] == "x":
        raise InputError(
            f"{names[0]} may be the latitude or, as on a map, the longitude. Name the latitude first: "
            f"{flag} {names[1]},{names[0]} or {flag} {names[0]},{names[1]}."
        )
    latitude, longitude = (column.name for column in chosen.used)
    chosen.notes.append(
        f"Latitude is column {latitude} and longitude column {longitude}, in degrees. "
        "Distances are in kilometres."
    )


def extract(table: Table, chosen: Selection, choices: Choices) -> tuple[Any, Floats | None, Ints]:
    """The features, the weights, and which rows they come from."""
    categorical = {column.name for column in chosen.having(Role.CATEGORY)}
    require_clear_marks([column for column in chosen.used if column.name not in categorical])
    keeps_gaps = choices.metric in ("gower", "nan_euclidean") and choices.missing == "error"
    gaps = np.zeros((len(table.lines), len(chosen.used)), dtype=np.bool_)
    for position, column in enumerate(chosen.used):
        if column.name not in categorical and (ranks := ordered_values(column)) is not None:
            column = chosen.used[position] = replace(column, values=ranks)
        gaps[:, position] = column.blank if column.name in categorical else np.isnan(column.values)
    if choices.missing == "error":
        tolerated = np.column_stack([column.blank for column in chosen.used]) if keeps_gaps else np.False_
        _refuse_gaps(table, chosen.used, gaps & ~tolerated, choices.is_location)
    unusable = gaps.any(axis=1) if choices.missing == "drop" else np.zeros(len(gaps), dtype=np.bool_)
    # With one column, to fill a gap is what --missing impute asks for.
    fills_rows = choices.missing == "impute" and len(chosen.used) > 1
    if (keeps_gaps or fills_rows) and (empty := np.flatnonzero(gaps.all(axis=1))).size:
        leading = np.count_nonzero(empty == np.arange(len(empty)))
        header = f", or --header-rows {leading + 1} if it belongs to the header" if leading else ""
        place = f"{table.unit.capitalize()} {table.lines[empty[0]]}"
        raise InputError(f"{place} has no numbers. Pass --missing drop{header}.")
    if chosen.weight:
        unusable |= np.isnan(checked_weights(table, chosen.weight, allow_gaps=choices.missing == "drop"))
    rows = np.flatnonzero(~unusable)
    if not len(rows):
        raise InputError("Every row has a gap. Use --missing impute, or --ignore some columns.")
    if unusable.any():
        places = listing(table.lines[row] for row in np.flatnonzero(unusable).tolist())
        chosen.notes.append(
            f"Dropped {unusable.sum():,} of {len(gaps):,} rows for gaps: {table.unit} {places}."
        )
    if choices.missing == "impute" and gaps.any():
        chosen.notes.append(f"Filled {gaps.sum():,} cells with their column's median or commonest category.")
    features = {
        column.name: _column_values(column, column.name in categorical, gaps[:, position], choices)[rows]
        for position, column in enumerate(chosen.used)
    }
    weights = chosen.weight.values[rows] if chosen.weight else None
    if choices.metric == "gower":
        import pandas as pd

        return pd.DataFrame(features).astype(dict.fromkeys(categorical, "category")), weights, rows
    return _scaled(np.array(list(features.values())).T, chosen, choices), weights, rows


def _refuse_gaps(table: Table, columns: list[Column], gaps: Flags, must_mend: bool) -> None:
    if gaps.any():
        row, position = np.argwhere(gaps)[0]
        column = columns[position]
        text = column.text(row)
        fault = f"is {text[:40]!r}, not a number" if text else "is empty"
        others = f" ({gaps.sum() - 1:,} more cells too)" if gaps.sum() > 1 else ""
        # Text is a value that was not understood, which dropping or imputing would silently lose.
        if must_mend:
            remedy = "Mend it, or remove that row"
        elif gaps[: row + 2].all(axis=1).any() and row < 2:
            remedy = (
                "If that row belongs to the header, pass --header-rows; else mend it or pass --missing drop"
            )
        elif is_infinite(text):
            remedy = "Mend it, or use `vnskmed locate` if the cells are costs from clients to sites"
        elif column.blank[row]:
            remedy = f"Mend it, or pass --missing drop, --missing impute, or --ignore {column.name!r}"
        else:
            remedy = (
                f"Write it as a number, leave it empty if it is unknown, or pass --ignore {column.name!r}"
            )
        raise InputError(f"{table.place(row, column)}, {fault}{others}. {remedy}.")


def _column_values(column: Column, categorical: bool, gaps: Flags, choices: Choices) -> Any:
    values = np.array(column.coded[1], dtype=object)[column.coded[0]] if categorical else column.values
    if not gaps.any():
        return values
    if choices.missing != "impute":
        return np.where(gaps, np.nan, values)
    if not categorical:
        return np.where(gaps, np.median(values[~gaps]), values)
    categories, counts = np.unique(values[~gaps], return_counts=True)
    return np.where(gaps, categories[counts.argmax()], values)


def _scaled(values: Floats, chosen: Selection, choices: Choices) -> Floats:
    if len(values) < 2:
        return values
    with np.errstate(over="ignore", invalid="ignore"):  # Values that large are refused later, by place.
        spread = np.nanstd(values, axis=0, ddof=1)
        shares = spread**2 / (spread**2).sum()
    if choices.scale == "standard":
        return (values - np.nanmean(values, axis=0)) / np.where(spread > 0, spread, 1)
    if choices.scale == "minmax":
        shifted = values - np.nanmin(values, axis=0)
        return shifted / np.where(spread > 0, np.nanmax(shifted, axis=0), 1)
    rescales = choices.metric in ("seuclidean", "mahalanobis", "haversine", "canberra", *BITWISE)
    if len(shares) > 1 and not rescales and shares.max() > DOMINANT_SHARE:
        chosen.notes.append(
            f"Hint: {chosen.used[shares.argmax()].name} has {shares.max():.0%} of the variance, "
            "so it all but decides. Pass --scale standard to even that out, or --ignore it if it is an id."
        )
    return values
