"""What `vnskmed cluster --plot` draws."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vnskmed.choose_k import Candidate
from vnskmed.cli.console import printable
from vnskmed.cli.plotting import cluster_colours, saved_figure
from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.problem import Problem
from vnskmed.files.reading import Reading

MOST_POINTS = 5000
LANDMARKS = 400
MOST_NAMES = 20


def draw(path: Path, reading: Reading, problem: Problem, best: Candidate, curve: Sequence[Candidate]) -> None:
    widths = [3, 2, 2][: 2 + bool(curve)]
    with saved_figure(path, 2.1 * sum(widths), 4.8) as figure:
        axes = figure.subplots(1, len(widths), width_ratios=widths)
        colours = cluster_colours(best.k)
        _draw_clusters(axes[0], reading, problem, best, colours)
        _draw_silhouettes(axes[1], best, colours)
        if curve:
            means = [each.silhouette.mean if each.silhouette else np.nan for each in curve]
            axes[2].plot([each.k for each in curve], means, marker="o", color="black")
            axes[2].axvline(best.k, color="grey", linestyle="--")
            axes[2].set(xlabel="k", ylabel="Mean silhouette", title=f"Chosen: k = {best.k}")
            axes[2].xaxis.get_major_locator().set_params(integer=True)


def _draw_clusters(axes: Any, reading: Reading, problem: Problem, best: Candidate, colours: Floats) -> None:
    solution, rng = best.solution, np.random.default_rng(0)
    objects = np.union1d(rng.permutation(problem.n)[:MOST_POINTS], solution.medoids)
    drawn, medoids = reading.of_some(objects), np.searchsorted(objects, solution.medoids)
    columns = drawn.used[::-1] if hasattr(reading.metric, "radius") else drawn.used  # Longitude runs across.
    plain = [column.values[drawn.rows] for column in columns] if len(columns) <= 2 else []
    if plain and not np.isnan(plain).any():
        points = np.column_stack([*plain, solution.labels[objects]])[:, :2]
        names = [*(printable(column.name) for column in columns), "Cluster"]
    else:
        points, names = (
            _project(problem, objects, rng),
            ["First principal coordinate", "Second principal coordinate"],
        )
    size = float(np.clip(4000 / len(objects), 3, 30))
    axes.scatter(*points.T, c=colours[solution.labels[objects]], s=size, alpha=0.7, linewidths=0)
    centres = points[medoids]
    axes.scatter(*centres.T, c=colours, marker="*", s=240 if best.k <= MOST_NAMES else 60, edgecolors="black")
    for cluster, row in enumerate(drawn.rows[medoids] if best.k <= MOST_NAMES else []):
        name = (
            printable(drawn.id.text(row))[:30]
            if drawn.id
            else f"row {reading.rows[solution.medoids[cluster]]}"
        )
        backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
        axes.annotate(name, centres[cluster], (8, 8), textcoords="offset points", bbox=backing)
    shown = f" ({len(objects):,} of {problem.n:,} rows)" if len(objects) < problem.n else ""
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
