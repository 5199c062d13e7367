"""What `vnskmed locate` prints."""

import json
from typing import Any

import click
import numpy as np

from vnskmed.cli.clustering_report import LONGEST_CELL, verdict
from vnskmed.cli.console import print_table
from vnskmed.core.arrays import Floats
from vnskmed.core.solution import Solution
from vnskmed.files.reading import Reading


def facts_of(clients: Reading, sites: Reading, solution: Solution, trips: Floats) -> dict[str, Any]:
    """For each chosen site. A load counts demands; without any, weights, unless a capacity counts clients."""
    k, labels, weights = len(solution.medoids), solution.labels, clients.weights
    amounts = weights if clients.demand is None and clients.capacity is None else clients.demand
    weights = np.ones(len(labels)) if weights is None else weights
    totals, longest = np.bincount(labels, weights, k), np.zeros(k)
    np.maximum.at(longest, labels, trips)
    costs, names = np.bincount(labels, weights * trips, k), sites.id
    capacities = None if clients.capacity is None else np.broadcast_to(clients.capacity, len(sites.rows))
    return {
        "medoid_names": [names.text(site) for site in solution.medoids] if names else None,
        "sizes": np.bincount(labels, minlength=k).tolist(),
        "loads": np.bincount(labels, amounts, k).tolist(),
        "capacities": None
        if capacities is None
        else [each if each < np.inf else None for each in capacities[solution.medoids].tolist()],
        "mean_trips": [
            cost / total if total else None
            for cost, total in zip(costs.tolist(), totals.tolist(), strict=True)
        ],
        "longest_trips": longest.tolist(),
        "mean_trip": solution.cost / float(weights.sum()),
        "longest_trip": float(trips.max()),
    }


def print_summary(clients: Reading, sites: Reading, solution: Solution, trips: Floats) -> None:
    facts = facts_of(clients, sites, solution, trips)
    columns = (
        {"Site": [name[:LONGEST_CELL] for name in facts["medoid_names"]]} if facts["medoid_names"] else {}
    )
    columns["Number"] = list(map(str, solution.medoids))
    for heading, name, digits in (
        ("Clients", "sizes", 12),
        ("Load", "loads", 10),
        ("Capacity", "capacities", 10),
        ("Mean trip", "mean_trips", 6),
        ("Longest trip", "longest_trips", 6),
    ):
        if facts[name]:
            columns[heading] = ["" if value is None else f"{value:,.{digits}g}" for value in facts[name]]
    print_table(list(columns), [list(zip(*columns.values(), strict=True))])
    click.echo(f"\nCost: {solution.cost:.10g} ({verdict(solution)})")
    click.echo(f"Mean trip: {facts['mean_trip']:.6g}. Longest trip: {facts['longest_trip']:.6g}.")
    if solution.status != "optimal":
        click.echo("Method auto with a longer --time-limit can prove more.")


def print_json(clients: Reading, sites: Reading, solution: Solution, trips: Floats) -> None:
    facts = facts_of(clients, sites, solution, trips)
    click.echo(json.dumps(solution.to_dict() | facts | {"client_names": clients.names}))
