"""Files whose objects are strings or time series."""

import re
from dataclasses import replace

import numpy as np

from vnskmed.core.errors import InputError, counted, listing
from vnskmed.files.choices import Choices
from vnskmed.files.columns import checked_weights, describe_left_out, select
from vnskmed.files.containers import Text, array_table
from vnskmed.files.delimited import read_delimited
from vnskmed.files.grid import ONE_COLUMN, WHITESPACE, Grid
from vnskmed.files.layout import Layout, find_layout
from vnskmed.files.loaded import Loaded
from vnskmed.files.table import Column, Table, from_layout, text_column

# A first line that reads so is more likely a header than one of the strings.
_HEADING = re.compile(
    r"(names?|words?|texts?|strings?|seq|sequences?|titles?|values?|terms?|address(es)?)", re.I
)


def _refuse_options(choices: Choices) -> None:
    for name in ("scale", "missing", "categorical", "similarity"):
        if getattr(choices, name) != getattr(Choices, name):
            raise InputError(f"--{name} does not apply to --metric {choices.metric}. Remove it.")


def read_strings(opened: Text | Grid | Table | np.ndarray, choices: Choices) -> Loaded:
    """One string a line, a FASTA file, or one column of a table."""
    _refuse_options(choices)
    if isinstance(opened, Text):
        is_fasta = opened.content.lstrip().startswith(">") and not choices.delimiter
        opened = _fasta(opened) if is_fasta else _cells(opened, choices)
    if isinstance(opened, Grid):
        opened = from_layout(opened, _layout(opened, choices), choices)
    table = array_table(opened) if isinstance(opened, np.ndarray) else opened
    id_column = table.find(choices.id, "--id") if choices.id and not choices.id_file else None
    weight = table.find(choices.weight, "--weight") if choices.weight and not choices.weight_file else None
    if table.description == "FASTA":
        id_column = table.columns[0]
    column = _string_column(table, choices, [id_column, weight])
    strings = column.texts.tolist()
    if "" in strings:
        raise InputError(f"{table.place(strings.index(''), column)}, is empty. Fill it, or remove that row.")
    summary = f"{counted(len(strings), 'string')} ({table.description}), from {strings[0][:40]!r} on."
    weights = checked_weights(table, weight) if weight else None
    rows = np.arange(len(strings))
    used = [replace(column, values=np.full(len(rows), np.nan))]
    return Loaded(strings, "levenshtein", table, rows, id_column, used, summary, table.notes, weights)


def _fasta(text: Text) -> Table:
    records = [record.partition("\n") for record in re.split(r"^>", text.content, flags=re.MULTILINE)[1:]]
    names = text_column("name", [name.strip() for name, _, _ in records])
    sequences = text_column("sequence", ["".join(body.split()) for _, _, body in records])
    return Table([names, sequences], range(1, len(records) + 1), "FASTA", unit="record")


def _cells(text: Text, choices: Choices) -> Grid:
    """Spaces never part strings, and another mark does so only if nearly every line has it."""
    lines = [line for line in text.content.split("\n", 200)[:200] if line.strip()]
    marked = any(sum(mark in line for line in lines) > 0.9 * len(lines) for mark in ",;\t|")
    if choices.delimiter or marked:
        grid = read_delimited(*text, choices)
        if choices.delimiter or grid.delimiter not in (WHITESPACE, ONE_COLUMN):
            return grid
    return read_delimited(*text, replace(choices, delimiter="none"))


def _layout(grid: Grid, choices: Choices) -> Layout:
    first, header = grid.row(0), choices.header
    if header is None and any(name in first for name in (*choices.columns, choices.id, choices.weight)):
        header = True
    if grid.width > 1:
        try:
            return find_layout(grid, header, choices.header_rows)
        except InputError as error:
            raise InputError(f"{error} If each line is one string, pass --delimiter none.") from None
    if header is None and _HEADING.fullmatch(first[0]):
        raise InputError(
            f"Line {grid.lines[0]} ({first[0]}) may be a header or a string. Pass --header or --no-header."
        )
    if header and grid.height == 1:
        raise InputError("The file has a header but no rows. If that line is data, pass --no-header.")
    return Layout(first if header else None, np.arange(1 if header else 0, grid.height), 1, [])


def _string_column(table: Table, choices: Choices, spoken_for: list[Column | None]) -> Column:
    ignored = [*spoken_for, *table.find_all(choices.ignore, "--ignore")]
    others = [column for column in table.columns if column not in ignored]
    texts = [column for column in others if not column.is_numeric]
    options = table.find_all(choices.columns, "--columns") or texts or others
    if len(options) != 1:
        raise InputError(
            f"levenshtein takes one column of strings. Name it with --columns "
            f"({listing(each.name for each in options)}), or pass --delimiter none if each line is one."
        )
    return options[0]


def as_ragged(grid: Grid) -> Grid:
    """Series differ in length, so no row is too long or too short."""
    return replace(grid, lengths=np.full_like(grid.lengths, grid.width))


def read_series(table: Table, choices: Choices) -> Loaded:
    """One series a row. Empty cells at its end make it shorter."""
    _refuse_options(choices)
    chosen = select(table, choices)
    for column in chosen.used:
        if column.doubt:
            raise InputError(column.doubt)
    values = np.column_stack([column.values for column in chosen.used])
    blank = np.column_stack([column.blank for column in chosen.used])
    padding = np.logical_and.accumulate(blank[:, ::-1], axis=1)[:, ::-1]
    padding[:, 0] = False
    if (gaps := np.argwhere(np.isnan(values) & ~padding)).size:
        row, column = gaps[0][0], chosen.used[gaps[0][1]]
        raise InputError(
            f"{table.place(row, column)}, is no number. A series may end early, but have no gap."
        )
    lengths = (~padding).sum(axis=1)
    steps = f"{lengths.min():,}" if not np.ptp(lengths) else f"{lengths.min():,} to {lengths.max():,}"
    summary = f"{len(values):,} series of {steps} steps, one a row ({table.description})."
    if chosen.left_out:
        summary += f" Left out: {describe_left_out(chosen)}."
    weights = checked_weights(table, chosen.weight) if chosen.weight else None
    rows = np.arange(len(values))
    return Loaded(values, "dtw", table, rows, chosen.id, chosen.used, summary, table.notes, weights)
