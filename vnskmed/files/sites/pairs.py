"""A list of pairs of a client and a site. A pair that is not listed is forbidden."""

import re
from itertools import combinations

import numpy as np

from vnskmed.core.arrays import Floats
from vnskmed.core.errors import InputError, TooLargeError, counted, listing
from vnskmed.core.memory import available_memory, format_size
from vnskmed.files import pair_finding as words
from vnskmed.files.choices import Choices
from vnskmed.files.columns import checked_weights
from vnskmed.files.numbers import is_infinite
from vnskmed.files.pair_finding import PairColumns, check_names, find_pairs, may_name_objects, says
from vnskmed.files.sites.costs import costs_in
from vnskmed.files.sites.sited import SiteChoices, Sited, describe, listed
from vnskmed.files.table import Column, Table

_HOW = "Name the clients' column with --from and the sites' with --to."


def _named(table: Table, name: str | None, option: str) -> Column | None:
    return table.find(name, option) if name else None


def _amount_columns(table: Table, choices: Choices, own: SiteChoices) -> list[Column | None]:
    """The weight, the demand and the capacity."""
    weight = _named(table, None if choices.weight_file else choices.weight, "--weight")
    is_column = any(
        column.name.casefold() == (own.capacity_name or "").casefold() for column in table.columns
    )
    capacity = _named(table, own.capacity_name if is_column else None, "--capacity")
    return [weight, _named(table, own.demand_name, "--demand"), capacity]


def _count(column: Column) -> int:
    return len(column.coded[1])


def _says_a_role(column: Column) -> bool:
    return any(says(role, column) for role in (words.CLIENT, words.SITE, words.FROM, words.TO))


def _is_amount(column: Column) -> bool:
    measures = (words.DISTANCE, words.DEMAND, words.CAPACITY)
    return (
        column.is_numeric and not says(words.CLIENT, column) and any(says(each, column) for each in measures)
    )


def find_site_pairs(table: Table, choices: Choices, own: SiteChoices) -> PairColumns | None:
    """The clients' column and the sites', if the table is a list of pairs."""
    forced = choices.format == "pairs" or choices.names_pair_columns
    if not forced and (choices.format or len(table.columns) < 3):
        return None
    client, site = _named(table, choices.from_column, "--from"), _named(table, choices.to_column, "--to")
    if client and client is site:
        raise InputError(f"--from and --to both name the column {client.name}. Name two different ones.")
    if client and site:
        return PairColumns(client, site)
    amounts = _amount_columns(table, choices, own)
    spoken_for = [
        *amounts,
        _named(table, choices.distance, "--distance"),
        *table.find_all(choices.ignore, "--ignore"),
    ]
    pair = _naming_columns(table, spoken_for, client or site, forced)
    if pair is None and forced:
        raise InputError(f"No two columns name a client and a site in each row. {_HOW}")
    if pair is None:
        return None
    if client or site:
        return PairColumns(*(pair if pair[0] is client or pair[1] is site else pair[::-1]))
    return _oriented(table, pair, amounts)


def _naming_columns(
    table: Table, spoken_for: list[Column | None], given: Column | None, forced: bool
) -> tuple[Column, Column] | None:
    """Two columns whose names repeat, but seldom together."""
    options = [
        column
        for column in table.columns[: words.MOST_TRIED]
        if column is given
        or (column not in spoken_for and not _is_amount(column) and not column.where(is_infinite).any())
    ]
    options.sort(key=lambda column: (not _says_a_role(column), column.is_numeric))
    for pair in combinations(options, 2):
        if given is not None and given not in pair:
            continue
        stated = forced or _is_headed_as_pairs(table, pair)
        if not (stated or _names_repeat(table, pair)):
            continue
        cells = len(np.unique(pair[0].coded[0].astype(np.int64) * _count(pair[1]) + pair[1].coded[0]))
        if len(table.lines) > 1.5 * cells:
            continue
        if stated or not all(each.is_numeric for each in pair) or _has_a_cost_column(table):
            return pair
        if len(table.columns) == 3 and find_pairs(table, forced=False):
            return pair
        whole = all(np.array_equal(each.values, np.rint(each.values)) for each in pair)
        if whole and len(table.columns) == 3 and len(table.lines) == cells > 5 and not _is_a_series(table):
            raise InputError(
                "These may be pairs, or the costs to three sites. Pass --format pairs or --format matrix."
            )
    return None


