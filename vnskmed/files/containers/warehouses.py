"""Location with opening costs, as OR-Library and UflLib write it. Both forms start with `sites clients`.

OR-Library's goes on with `capacity opening_cost` for each site, and then for each client its demand and its
cost at each site. UflLib's simple form has `FILE: name` above, and then a line for each site: its number, its
opening cost, and its cost for each client.
"""

import re

import numpy as np

from vnskmed.files.containers.source import Source
from vnskmed.files.reading import Reading
from vnskmed.runtime import Floats, InputError

_COUNTS = r"\s*(\d{1,7})[ \t]+(\d{1,7})"
_SIMPLE = re.compile(rf"\s*FILE: ?\S+[ \t]*\n{_COUNTS}[ \t]+0\s*\n")
_BY_CLIENT = re.compile(rf"{_COUNTS}\s*\n(?=(\s*(?:[\d.]+|capacity)[ \t]+[\d.]+\s*\n)++\s*[\d.]+\s*\n)")


def read(source: Source) -> Reading | None:
    choices = source.choices
    if choices.format or source.is_plain or not (_SIMPLE.match(source.text) or _BY_CLIENT.match(source.text)):
        return None
    if not choices.is_location:
        raise InputError("This is a warehouse file of OR-Library or UflLib. Solve it with `vnskmed locate`.")
    costs, opening, demands = read_warehouses(source.text)
    n, m = costs.shape
    clients = Reading.of_objects(
        costs, None, n, None, f"a warehouse file with {n:,} clients and {m:,} sites."
    )
    clients.sites, clients.opening_cost = Reading.of_objects(None, None, m, None, ""), opening
    if demands is not None and (choices.capacity or choices.capacity_file):
        clients.demand = demands
    elif demands is not None:
        clients.notes.append("Its capacities are not used. With --capacity N, its demands count against N.")
    clients.pins = {"format": None}
    return clients


def read_warehouses(text: str) -> tuple[Floats, Floats, Floats | None]:
    """The costs with a row for each client, the opening costs, and the demands if there are any."""
    simple = _SIMPLE.match(text)
    head = simple or _BY_CLIENT.match(text)
    assert head
    m, n = int(head[1]), int(head[2])
    try:
        numbers = np.array(text[head.end() :].replace("capacity", "0").split(), dtype=np.float64)
    except ValueError as error:
        raise InputError(f"This warehouse file has a cell that is no number ({error}). Mend it.") from None
    expected = m * (2 + n) if simple else 2 * m + n * (1 + m)
    if len(numbers) != expected or not m * n:
        raise InputError(
            f"A warehouse file with {m:,} sites and {n:,} clients has {expected:,} further numbers, but this "
            f"has {len(numbers):,}. Mend it, or pass --format matrix if it is no such file."
        )
    if simple:
        by_site = numbers.reshape(m, 2 + n)
        return by_site[:, 2:].T, by_site[:, 1], None
    by_client = numbers[2 * m :].reshape(n, 1 + m)
    return by_client[:, 1:], numbers[1 : 2 * m : 2], by_client[:, 0]
