"""What `vnskmed locate` prints."""

import json
from typing import Any

import click
import numpy as np

from vnskmed.cli.clustering_report import LONGEST_CELL, verdict
from vnskmed.cli.console import print_table, shortened
from vnskmed.files.reading import Reading
from vnskmed.model.problem import Problem
from vnskmed.model.solution import Solution
from vnskmed.runtime import NoSolutionError

# For each k of a range, its solution, or why it has none.
Curve = dict[int, Solution | NoSolutionError]


def facts_of(clients: Reading, sites: Reading, problem: Problem, solution: Solution) -> dict[str, Any]:
    """Most are for each site. A load counts demands; without any, weights, unless limits count clients."""
    k, is_served = len(solution.medoids), solution.labels >= 0
    labels, weights = solution.labels[is_served], problem.weights[is_served]
    trips = problem.distances_to(solution.medoids, solution.labels)[is_served]
    counts_clients = clients.capacity is not None or problem.limits
    amounts = (None if counts_clients else weights) if clients.demand is None else clients.demand[is_served]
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
        "opening_costs": None if clients.opening_cost is None else problem.opening[solution.medoids].tolist(),
        "mean_trips": [
            cost / total if total else None
            for cost, total in zip(costs.tolist(), totals.tolist(), strict=True)
        ],
        "longest_trips": longest.tolist(),
        "mean_trip": float(costs.sum() / totals.sum()) if totals.any() else None,
        "longest_trip": float(trips.max(initial=0)),
        "unserved": int(np.count_nonzero(~is_served)),
        "share_served": _share_served(problem, solution),
    }


def _share_served(problem: Problem, solution: Solution) -> float:
    return float(problem.weights[solution.labels >= 0].sum() / problem.weights.sum())


def _points_of(curve: Curve, problem: Problem) -> list[dict[str, Any]]:
    """`saves` is against the last k that had a solution."""
    points: list[dict[str, Any]] = []
    last_cost = None
    for k, found in curve.items():
        points.append({"k": k, "cost": None, "saves": None})
        if isinstance(found, NoSolutionError):
            points[-1]["status"] = "impossible" if found.proven else "none found in time"
        else:
            saves = None if last_cost is None else last_cost - found.cost
            points[-1] |= {"cost": found.cost, "saves": saves, "status": found.status, "gap": found.gap}
            points[-1] |= {"share_served": _share_served(problem, found), "medoids": found.medoids.tolist()}
            last_cost = found.cost
    return points


def _print_curve(curve: Curve, problem: Problem) -> None:
    points = _points_of(curve, problem)
    formats = {"k": ("k", "d"), "Cost": ("cost", ",.10g"), "Saves": ("saves", ",.8g")}
    if problem.terms.changes_distances:
        formats["Covered" if problem.terms.cover is not None else "Served"] = "share_served", ".2%"
    formats |= {"Gap": ("gap", ".3%"), "Status": ("status", "s")}
    rows = [
        ["" if point.get(key) is None else format(point[key], form) for key, form in formats.values()]
        for point in points
    ]
    print_table(list(formats), [rows], text_columns=0)
    click.echo(f"\nWith k = {max(k for k in curve if isinstance(curve[k], Solution))}:")


def print_summary(
    clients: Reading, sites: Reading, problem: Problem, solution: Solution, curve: Curve
) -> None:
    if curve:
        _print_curve(curve, problem)
    facts = facts_of(clients, sites, problem, solution)
    names = facts["medoid_names"]
    columns = {"Site": [shortened(name, LONGEST_CELL) for name in names]} if names else {}
    columns["Number"] = list(map(str, solution.medoids))
    for heading, name, digits in (
        ("Clients", "sizes", 12),
        ("Load", "loads", 10),
        ("Capacity", "capacities", 10),
        ("Opening cost", "opening_costs", 10),
        ("Mean trip", "mean_trips", 6),
        ("Longest trip", "longest_trips", 6),
    ):
        if facts[name]:
            columns[heading] = ["" if value is None else f"{value:,.{digits}g}" for value in facts[name]]
    if len(solution.medoids):
        print_table(list(columns), [list(zip(*columns.values(), strict=True))])
    click.echo(f"\nCost: {solution.cost:.10g} ({verdict(solution)})")
    _print_terms(problem, solution, facts)
    if facts["mean_trip"] is not None:
        click.echo(f"Mean trip: {facts['mean_trip']:.6g}. Longest trip: {facts['longest_trip']:.6g}.")
    if solution.status != "optimal":
        click.echo("Method auto with a longer --time-limit can prove more.")


def _print_terms(problem: Problem, solution: Solution, facts: dict[str, Any]) -> None:
    terms, left_out, share = problem.terms, facts["unserved"], facts["share_served"]
    if problem.has_opening_costs:
        opening = (
            f", whose opening costs {sum(facts['opening_costs']):,.10g}" if facts["opening_costs"] else ""
        )
        click.echo(f"Open: {len(solution.medoids):,} of {problem.n_candidates:,} sites{opening}.")
    if terms.cover is not None:
        weight = f"{share * problem.weights.sum():,.10g} of {problem.weights.sum():,.10g}"
        click.echo(
            f"Covered within {terms.cover:.10g}: {share:.2%} of the weight ({weight}). "
            f"Uncovered: {left_out:,} of {problem.n:,} clients."
        )
    elif terms.unserved_cost is not None:
        click.echo(f"Unserved: {left_out:,} of {problem.n:,} clients, with {1 - share:.2%} of the weight.")


def print_json(clients: Reading, sites: Reading, problem: Problem, solution: Solution, curve: Curve) -> None:
    fields = (
        solution.to_dict() | facts_of(clients, sites, problem, solution) | {"client_names": clients.names}
    )
    click.echo(json.dumps(fields | ({"curve": _points_of(curve, problem)} if curve else {})))