def _has_a_cost_column(table: Table) -> bool:
    named = [
        column for column in table.columns if says(words.DISTANCE, column) and column.name != "D"
    ]  # A site.
    return len(named) in (1, 2) and not _is_a_series(table)


def _is_a_series(table: Table) -> bool:
    """Names such as S1, S2 and S3 are those of sites."""
    stems = [re.sub(r"\d+", "", column.name) for column in table.columns[-2:] if column.named]
    return len(stems) == 2 and stems[0] == stems[1]


def _is_headed_as_pairs(table: Table, pair: tuple[Column, Column]) -> bool:
    """A matrix may be headed `client, site 1` too, so a cost column or text in both must confirm it."""
    has_a_client = any(says(words.CLIENT, each) or says(words.FROM, each) for each in pair)
    confirmed = _has_a_cost_column(table) or not any(each.is_numeric for each in pair)
    return all(map(_says_a_role, pair)) and has_a_client and confirmed


def _names_repeat(table: Table, pair: tuple[Column, Column]) -> bool:
    if not all(map(may_name_objects, pair)) or any(map(_names_the_rows, table.columns)):
        return False
    return max(map(_count, pair)) < len(table.lines)


def _names_the_rows(column: Column) -> bool:
    return not column.is_numeric and column.all_distinct and not column.where(is_infinite).any()


def _is_constant_for(column: Column, names: Column) -> bool:
    values = np.zeros(_count(names))
    values[names.coded[0]] = column.values
    return bool((values[names.coded[0]] == column.values).all())


def _oriented(table: Table, pair: tuple[Column, Column], amounts: list[Column | None]) -> PairColumns:
    """Clients have the demands and sites the capacities. Failing those, the names or the order must tell."""
    first, second = sorted(pair, key=table.columns.index)
    readings = PairColumns(first, second), PairColumns(second, first)
    others = [column for column in table.columns if column not in pair and column.is_numeric]
    demands = [each for each in others if each in amounts[:2] or says(words.DEMAND, each)]
    capacities = [each for each in others if each is amounts[2] or says(words.CAPACITY, each)]
    by_amounts = [
        reading
        for reading in readings
        if all(_is_constant_for(each, reading.served) for each in demands)
        and all(_is_constant_for(each, reading.other) for each in capacities)
    ]
    by_role = [
        PairColumns(client, site)
        for client, site in readings
        if (says(words.CLIENT, client) and not says(words.FROM, client))
        or "client" in client.name.casefold()
        or says(words.SITE, site)
    ]
    for found in (by_amounts, by_role):
        if len(found) == 1:
            return found[0]
    usual = readings[says(words.FROM, second) or (says(words.TO, first) and not says(words.TO, second))]
    if _count(usual.served) < _count(usual.other) - 1:
        raise InputError(
            f"Either {first.name} ({_count(first):,} names) or {second.name} ({_count(second):,}) "
            f"may be the clients. {_HOW}"
        )
    return usual


def _cost_column(table: Table, pair: PairColumns, choices: Choices, amounts: list[Column | None]) -> Column:
    if choices.distance:
        return table.find(choices.distance, "--distance")
    spoken_for = [*pair, *amounts, *table.find_all(choices.ignore, "--ignore")]
    measures = words.measures_of(table, pair)
    measures += [
        column for column in table.columns if column not in measures and column.where(is_infinite).any()
    ]
    measures = [column for column in measures if column not in spoken_for]
    options = [column for column in measures if says(words.DISTANCE, column)] or measures
    if len(options) != 1:
        names = listing(column.name for column in measures) or "it has no numbers"
        raise InputError(f"This is a list of pairs. Name its costs with --distance ({names}).")
    return options[0]


