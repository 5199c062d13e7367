"""A graph, as a list of edges or an adjacency matrix. Its distances are shortest paths."""

from itertools import combinations
from typing import Any

import numpy as np

from vnskmed.distances.metrics.base import is_sparse
from vnskmed.files.choices import Choices
from vnskmed.files.kinds import Content, matrix
from vnskmed.files.reading import Evidence, Reading
from vnskmed.files.table import Column, Table, pair_columns
from vnskmed.files.table.pair_columns import PairColumns, code_pairs, measures_of, named_pairs
from vnskmed.files.table.roles import checked_weights, numbers_the_rows
from vnskmed.files.table.words import DISTANCE, FROM, TO, says
from vnskmed.runtime import Doubt, InputError, counted, listing

FORMATS = ("graph",)


def sniff(content: Content) -> Evidence | None:
    """Edges are read only when asked, since their numbers may be strengths or flows as well as lengths."""
    if content.choices.format == "graph":
        return Evidence("--format says so.")
    columns = content.table.columns
    first, second = (next((each for each in columns if says(end, each)), None) for end in (FROM, TO))
    is_named = bool(first and second)
    if not is_named and len(columns) in (2, 3) and not columns[-1].named and len(columns[0].values) > 9:
        first, second = columns[:2]
    if first and second and not content.choices.columns and _are_edges(first, second, is_named):
        cause = f"Columns {first.name} and {second.name} look like the ends of a graph's edges."
        doubt = Doubt(cause, "Pass --format graph for shortest paths, or --format table.", is_named)
        if is_named or not first.is_numeric:
            raise InputError(str(doubt))
        content.table.doubts.append(doubt)
    return None


def _are_edges(first: Column, second: Column, is_named: bool) -> bool:
    """Both name nodes of one set, and few pairs come twice."""
    if any(each.is_numeric and not each.is_whole for each in (first, second)):
        return False
    if first.is_numeric and second.is_numeric and not is_named:
        # Without a header, the numbers must be nearly consecutive, or nearly all be in both columns.
        nodes, in_both = np.union1d(first.values, second.values), np.intersect1d(first.values, second.values)
        is_one_set = len(nodes) > 0.7 * np.ptp(nodes) or len(in_both) > 0.9 * len(nodes)
        if not is_one_set or len(nodes) ** 2 < 2 * len(first.values):
            return False
    coded = code_pairs(first, second)
    n, edges = len(coded.names), len(first.values)
    is_simple = len(np.unique(coded.served.astype(np.int64) * n + coded.other)) >= 0.9 * edges
    has_few_loops = (coded.served == coded.other).sum() < n / 4
    is_a_chain = first.all_distinct and second.all_distinct  # As with intervals that follow each other.
    return bool(is_simple and has_few_loops and coded.shared and n <= edges + 1 and not is_a_chain)


def read(content: Content, _: None) -> Reading:
    from scipy.sparse import csgraph, csr_array

    content.refuse_options_for_features("a graph")
    content.refuse("similarity transpose", "a graph")
    content.refuse_column_names("a graph")
    choices = content.choices
    reading, (tails, heads, lengths) = _from_matrix(content) or _from_edges(content.table, content)
    n, names = len(reading.rows), reading.names or range(len(reading.rows))
    pair_columns.check_fits(n, n)
    if not (lengths >= 0).all():
        raise InputError("An edge has a negative length, or none. Give each a number from 0.")
    order = np.argsort(lengths)  # Of parallel edges, the shortest is kept.
    kept = order[np.unique(tails[order].astype(np.int64) * n + heads[order], return_index=True)[1]]
    graph = csr_array((lengths[kept], (tails[kept].astype(np.int32), heads[kept].astype(np.int32))), (n, n))
    marked = csr_array((graph.data + 1, graph.indices, graph.indptr), (n, n))  # So that 0 is a length too.
    differs_by_direction = marked.multiply(marked.T).multiply(marked != marked.T).nnz
    if choices.directed is None and (reading.pins.get("directed") or differs_by_direction):
        raise InputError("The edges of this graph seem to have directions. Pass --directed or --undirected.")
    reading.values = csgraph.dijkstra(graph, directed=bool(choices.directed))
    if not choices.is_location and np.isinf(reading.values).any():
        start, end = divmod(int(reading.values.argmax()), n)
        raise InputError(
            f"No path leads from node {names[start]} to node {names[end]}. Connect the graph, or use "
            "`vnskmed locate --format graph`, which serves each part by itself."
        )
    reading.pins["directed"] = bool(choices.directed)
    kind = "a directed" if choices.directed else "an undirected"
    reading.summary = f"{kind} graph of {counted(n, 'node')}. Distances are shortest paths{reading.summary}."
    return reading


