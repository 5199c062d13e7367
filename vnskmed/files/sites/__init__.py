"""Clients and sites: a matrix of costs, a list of pairs, or tables of coordinates."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from vnskmed.core.errors import InputError
from vnskmed.files.choices import Choices
from vnskmed.files.companions import amounts_from
from vnskmed.files.containers import TableCells, Text, array_table, open_file
from vnskmed.files.corner import Hints
from vnskmed.files.delimited import read_delimited
from vnskmed.files.forms import Form, Shape
from vnskmed.files.grid import Grid, filled
from vnskmed.files.layout import MOST_TITLE_ROWS, TYPED_ROWS, find_layout
from vnskmed.files.loading import load_opened
from vnskmed.files.matrix import matrix_table
from vnskmed.files.matrix_finding import find_matrix
from vnskmed.files.numbers import is_number
from vnskmed.files.orlib import is_orlib
from vnskmed.files.sites.coordinates import has_coordinates, read_coordinates
from vnskmed.files.sites.costs import LABEL, from_array, from_square, read_cost_matrix
from vnskmed.files.sites.pairs import find_site_pairs, read_site_pairs
from vnskmed.files.sites.sited import SiteChoices, Sited
from vnskmed.files.table import Table, from_layout
from vnskmed.files.tsplib import is_tsplib


def load_sites(source: str, choices: Choices, own: SiteChoices) -> Sited:
    """Read a path, or standard input for "-"."""
    sited = _read(source, choices, own)
    if choices.weight_file:
        sited.clients.weights = amounts_from(
            choices.weight_file, choices.weight, sited.clients, choices, "weight"
        )
    if own.demand_file:
        sited.demand = amounts_from(own.demand_file, own.demand, sited.clients, choices, "demand")
    if own.capacity_file:
        sited.capacity = amounts_from(own.capacity_file, own.capacity, sited.sites, choices, "capacity")
    elif own.capacity and not own.capacity_name:
        sited.capacity = float(own.capacity)
    return sited


def _read(source: str, choices: Choices, own: SiteChoices) -> Sited:
    opened = open_file(source, choices)
    wants_coordinates = bool(own.sites or own.metric or choices.format == "table")
    if wants_coordinates and (choices.format not in (None, "table") or choices.names_pair_columns):
        raise InputError(
            "--sites and --metric go with tables of coordinates, not with ready costs. Remove one."
        )
    text = opened.content if isinstance(opened, Text) and not (wants_coordinates or choices.format) else ""
    if text and (is_tsplib(text) or is_orlib(text)):
        return from_square(load_opened(opened, choices), own)
    if isinstance(opened, np.ndarray) and not wants_coordinates and choices.format != "pairs":
        return from_array(opened, choices, own)
    if isinstance(opened, Text):
        opened = read_delimited(*opened, choices)
    if (
        not wants_coordinates
        and not isinstance(opened, np.ndarray)
        and (shape := _square_shape(opened, choices))
    ):
        with suppress(
            InputError
        ):  # Only the clustering reader knows triangles. It refuses what else we take.
            if not (own.demand_name or own.capacity_name):
                return from_square(load_opened(opened, choices), own)
        if shape.header_row is not None or shape.form is not Form.SQUARE:
            square = matrix_table(opened, shape, choices) if isinstance(opened, Grid) else opened
            return read_cost_matrix(square, choices, own, shape)
    table = _table(opened, choices)
    if not wants_coordinates and (pair := find_site_pairs(table, choices, own)):
        return read_site_pairs(table, pair, choices, own)
    if wants_coordinates or (choices.format is None and has_coordinates(table)):
        shared = Choices(decimal=choices.decimal, encoding=choices.encoding, header=choices.header)
        return read_coordinates(
            table, _table(open_file(own.sites, shared), shared) if own.sites else None, choices, own
        )
    return read_cost_matrix(table, choices, own, None)


def _square_shape(opened: Grid | Table, choices: Choices) -> Shape | None:
    """Where the cells are a matrix among one set of places, and no row is left over."""
    if choices.format == "pairs" or choices.names_pair_columns:
        return None
    cells = opened if isinstance(opened, Grid) else TableCells(opened)
    try:
        shape = find_matrix(cells, Hints(choices.header if isinstance(opened, Grid) else True))
    except InputError:
        return None
    if shape is None or shape.form is Form.NO_DIAGONAL or (shape.doubt and not shape.names):
        return None
    others = (
        cells.row(at)[1:] for at in range(cells.height) if at not in shape.rows and at != shape.header_row
    )
    if any(filled(row) > 1 or any(map(is_number, row)) for row in others):
        return None
    unlike_the_rows = set(filter(is_number, (shape.header or [])[1:])) - set(
        shape.names or shape.header or []
    )
    return None if unlike_the_rows else shape


def _table(opened: Text | Grid | Table | np.ndarray, choices: Choices) -> Table:
    if isinstance(opened, np.ndarray):
        return array_table(opened)
    if isinstance(opened, Table):
        return opened
    grid = read_delimited(*opened, choices) if isinstance(opened, Text) else opened
    # In finding the header, an infinite cost must count as a number.
    head = grid.cells[: TYPED_ROWS + MOST_TITLE_ROWS]
    infinite, plain = np.isin(np.strings.lower(head), ["inf", "+inf", "infinity", "∞"]), grid
    if infinite.any():
        plain = replace(grid, cells=grid.cells.copy())
        plain.cells[: len(head)][infinite] = "0.5"
    return from_layout(grid, find_layout(plain, _header(plain, choices), choices.header_rows), choices)


def _header(grid: Grid, choices: Choices) -> bool | None:
    """Sites are often numbered, and their header then looks like one more client."""
    corner, *names = grid.row(0)
    numbered = len(set(names)) == len(names) > 1 and all(map(is_number, names))
    if choices.header is not None or not numbered or is_number(corner) or grid.height < 2:
        return choices.header
    if not corner or LABEL.fullmatch(corner):
        return True
    below = [cell for row in range(1, min(grid.height, TYPED_ROWS)) for cell in grid.row(row)[1:]]
    unlike = re.sub(r"\d+", "", corner) != re.sub(r"\d+", "", grid.row(1)[0])
    if (
        unlike
        and all(map(str.isdigit, names))
        and (names == sorted(names) or not all(map(str.isdigit, below)))
    ):
        raise InputError(
            f"Line {grid.lines[0]} may name the sites or be a client. Pass --header or --no-header."
        )
    return None
