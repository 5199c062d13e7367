"""Figures of a comparison, as SVG that is the same byte for byte on every rebuild."""

import io
import warnings
from typing import Any, NamedTuple

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from vnskmed.bench.results import Run
from vnskmed.bench.statistics import summarise

STYLE = {
    "svg.hashsalt": "vnskmed",
    "svg.fonttype": "none",
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "font.sans-serif": ["DejaVu Sans", "Arial"],
}
MARKERS = "osD^vPX*<>hp"
# Gaps below this are drawn at it, since a logarithmic axis has no zero.
SMALLEST_GAP = 1e-4
GOOD_ENOUGH_GAP = 0.1
SIDES = {
    (1, 0): {"ha": "left", "va": "center"},
    (-1, 0): {"ha": "right", "va": "center"},
    (0, 1): {"ha": "center", "va": "bottom"},
    (0, -1): {"ha": "center", "va": "top"},
}


class Drawing(NamedTuple):
    slug: str
    title: str
    note: str
    svg: str


def figures_of(run: Run) -> list[Drawing]:
    if run.config.report != "comparison" or run.frame.objective.isna().all():
        return []
    plans = (
        (
            "figure-5",
            "Fig. 5. Winner rate",
            "The share of data sets on which a solver equals the best of any.",
            _winner_rate,
        ),
        (
            "quality-time",
            "Quality against time",
            "Lower left is better. The line joins solvers that no other beats on both.",
            _quality_time,
        ),
        (
            "profiles",
            "Performance profiles",
            "After Dolan and Moré (Mathematical Programming 91, 2002). Higher is better.",
            _profiles,
        ),
    )
    drawings = []
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing"
        )  # The browser draws the text, with its own fonts.
        for slug, title, note, draw in plans:
            figure, text = Figure(figsize=(10, 5.2), layout="constrained"), io.StringIO()
            draw(figure, run)
            figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
            drawings.append(Drawing(slug, title, f"{note} {run.coverage}", text.getvalue()))
    return drawings


def _look(run: Run, label: str) -> dict[str, Any]:
    position = run.labels.index(label)
    colour = mpl.colormaps["tab10"](position % 10)
    style = ("-", "--", ":")[position // 10 % 3]
    return {"color": colour, "linestyle": style, "marker": MARKERS[position % len(MARKERS)]}


def _legend(figure: Figure, handles: list[Any], labels: list[str]) -> None:
    figure.legend(handles, labels, loc="outside right center", frameon=False, handlelength=3)


def _log_axis(axis: Any) -> None:
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(lambda value, _: "")


def _winner_rate(figure: Figure, run: Run) -> None:
    axes, rates = figure.subplots(), summarise(run.frame, "winner")
    lines = [axes.plot(rates[label].sort_index(), **_look(run, label), alpha=0.85)[0] for label in run.labels]
    axes.set(xlabel="k", ylabel="Winner rate (%)", xticks=sorted(set(run.frame.k)), ylim=(-3, 103))
    _legend(figure, lines, run.labels)


def _quality_time(figure: Figure, run: Run) -> None:
    axes = figure.subplots()
    means = run.frame.groupby("label", sort=False)[["seconds", "gap"]].mean().dropna()
    means = means.clip(lower=[1e-6, SMALLEST_GAP], axis=1)
    by_time = means.sort_values("seconds")
    front = by_time[by_time.gap < by_time.gap.cummin().shift(fill_value=np.inf)]
    axes.plot(front.seconds, front.gap, color="#bbbbbb", drawstyle="steps-post")
    axes.set(xscale="log", yscale="log", xlabel="Mean seconds a case")
    axes.set_ylabel(f"Mean gap (%); {SMALLEST_GAP:g} stands for that or less")
    axes.margins(0.1)
    for label, point in means.iterrows():
        axes.plot(*point, **_look(run, label), markersize=9)
    _name_points(axes, by_time)
    _log_axis(axes.xaxis)
    _log_axis(axes.yaxis)


def _name_points(axes: Any, points: Any) -> None:
    """Put each name on the first side of its point that is free. Sizes are shares of the axes."""
    logarithms = np.log10(points.to_numpy())
    spots = logarithms / (1.2 * np.maximum(np.ptp(logarithms, axis=0), 1e-9))
    taken = [(spot, np.array([0.008, 0.014])) for spot in spots]
    for (label, point), spot in zip(points.iterrows(), spots, strict=True):
        half = np.array([0.0045 * len(label), 0.017])
        centres = {side: spot + np.array(side) * (half + np.array([0.01, 0.016])) for side in SIDES}
        side = min(
            SIDES,
            key=lambda side: sum((np.abs(centres[side] - at) < half + size).all() for at, size in taken),
        )
        taken.append((centres[side], half))
        axes.annotate(
            label, tuple(point), (7 * side[0], 6 * side[1]), textcoords="offset points", **SIDES[side]
        )


def _profiles(figure: Figure, run: Run) -> None:
    quality, speed = figure.subplots(1, 2, sharey=True)
    frame = run.frame
    seconds = frame.seconds.where(frame.gap <= GOOD_ENOUGH_GAP).clip(lower=1e-6)
    ratios = seconds / seconds.groupby([frame.dataset, frame.k, frame.repeat]).transform("min")
    for axes, values, lowest in ((quality, frame.gap, SMALLEST_GAP), (speed, ratios, 1.0)):
        highest = max(10 * lowest, values[np.isfinite(values)].max())
        grid = np.geomspace(lowest, highest, 120)
        for label in run.labels:
            shares = 100 * (values[frame.label == label].to_numpy()[:, None] <= grid).mean(axis=0)
            axes.plot(grid, shares, **_look(run, label), markevery=15, markersize=4, drawstyle="steps-post")
        axes.set_xscale("log")
        _log_axis(axes.xaxis)
    quality.set(xlabel="Gap at most (%)", ylabel="Cases (%)", title="Quality", ylim=(-3, 103))
    speed.set(
        xlabel="Time at most, as a multiple of the fastest", title=f"Time to come within {GOOD_ENOUGH_GAP}%"
    )
    _legend(figure, list(quality.lines), run.labels)