def _from_matrix(content: Content) -> tuple[Reading, Any] | None:
    """A cell of 0, or an empty one, means no edge."""
    cells: Any = content.objects
    names = table = None
    if not is_sparse(cells):
        shape = None if content.choices.names_pair_columns else matrix.find_shape(content, square=False)
        if not shape or shape.n < 3:
            return None
        table, names = matrix.matrix_table(content, shape), shape.names
        cells = np.nan_to_num(matrix.square_of(table, shape)[0], posinf=0)
    if cells.shape[0] != cells.shape[1]:
        raise InputError(
            f"A graph's matrix must be square, but this has shape {cells.shape}. Remove --format."
        )
    tails, heads = cells.nonzero()
    lengths = np.asarray(cells[tails, heads], dtype=np.float64).ravel()
    return Reading.of_objects(None, "precomputed", cells.shape[0], names, "", table), (tails, heads, lengths)


def _ends(table: Table, choices: Choices) -> PairColumns:
    """The columns that the options or the header name. Else the two that share the most of their values."""
    options = [
        each for each in table.columns[: pair_columns.MOST_TRIED] if each.is_whole or not each.is_numeric
    ]
    if len(options) > 2 and len(table.columns) > 3 and numbers_the_rows(options[0], 0, table):
        options.pop(0)
    ends_are_named = choices.from_column or choices.to_column
    if ends_are_named or len(options) < 2 or any(says(FROM, each) for each in options):
        return named_pairs(table, choices)
    shared = {pair: code_pairs(*pair).shared for pair in combinations(options, 2)}
    is_numbered = (
        options[0].is_numeric and options[1].is_numeric
    )  # Whole lengths match node numbers by chance.
    return PairColumns(*(options[:2] if is_numbered else max(shared, key=shared.__getitem__)))


def _from_edges(table: Table, content: Content) -> tuple[Reading, Any]:
    pair = _ends(table, content.choices)
    pair_columns.check_names(table, pair)
    if any(column.text(0).startswith("{'") for column in table.columns):
        raise InputError(
            "These edges hold Python dictionaries. Save them with NetworkX's write_weighted_edgelist."
        )
    coded, measures = code_pairs(*pair), measures_of(table, pair)
    named = [each for each in measures if says(DISTANCE, each) or each.name.casefold() == "weight"]
    distance = content.choices.distance
    options = [table.find(distance, "--distance")] if distance else named or measures
    if len(options) > 1:
        raise InputError(
            f"Name the edges' lengths with --distance ({listing(each.name for each in options)})."
        )
    lengths = checked_weights(table, options[0], kind="length") if options else np.ones(len(table.lines))
    by = f", with column {options[0].name} as the edges' lengths" if options else ", counted in edges"
    by = f" between columns {pair.served.name} and {pair.other.name}{by}"
    reading = Reading.of_objects(None, "precomputed", len(coded.names), coded.names, by, table)
    reading.set_roles(served=pair.served, serving=pair.other, distances=options[0] if options else None)
    # Gephi has a column that says so.
    reading.pins["directed"] = any(each.text(0).casefold() == "directed" for each in table.columns)
    return reading, (coded.served, coded.other, lengths)
