"""A matrix with a row for each client and a column for each site."""

import re
from dataclasses import replace

import numpy as np

from vnskmed.core.arrays import Floats
from vnskmed.core.errors import InputError, listing
from vnskmed.files.choices import Choices
from vnskmed.files.columns import checked_weights, numbers_the_rows
from vnskmed.files.forms import Form, Shape
from vnskmed.files.loaded import Loaded
from vnskmed.files.matrix import fault_of
from vnskmed.files.numbers import is_infinite
from vnskmed.files.pair_finding import CLIENT, SITE, says
from vnskmed.files.sites.sited import SiteChoices, Sited, describe, listed
from vnskmed.files.table import Column, Table

LABEL = re.compile(
    r"(client|customer|demand|origin|from|tract|zone|town|city|village|zip|postcode|geoid|fips|node|point)s?"
    r"([ _.]?(id|name|code|no))?|(id|name|code)|.+[/\\].+",
    re.IGNORECASE,
)
# Names of columns or rows that hold no costs.
_AMOUNT = re.compile(
    r"(demands?|weights?|pop|population|people|capacity|capacities|supply)([ _].*)?", re.IGNORECASE
)
_MAY_BE_COORDINATES = (
    "Two columns without names may be coordinates, or the costs to two sites. "
    "Pass --format table or --format matrix."
)


def _no_columns(own: SiteChoices, weight: str | None = None) -> None:
    for option, name in (("weight", weight), ("demand", own.demand_name), ("capacity", own.capacity_name)):
        if name:
            raise InputError(f"--{option}: this file has no column for it. Use --{option}-file.")


def from_array(array: np.ndarray, choices: Choices, own: SiteChoices) -> Sited:
    _no_columns(own, None if choices.weight_file else choices.weight)
    costs = array.reshape(len(array), -1)
    n, m = costs.shape
    if m == 2 < n and choices.format is None:
        raise InputError(_MAY_BE_COORDINATES)
    summary = (
        f"costs from {describe(n, 'client', None)} in rows to {describe(m, 'site', None)} in columns (npy)."
    )
    return Sited(listed(costs, n, None), listed(None, m, None), summary)


def from_square(loaded: Loaded, own: SiteChoices) -> Sited:
    """Distances as `cluster` reads them. Each object is a client and a site."""
    _no_columns(own)
    n, is_matrix = len(loaded.rows), loaded.metric == "precomputed"
    names = loaded.id.texts.tolist() if loaded.id else None
    notes = [note for note in loaded.notes if "--format table" not in note]
    clients = replace(loaded, metric=None if is_matrix else loaded.metric, notes=[])
    sites = listed(None if is_matrix else loaded.values, n, names)
    return Sited(clients, sites, f"{loaded.summary} Each is a client and a site.", notes=notes)


def _holds_costs(column: Column) -> bool:
    return bool(
        column.is_numeric
        or 2 * (column.where(is_infinite) | ~np.isnan(column.values)).sum() >= len(column.values)
    )


def _labels(table: Table, choices: Choices, shape: Shape | None) -> Column | None:
    if choices.id:
        return table.find(choices.id, "--id")
    if shape:
        return None if shape.label_column is None else table.columns[shape.label_column]
    first, others = table.columns[0], table.columns[1:]
    unnamed_corner = not first.named and any(column.named for column in others)
    if others and (unnamed_corner or first.is_text or LABEL.fullmatch(first.name)):
        return first
    if texts := [column for column in table.columns if not _holds_costs(column) and not column.blank.all()]:
        return next((column for column in texts if column.all_distinct), texts[0])
    if not others or choices.format == "matrix":
        return None
    if first.named and numbers_the_rows(first, 0, table):
        return first
    whole = (
        first.all_distinct and np.array_equal(first.values, np.rint(first.values)) and len(first.values) > 3
    )
    rest = np.concatenate([column.values for column in others[:20]])
    rest = rest[~np.isnan(rest)]
    unlike = (rest != np.rint(rest)).any() or first.values.min() > 10 * rest.max(initial=0)
    if whole and (unlike or numbers_the_rows(first, 0, table)):
        raise InputError(
            f"Column {first.name} may name the clients or be a site. Pass --id 1, or --format matrix."
        )
    return None