def read_site_pairs(table: Table, pair: PairColumns, choices: Choices, own: SiteChoices) -> Sited:
    check_names(table, pair)
    weight, demand, capacity = amounts = _amount_columns(table, choices, own)
    if own.capacity_name and not capacity:
        table.find(own.capacity_name, "--capacity")  # It says what the columns are.
    measure, (client_names, site_names) = (
        _cost_column(table, pair, choices, amounts),
        (each.coded[1] for each in pair),
    )
    if choices.format != "pairs":
        _refuse_if_among_one_set(pair)
    costs = _matrix(table, pair, measure)
    clients, sites = (
        listed(costs, len(client_names), client_names, table),
        listed(None, len(site_names), site_names),
    )
    summary = (
        f"a list of {counted(len(table.lines), 'pair')} ({table.description}), by {measure.name}: "
        f"{describe(len(client_names), 'client', clients.id)} in {pair.served.name}, and "
        f"{describe(len(site_names), 'site', sites.id)} in {pair.other.name}."
    )
    sited = Sited(clients, sites, summary, notes=list(table.notes))
    clients.weights = _for_each(table, weight, pair.served, "weight")
    sited.demand = _for_each(table, demand, pair.served, "demand")
    sited.capacity = _for_each(table, capacity, pair.other, "capacity")
    if forbidden := int(np.isinf(costs).sum()):
        sited.notes.append(
            f"{forbidden:,} of the {costs.size:,} pairs are absent or infinite, and so forbidden."
        )
    unused = [each for each in table.columns if each not in (*pair, *amounts, measure) and _is_amount(each)]
    if unused:
        sited.notes.append(
            f"Not used: {listing(each.name for each in unused)}. See --weight, --demand and --capacity."
        )
    return sited


def _refuse_if_among_one_set(pair: PairColumns) -> None:
    """Such a list usually leaves out a place's cost to itself, and often one direction."""
    coded = words.code_pairs(*pair)
    alike = 2 * coded.shared >= max(map(_count, pair)) and not (
        says(words.SITE, pair.other) and pair.other.is_numeric
    )
    if alike and not (coded.served == coded.other).any():
        raise InputError(
            "This list is among one set of places, but none has a cost to itself. That would be forbidden, "
            "as would each direction that is not listed. Add those pairs, use `vnskmed cluster`, which fills "
            "them in, or pass --format pairs to take the list as it is."
        )


def _matrix(table: Table, pair: PairColumns, measure: Column) -> Floats:
    values = costs_in(table, measure)
    clients, sites, shape = pair.served.coded[0], pair.other.coded[0], tuple(map(_count, pair))
    if (size := 32 * shape[0] * shape[1]) > 2**27 and size > available_memory():
        raise TooLargeError(
            f"{shape[0]:,} clients × {shape[1]:,} sites take {format_size(size)}. List fewer."
        )
    costs = np.full(shape, np.inf)
    costs[clients, sites] = values
    if (overwritten := np.flatnonzero(costs[clients, sites] != values)).size:
        first = overwritten[0]
        last = np.flatnonzero((clients == clients[first]) & (sites == sites[first]))[-1]
        raise InputError(
            f"{table.unit.capitalize()}s {table.lines[first]} and {table.lines[last]} give "
            f"{pair.served.text(first)!r} to {pair.other.text(first)!r} different costs. Keep one of them."
        )
    return costs


def _for_each(table: Table, column: Column | None, names: Column, kind: str) -> Floats | None:
    if column is None:
        return None
    values = np.zeros(_count(names))
    values[names.coded[0]] = checked_weights(table, column, kind=kind)
    if (differing := np.flatnonzero(values[names.coded[0]] != column.values)).size:
        raise InputError(
            f"--{kind}: the rows of {names.text(differing[0])!r} differ in {column.name}. Make them equal, "
            "or see whether --from and --to are the right way round."
        )
    return values
