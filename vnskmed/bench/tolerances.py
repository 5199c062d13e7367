"""How far a random solver's cell may lie from the published one, measured over seeds."""

import numpy as np
import pandas as pd

from vnskmed.bench.statistics import DEFINITIONS, counted, rounded_as_in_paper
from vnskmed.runtime.shipped import shipped

CHECKED = ("optimal", "median gap", "mean gap")
RESAMPLES = 2000
# The published cell is one draw and ours another, so their difference has √2 times the spread of either.
DEVIATIONS = 3 * np.sqrt(2)
# The smallest visible change: one data set of 48 in a rate, and the last printed digit in a gap.
RESOLUTION = {"optimal": 100 / 48 + 0.05, "median gap": 0.05, "mean gap": 0.05}


def measure(frame: pd.DataFrame) -> pd.DataFrame:
    """Each cell's mean and standard deviation over seeds, and its tolerance.

    Data sets are solved independently, so one seed drawn for each makes another possible run. Resampling
    so gives a far steadier spread than the few whole runs would.
    """
    rng, rows = np.random.default_rng(0), []
    for statistic in CHECKED:
        column, how = DEFINITIONS[statistic]
        for (solver, k), cell in counted(rounded_as_in_paper(frame), statistic).groupby(
            ["label", "k"], sort=False
        ):
            values = cell.pivot(index="dataset", columns="repeat", values=column).to_numpy()
            datasets, seeds = values.shape
            picks = (rng.random((RESAMPLES, datasets)) * seeds).astype(int)
            draws = getattr(np, how)(values[np.arange(datasets), picks], axis=1)
            spread = draws.std() * np.sqrt(seeds / max(1, seeds - 1))
            rows.append(
                (solver, statistic, k, draws.mean(), spread, DEVIATIONS * spread + RESOLUTION[statistic])
            )
    return pd.DataFrame(rows, columns=["solver", "statistic", "k", "mean", "deviation", "tolerance"])


def stored() -> pd.DataFrame:
    """`measure` of results/seed-spread, which `make tables` copies to where a wheel ships it."""
    return pd.read_csv(shipped("experiments/tolerances.csv")).set_index(["solver", "statistic", "k"])
