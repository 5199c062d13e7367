"""Names and weights that come in a second file."""

from dataclasses import replace

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.errors import InputError, counted, listing
from vnskmed.files.choices import Choices
from vnskmed.files.columns import checked_weights, numbers_the_rows
from vnskmed.files.containers import read_table
from vnskmed.files.loaded import Loaded
from vnskmed.files.table import Column, Table, distinct_names, text_column


def add_companions(loaded: Loaded, choices: Choices) -> None:
    if choices.id_file:
        table, rows, key = _aligned(choices.id_file, loaded, choices, "--id-file")
        options = [column for column in table.columns if column is not key and column.all_distinct]
        options = [column for column in options if not column.is_numeric] or options
        column = _chosen(table, choices.id, options or table.columns, "--id")
        loaded.id = _append(
            loaded, text_column(column.name if column.named else "name", column.texts[rows].tolist())
        )
    if choices.weight_file:
        loaded.weights = amounts_from(choices.weight_file, choices.weight, loaded, choices, "weight")[
            loaded.rows
        ]


def amounts_from(source: str, name: str | None, loaded: Loaded, choices: Choices, kind: str) -> Floats:
    """A weight, demand or capacity for each row of `loaded`, to whose table its column is added."""
    table, rows, key = _aligned(source, loaded, choices, f"--{kind}-file")
    options = [column for column in table.columns if column is not key and column.is_numeric]
    if len(options) > 1 and numbers_the_rows(options[0], table.columns.index(options[0]), table):
        options.pop(0)
    column = _chosen(table, name, options, f"--{kind}")
    _append(loaded, replace(column.take(rows), name=column.name if column.named else kind))
    return checked_weights(table, column, kind=kind)[rows]


def _append(loaded: Loaded, column: Column) -> Column:
    column.name = distinct_names([*(each.name for each in loaded.table.columns), column.name])[-1]
    loaded.table.columns.append(column)
    return column


def _chosen(table: Table, name: str | None, options: list[Column], option: str) -> Column:
    if name:
        return table.find(name, option)
    if len(options) != 1:
        names = listing(column.name for column in table.columns)
        raise InputError(f"{option}-file: say which column to take with {option}. The file has: {names}.")
    return options[0]


def _aligned(source: str, loaded: Loaded, choices: Choices, option: str) -> tuple[Table, Ints, Column | None]:
    """The second file, its row for each row of the first, and the column by which they were matched."""
    count = len(loaded.table.lines)
    try:
        table = read_table(source, Choices(decimal=choices.decimal), count)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    names = [loaded.id.key(row) for row in range(count)] if loaded.id else []
    for column in table.columns if names and len(table.columns) > 1 else ():
        keys = [column.key(row) for row in range(len(table.lines))]
        places = {key: row for row, key in enumerate(keys)}
        absent = [name for name in names if name not in places]
        if 2 * len(absent) >= len(names):
            continue
        if absent or len(places) < len(keys):
            repeated = (key for row, key in enumerate(keys) if places[key] != row)
            fault = f"has no row for {absent[0]!r}" if absent else f"lists {next(repeated)!r} twice"
            raise InputError(f"{option}: {source} {fault}. Give it one row for each object.")
        loaded.notes.append(f"{option}: rows are matched by name, in column {column.name}.")
        return table, np.array([places[name] for name in names]), column
    has_names = option != "--id-file" and any(
        not each.is_numeric and each.all_distinct for each in table.columns
    )
    if names and has_names:
        raise InputError(
            f"{option}: no column of {source} holds the objects' names, such as {names[0]!r}. Mend them."
        )
    if len(table.lines) != count:
        raise InputError(
            f"{option}: {source} has {counted(len(table.lines), 'row')} for {counted(count, 'object')}. "
            "Give one for each, in the same order."
        )
    loaded.notes.append(f"{option}: rows are matched by their order.")
    return table, np.arange(count), None
