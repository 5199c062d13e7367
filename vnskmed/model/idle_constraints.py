"""Constraints that cannot bind. Most often they are in another unit than the user thinks."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from vnskmed.distances.metrics.haversine import Haversine
from vnskmed.runtime import Doubt, Floats

if TYPE_CHECKING:
    from vnskmed.model.problem import Problem

# At most about this many distances are read to find the longest.
MOST_DISTANCES = 10**7
# Capacities seem to be in the weights' unit if the weights are this many times the demand, and would fit.
OTHER_UNIT = 5


def doubts_about_constraints(problem: "Problem", demand: Any, capacity: Any) -> Iterator[Doubt]:
    """`demand` and `capacity` are as given, since the problem drops limits that do not bind."""
    terms = problem.terms
    radii = {"cover": terms.cover, "max_distance": terms.max_distance}
    if not problem.has_sites:
        radii = {"outlier_distance": terms.unserved_cost}  # type: ignore[dict-item]
    for name, radius in radii.items():
        if radius is not None and radius < np.inf and (longest := _longest_if_within(problem, radius)):
            yield _of_radius(name, radius, longest, problem.distances.metric)
    if capacity is not None:
        yield from _of_capacities(problem, demand, np.broadcast_to(capacity, problem.n_candidates))


def _longest_if_within(problem: "Problem", radius: float) -> float | None:
    """The longest distance, unless it is beyond the radius.

    If only some candidates are read, their longest must be under half of it, as a margin for the others.
    """
    distances = problem.distances
    if distances.in_chunks or not (distances.is_stored or distances.metric.separates):
        return None
    step = 1 + problem.n * problem.n_candidates // MOST_DISTANCES
    candidates = np.arange(0, problem.n_candidates, step)
    longest = 0.0
    for block in filter(len, (candidates[:1], candidates[1:])):  # One candidate nearly always settles it.
        longest = max(longest, float(distances.between(block).max()))
        if longest > (radius if step == 1 else radius / 2):
            return None
    return longest


def _of_radius(name: str, radius: float, longest: float, metric: Any) -> Doubt:
    unit = "the unit of the distances"
    if isinstance(metric, Haversine):
        unit = "kilometres" if metric.radius > 1 else "radians, which are kilometres / 6371"
    return Doubt(
        f"The radius {radius:.10g} is beyond every distance (the longest is about {longest:.4g}), "
        "so it rules nothing out.",
        f"Give --{name.replace('_', '-')} in {unit}.",
        in_python=f"Give `{name}` in {unit}.",
    )


def _of_capacities(problem: "Problem", demand: Any, capacity: Floats) -> Iterator[Doubt]:
    total = problem.n if demand is None else float(np.broadcast_to(demand, problem.n).sum())
    weight = problem.weights.sum()
    if np.isinf(capacity).all():
        return
    if demand is None and capacity.sum() >= weight >= OTHER_UNIT * total:
        yield Doubt(
            f"Each client takes 1 of a capacity, so the demand is {total:,} in all. The capacities add up to "
            f"{capacity.sum():,.10g}, and seem to be in the unit of the weights.",
            "If so, pass --demand with the column of the weights.",
            in_python="If so, pass the weights as `demand` too.",
        )
    elif capacity.min() >= total:
        yield Doubt(
            f"Every site holds the whole demand of {total:,.10g}, so the capacities change nothing.",
            "Give them in the unit of --demand, which is 1 for each client by default.",
            in_python="Give them in the unit of `demand`, which is 1 for each client by default.",
        )
