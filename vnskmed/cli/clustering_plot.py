"""What `vnskmed cluster --plot` draws."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vnskmed.choose_k import Candidate
from vnskmed.cli.console import printable
from vnskmed.cli.plotting import cluster_colours, saved_figure
from vnskmed.files.reading import Reading
from vnskmed.model.problem import Problem
from vnskmed.runtime import Floats, Ints

MOST_POINTS = 5000
LANDMARKS = 400
MOST_NAMES = 20


def draw(path: Path, reading: Reading, problem: Problem, best: Candidate, curve: Sequence[Candidate]) -> None:
    layout: Any = [["clusters", "silhouettes", "cost"], ["clusters", "silhouettes", "means"]]
    layout, widths = (layout, [3, 2, 2.4]) if curve else ([layout[0][:2]], [3, 2])
    with saved_figure(path, 2.1 * sum(widths), 4.8) as figure:
        axes = figure.subplot_mosaic(layout, width_ratios=widths)
        colours = cluster_colours(best.k)
        _draw_clusters(axes["clusters"], reading, problem, best, colours)
        _draw_silhouettes(axes["silhouettes"], best, colours)
        if curve:
            _draw_curve(axes["cost"], axes["means"], best, curve)


def _draw_curve(upper: Any, lower: Any, best: Candidate, curve: Sequence[Candidate]) -> None:
    """The cost, where people look for an elbow, above the mean silhouette. None becomes a gap in a line."""
    ks, style = [each.k for each in curve], {"color": "black", "marker": "o", "markersize": 3}
    upper.plot(ks, [each.solution.cost for each in curve], label="Cost", **style)
    if any(bounds := [each.solution.lower_bound or None for each in curve]):
        upper.plot(ks, bounds, "_:", color="tab:red", markersize=9, label="Lower bound")
        upper.legend(frameon=False)
    upper.set(ylabel="Cost", title=f"Chosen: k = {best.k}")
    lower.plot(ks, [each.silhouette and each.silhouette.mean for each in curve], **style)
    lower.set(xlabel="k", ylabel="Mean silhouette")
    lower.sharex(upper)
    lower.xaxis.get_major_locator().set_params(integer=True)
    for axes in (upper, lower):
        axes.axvline(best.k, color="grey", linestyle="--")


def _draw_clusters(axes: Any, reading: Reading, problem: Problem, best: Candidate, colours: Floats) -> None:
    solution, rng = best.solution, np.random.default_rng(0)
    objects = np.union1d(rng.permutation(problem.n)[:MOST_POINTS], solution.medoids)
    drawn, medoids = reading.of_some(objects), np.searchsorted(objects, solution.medoids)
    columns = drawn.axes or drawn.used
    plain = [column.values[drawn.rows] for column in columns] if len(columns) <= 2 else []
    if plain and not np.isnan(plain).any():
        points = np.column_stack([*plain, solution.labels[objects]])[:, :2]
        names = [*(printable(column.name) for column in columns), "Cluster"]
    else:
        points = _project(problem, objects, rng)
        names = ["First principal coordinate", "Second principal coordinate"]
    size = float(np.clip(4000 / len(objects), 3, 30))
    axes.scatter(*points.T, c=colours[solution.labels[objects]], s=size, alpha=0.7, linewidths=0)
    centres = points[medoids]
    axes.scatter(
        *centres.T, c=colours[:-1], marker="*", s=240 if best.k <= MOST_NAMES else 60, edgecolors="black"
    )
    for cluster, row in enumerate(drawn.rows[medoids] if best.k <= MOST_NAMES else []):
        number = reading.rows[solution.medoids[cluster]]
        name = printable(drawn.id.text(row))[:30] if drawn.id else f"row {number}"
        backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
        axes.annotate(name, centres[cluster], (8, 8), textcoords="offset points", bbox=backing)
    shown = f" ({len(objects):,} of {problem.n:,} rows)" if len(objects) < problem.n else ""
    shown += "; outliers in black" if sum(best.sizes) < problem.n else ""
    axes.set(xlabel=names[0], ylabel=names[1], title=f"{best.k} clusters and their medoids{shown}")


def _project(problem: Problem, objects: Ints, rng: np.random.Generator) -> Floats:
    """Classical scaling from landmarks (de Silva and Tenenbaum, 2004), which needs only distances."""
    landmarks = rng.permutation(len(objects))[:LANDMARKS]
    squared = problem.distances.between(objects[landmarks], objects) ** 2
    inner = (squared[:, landmarks] + squared[:, landmarks].T) / 2
    means = inner.mean(axis=0)
    values, vectors = np.linalg.eigh(-(inner - means - means[:, None] + means.mean()) / 2)
    points = np.zeros((len(objects), 2))
    for axis, (value, vector) in enumerate(zip(values[::-1][:2], vectors.T[::-1], strict=False)):
        if value > 1e-12 * values[-1] > 0:
            points[:, axis] = -(squared.T - means) @ vector / (2 * np.sqrt(value))
    return points


def _draw_silhouettes(axes: Any, best: Candidate, colours: Floats) -> None:
    widths = best.silhouette
    if widths is None:
        axes.set_axis_off()
        axes.text(0.5, 0.5, f"No silhouettes for k = {best.k}", ha="center")
        return
    labels, top, middles = best.solution.labels[widths.rows], 0, []
    for cluster in range(best.k):
        values = np.sort(widths.values[labels == cluster])[::-1]
        edges = top + np.arange(len(values) + 1)
        axes.stairs(values, edges, orientation="horizontal", fill=True, color=colours[cluster])
        middles.append(top + len(values) / 2)
        top += len(values) + len(labels) // (20 * best.k) + 1
    axes.axvline(widths.mean, color="black", linestyle="--", linewidth=1)
    ticks = middles if best.k <= MOST_NAMES else []
    axes.set_yticks(ticks, [str(cluster) for cluster in range(len(ticks))])
    title = f"Mean silhouette {widths.mean:.3f}"
    if widths.sampled:
        title += " (sampled)"
    axes.set(xlabel="Silhouette", ylabel="Cluster", title=title, ylim=(top, -1))
