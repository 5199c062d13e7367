"""Which columns to cluster on, and what to do about their gaps and scales."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vnskmed.core.arrays import Flags, Floats, Ints
from vnskmed.core.errors import InputError, listing
from vnskmed.files.choices import Choices
from vnskmed.files.table import Column, Table

_ID_NAME = re.compile(
    r"(?i:id|idx|index|key|row( ?(names?|n\w+))?|no\.?|nr\.?|#|unnamed: 0|.*[ _.-]id)|.*[a-z]I[dD]"
)
DOMINANT_SHARE = 0.9
SHORTEST_RUN = 5


@dataclass
class Selection:
    used: list[Column]
    categorical: list[Column]
    left_out: dict[str, str]  # Name to reason.
    id: Column | None
    weight: Column | None
    notes: list[str] = field(default_factory=list)


def _all_distinct(column: Column) -> bool:
    return len(set(column.cells)) == len(column.cells)


def _numbers_the_rows(column: Column, position: int, table: Table) -> bool:
    values = column.values
    if len(table.columns) == 1 or not np.array_equal(values, np.rint(values)):
        return False
    others_named = any(other.named for other in table.columns)
    if _ID_NAME.fullmatch(column.name) or (position == 0 and others_named and not column.named):
        return True
    counting = bool((np.diff(values) == 1).all())
    if len(values) < SHORTEST_RUN:  # So short a run may be chance.
        return (
            counting and len(values) > 2 and position == 0 and values[0] in (0, 1) and len(table.columns) > 2
        )
    return counting and (position == 0 or values[0] in (0, 1))


def select(table: Table, choices: Choices) -> Selection:
    def find_all(names: tuple[str, ...], option: str) -> dict[str, Column]:
        """A value is one name if a column has it, else a list with commas."""
        known = {column.name for column in table.columns}
        parts = [part for name in names for part in ([name] if name in known else name.split(","))]
        return {column.name: column for column in (table.find(part.strip(), option) for part in parts)}

    wanted, ignored = find_all(choices.columns, "--columns"), find_all(choices.ignore, "--ignore")
    declared = find_all(choices.categorical, "--categorical")
    gower = choices.metric == "gower"
    if declared and not gower:
        raise InputError("--categorical needs a metric for mixed data. Add --metric gower.")
    id_column = table.find(choices.id, "--id") if choices.id else None
    weight = table.find(choices.weight, "--weight") if choices.weight else None
    chosen = Selection([], [], {}, id_column, weight)
    labels, counters = [], []
    for position, column in enumerate(table.columns):
        numeric = column.is_numeric and column.name not in declared
        asked = column.name in wanted or column.name in declared
        names_rows = not numeric and _all_distinct(column)
        counts_rows = numeric and _numbers_the_rows(column, position, table)
        if column.name in ignored:
            reason = "ignored"
        elif not asked and (column is id_column or column is weight):
            reason = "id" if column is id_column else "weight"
        elif wanted and not asked:
            reason = "not chosen"
        elif column.blank.all():
            reason = "empty"
        elif counts_rows and not asked:
            reason = "row numbers or ids"
        elif not numeric and not asked and (names_rows or not gower):
            reason = "names" if names_rows else "text"
        elif not numeric and not gower:
            row = int(np.flatnonzero(np.isnan(column.values) & ~column.blank)[0])
            raise InputError(
                f"{table.place(row, column)}, is the text {column.text(row)!r}. Add --metric gower."
            )
        else:
            chosen.used.append(column)
            if not numeric:
                chosen.categorical.append(column)
            continue
        chosen.left_out[column.name] = reason
        if names_rows and reason != "ignored":
            labels.append(column)
        if counts_rows and _all_distinct(column):
            counters.append(column)
    if not chosen.used:
        raise InputError(
            f"No column is left to cluster on: {describe_left_out(chosen)}. Name some with --columns, "
            "use --metric gower for text, or check --delimiter and --decimal."
        )
    labels.sort(key=lambda column: column.text(0)[:1].isdigit())  # A name says more than a date.
    order = list(wanted)  # haversine reads latitude first.
    chosen.used.sort(key=lambda column: order.index(column.name) if column.name in wanted else len(order))
    chosen.id = id_column or next(iter(labels + counters), None)
    return chosen


def describe_left_out(chosen: Selection) -> str:
    return listing(f"{name} ({reason})" for name, reason in chosen.left_out.items())


def extract(table: Table, chosen: Selection, choices: Choices) -> tuple[Any, Floats | None, Ints]:
    """The features, the weights, and which rows they come from."""
    categorical = {column.name for column in chosen.categorical}
    keeps_gaps = choices.metric in ("gower", "nan_euclidean") and choices.missing == "error"
    gaps = np.zeros((len(table.lines), len(chosen.used)), dtype=np.bool_)
    for position, column in enumerate(chosen.used):
        if column.doubt and column.name not in categorical:
            raise InputError(column.doubt)
        gaps[:, position] = column.blank if column.name in categorical else np.isnan(column.values)
    if choices.missing == "error":
        tolerated = np.column_stack([column.blank for column in chosen.used]) if keeps_gaps else np.False_
        _refuse_gaps(table, chosen.used, gaps & ~tolerated)
    unusable = gaps.any(axis=1) if choices.missing == "drop" else np.zeros(len(gaps), dtype=np.bool_)
    if keeps_gaps and (empty := np.flatnonzero(gaps.all(axis=1))).size:
        raise InputError(
            f"{table.unit.capitalize()} {table.lines[empty[0]]} has no values. Pass --missing drop."
        )
    if chosen.weight:
        unusable |= _check_weights(table, chosen.weight, choices)
    rows = np.flatnonzero(~unusable)
    if not len(rows):
        raise InputError(
            "Every row has a gap, so none is left. Use --missing impute, or --ignore some columns."
        )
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

        return pd.DataFrame(features), weights, rows
    return _scaled(np.array(list(features.values())).T, chosen, choices), weights, rows


def _refuse_gaps(table: Table, columns: list[Column], gaps: Flags) -> None:
    if gaps.any():
        row, position = np.argwhere(gaps)[0]
        text = columns[position].text(row)
        fault = f"is {text[:40]!r}, not a number" if text else "is empty"
        others = f" ({gaps.sum() - 1:,} more cells too)" if gaps.sum() > 1 else ""
        raise InputError(
            f"{table.place(row, columns[position])}, {fault}{others}. Mend it, or pass --missing drop, "
            f"--missing impute, or --ignore {columns[position].name!r}."
        )


def _check_weights(table: Table, column: Column, choices: Choices) -> Flags:
    """The rows to drop for lack of a weight."""
    if column.doubt:
        raise InputError(column.doubt)
    absent = np.isnan(column.values)
    if (bad := np.flatnonzero((column.values < 0) | (absent & (choices.missing != "drop")))).size:
        raise InputError(
            f"{table.place(bad[0], column)}, is {column.text(bad[0])!r}, but a weight is a number from 0. "
            "Mend it; --missing drop leaves out rows that have none."
        )
    return absent


def _column_values(column: Column, categorical: bool, gaps: Flags, choices: Choices) -> Any:
    values = (
        np.array([column.key(row) for row in range(len(gaps))], dtype=object)
        if categorical
        else column.values
    )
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
    rescales = choices.metric in ("seuclidean", "mahalanobis", "haversine", "canberra", "hamming")
    if len(shares) > 1 and not rescales and shares.max() > DOMINANT_SHARE:
        chosen.notes.append(
            f"Hint: {chosen.used[shares.argmax()].name} has {shares.max():.0%} of the variance, "
            "so it all but decides the clusters. --scale standard gives each column an equal say."
        )
    return values