def read_cost_matrix(table: Table, choices: Choices, own: SiteChoices, shape: Shape | None) -> Sited:
    """`shape` is where a square was found, if one was."""
    if shape and shape.form is not Form.SQUARE:
        raise InputError(
            "This triangle has a gap, an infinite cell or a diagonal above 0. Give the whole matrix."
        )
    labels = _labels(table, choices, shape)
    if labels and says(SITE, labels) and not says(CLIENT, labels) and not choices.id:
        raise InputError(
            f"The rows are headed {labels.name}, but they must be the clients, and the columns the sites. "
            "Transpose the matrix, or pass --id 1 if the rows are clients."
        )
    weight = table.find(choices.weight, "--weight") if choices.weight and not choices.weight_file else None
    demand = table.find(own.demand_name, "--demand") if own.demand_name else None
    spoken_for = [labels, weight, demand, *table.find_all(choices.ignore, "--ignore")]
    columns = table.find_all(choices.columns, "--columns") or _site_columns(table, spoken_for, shape)
    if len(columns) == 2 < len(table.lines) and not (choices.format or any(each.named for each in columns)):
        raise InputError(_MAY_BE_COORDINATES)
    costs, capacity_row = (
        np.column_stack([costs_in(table, each) for each in columns]),
        _capacity_row(labels, own),
    )
    rows = np.delete(np.arange(len(costs)), [] if capacity_row is None else capacity_row)
    described = [column for column in table.columns if column not in columns]
    kept = replace(
        table, columns=[column.take(rows) for column in described], lines=np.asarray(table.lines)[rows]
    )
    kept.metadata = None

    def own_rows(column: Column) -> Column:
        return kept.columns[described.index(column)]

    clients = listed(costs[rows], len(rows), None, table)
    if described:
        clients.table, clients.id = kept, own_rows(labels) if labels else None
    clients.weights = checked_weights(kept, own_rows(weight)) if weight else None
    sites = listed(
        None, len(columns), [each.name for each in columns] if any(each.named for each in columns) else None
    )
    summary = (
        f"costs from {describe(len(rows), 'client', clients.id)} in rows to "
        f"{describe(len(columns), 'site', sites.id)} in columns ({table.description})."
    )
    if left_out := [column.name for column in described if column not in (labels, weight, demand)]:
        summary += f" Left out: {listing(left_out)}."
    demands = checked_weights(kept, own_rows(demand), kind="demand") if demand else None
    return Sited(
        clients, sites, summary, demands, None if capacity_row is None else costs[capacity_row], table.notes
    )


def _site_columns(table: Table, spoken_for: list[Column | None], shape: Shape | None) -> list[Column]:
    square = [table.columns[at] for at in shape.columns if at < len(table.columns)] if shape else []
    others = [column for column in table.columns if column not in spoken_for]
    # A column that is empty or has any number is a site, so that a bad cell is reported and no site is lost.
    texts = [
        each
        for each in others
        if np.isnan(each.values).all() and not (_holds_costs(each) or each.blank.all())
    ]
    columns = [each for each in others if each in square or each not in texts]
    for column in columns:
        if column not in square and _AMOUNT.fullmatch(column.name):
            raise InputError(
                f"Column {column.name} does not sound like a site. Pass --weight, --demand or --ignore "
                "with its name, or name all sites with --columns."
            )
    if not columns:
        raise InputError("No column holds costs. Check --delimiter and --decimal.")
    return columns


def _capacity_row(labels: Column | None, own: SiteChoices) -> int | None:
    names = [name.casefold() for name in labels.texts.tolist()] if labels else []
    if own.capacity_name and own.capacity_name.casefold() not in names:
        raise InputError(
            f"--capacity: no row is named {own.capacity_name!r}. "
            "Give a number, a row's name, or --capacity-file."
        )
    if own.capacity_name:
        return names.index(own.capacity_name.casefold())
    for name in filter(_AMOUNT.fullmatch, names[:1] + names[-1:]):
        if name.startswith(("capacit", "supply")):
            raise InputError(
                f"The row {name} does not sound like a client. Pass --capacity {name!r}, or remove it."
            )
    return None


def costs_in(table: Table, column: Column) -> Floats:
    if column.doubt:
        raise InputError(column.doubt)
    costs = np.where(column.where(is_infinite), np.inf, column.values)
    if (bad := np.flatnonzero(~(costs >= 0))).size:
        raise InputError(
            f"{table.place(bad[0], column)}, {fault_of(column, bad[0])}. Give a cost from 0, or inf to "
            "forbid the pair. If the cells are coordinates, pass --format table."
        )
    return costs
