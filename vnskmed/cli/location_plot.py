"""What `vnskmed locate --plot` draws."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from vnskmed.cli.clustering_plot import MOST_NAMES, MOST_POINTS
from vnskmed.cli.console import printable
from vnskmed.cli.plotting import cluster_colours, saved_figure
from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.metrics.haversine import coordinate_of
from vnskmed.core.problem import Problem
from vnskmed.core.solution import Solution
from vnskmed.files.reading import Reading

# A layout from costs looks at about this many sites.
LAYOUT_SITES = 300


def draw(path: Path, served: Reading, serving: Reading, problem: Problem, solution: Solution) -> None:
    with saved_figure(path, 8, 7) as figure:
        _draw_map(figure.subplots(), served, serving, problem, solution)


def _draw_map(axes: Any, served: Reading, serving: Reading, problem: Problem, solution: Solution) -> None:
    shown, k = np.sort(np.random.default_rng(0).permutation(problem.n)[:MOST_POINTS]), len(solution.medoids)
    title = f"{k:,} of {problem.n_candidates:,} sites for {problem.n:,} clients"
    if len(served.used) == 2:
        columns = served.used
        on_globe = hasattr(served.metric, "radius")
        across = -1 if on_globe or coordinate_of(columns[0].name) == "latitude" else 1
        clients, sites = (
            np.column_stack([each.values for each in side.used[::across]]) for side in (served, serving)
        )
        clients, names = clients[shown], [printable(each.name) for each in columns[::across]]
        stretch = 1 / max(0.1, np.cos(np.radians(clients[:, 1].mean()))) if on_globe else 1
        axes.set(xlabel=names[0], ylabel=names[1])
    else:
        (clients, sites), stretch = _layout(problem, shown), 1
        axes.set(xticks=[], yticks=[], xlabel="Places are estimated from the costs")
    colours, labels, opened = cluster_colours(k), solution.labels[shown], sites[solution.medoids]
    trips = np.stack([clients, opened[labels]], axis=1)
    axes.add_collection(LineCollection(list(trips), colors=colours[labels], linewidths=0.5, alpha=0.4))
    axes.scatter(*clients.T, c=colours[labels], s=float(np.clip(4000 / len(shown), 3, 24)), linewidths=0)
    if serving.values is not served.values:
        closed = np.delete(sites, solution.medoids, axis=0)[:MOST_POINTS]
        axes.scatter(*closed.T, marker="s", s=16, facecolors="none", edgecolors="grey", linewidths=0.7)
    axes.scatter(
        *opened.T, c=colours, marker="*", s=280 if k <= MOST_NAMES else 70, edgecolors="black", zorder=3
    )
    for site in solution.medoids if k <= MOST_NAMES else []:
        name = printable(serving.id.text(site))[:30] if serving.id else f"site {site}"
        backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
        axes.annotate(name, sites[site], (8, 8), textcoords="offset points", bbox=backing)
    axes.set_aspect(stretch, adjustable="datalim")
    axes.set_title(title + (f" ({len(shown):,} are drawn)" if len(shown) < problem.n else ""))


def _layout(problem: Problem, clients: Ints) -> tuple[Floats, Floats]:
    """Clients by the principal components of their squared costs, and each site by its cheapest clients."""
    m = problem.n_candidates
    rows = problem.distances.between(np.arange(0, m, 1 + m // LAYOUT_SITES), clients)
    largest = rows[np.isfinite(rows)].max(initial=0) or 1.0
    squares = np.minimum(rows / largest, 1.5) ** 2
    squares = squares - squares.mean(axis=0)
    vectors = np.linalg.svd((squares - squares.mean(axis=1, keepdims=True)).T, full_matrices=False)[0]
    points = np.zeros((len(clients), 2))
    points[:, : vectors.shape[1]] = vectors[:, :2]
    blocks = np.array_split(np.arange(m), 1 + m // LAYOUT_SITES)
    cheapest = np.concatenate(
        [problem.distances.between(block, clients).argsort(axis=1)[:, :2] for block in blocks]
    )
    return points, points[cheapest].mean(axis=1)
