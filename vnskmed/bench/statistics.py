"""The paper's statistics, and the significance tests that it lacks."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from vnskmed.bench.published import UNSOLVED_IN_PAPER
from vnskmed.runtime import Floats

# Each statistic: the column of `Run.frame` and how it is summed up.
DEFINITIONS = {
    "optimal": ("optimal", "mean"),
    "optimal, all": ("optimal", "mean"),
    "winner": ("winner", "mean"),
    "median gap": ("gap", "median"),
    "mean gap": ("gap", "mean"),
    "mean seconds": ("seconds", "mean"),
    "median seconds": ("seconds", "median"),
}
# Mean gaps that agree to this many decimals of a percent are ties, not rounding noise to be ranked.
TIE_DECIMALS = 7


def counted(frame: pd.DataFrame, statistic: str) -> pd.DataFrame:
    return frame[~frame.dataset.isin(UNSOLVED_IN_PAPER)] if statistic == "optimal" else frame


def rounded_as_in_paper(frame: pd.DataFrame) -> pd.DataFrame:
    """Only with each gap rounded first do all 48 deterministic cells of Table V come out as printed."""
    return frame.assign(gap=frame.gap.round(1))


def summarise(frame: pd.DataFrame, statistic: str, by: tuple[str, ...] = ("label", "k")) -> pd.Series:
    column, how = DEFINITIONS[statistic]
    return counted(frame, statistic).groupby(list(by), sort=False)[column].agg(how)


def stability(frame: pd.DataFrame) -> pd.DataFrame:
    """Table VII. Repeat 0 is Experiment I's run; the others are Experiment II's."""
    by = ["label", "dataset", "k"]
    later = frame[frame.repeat > 0].groupby(by, sort=False).objective
    table = later.agg(["min", "mean", "median", "max"])
    table.insert(0, "best", frame[frame.repeat == 0].groupby(by).objective.min())
    return table.assign(cv_percent=100 * later.std() / later.mean())


def holm(p_values: Floats) -> Floats:
    """Holm's step-down correction (Scandinavian Journal of Statistics 6, 1979)."""
    order, adjusted = np.argsort(p_values, kind="stable"), np.empty(len(p_values))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)))
    return adjusted


class Significance(NamedTuple):
    datasets: int
    friedman: tuple[float, float] | None  # Statistic and p.
    solvers: pd.DataFrame  # Mean rank; better, equal and worse than the control; p and Holm's p.


def significance(frame: pd.DataFrame, control: str) -> Significance:
    """As in Demšar (JMLR 7, 2006). A data set is one block, since its cases are not independent."""
    from scipy import stats

    cases = frame.pivot_table(index=["dataset", "k"], columns="label", values="gap", sort=False).dropna()
    gaps = cases.groupby("dataset").mean().round(TIE_DECIMALS)
    differences = gaps.drop(columns=control).sub(gaps[control], axis=0).round(TIE_DECIMALS)
    p_values = np.array(
        [stats.wilcoxon(own[own != 0]).pvalue if own.any() else 1.0 for _, own in differences.items()]
    )
    solvers = pd.DataFrame(
        {
            "better": (differences < 0).sum(),
            "equal": (differences == 0).sum(),
            "worse": (differences > 0).sum(),
            "p": p_values,
            "holm": holm(p_values),
        }
    ).reindex(gaps.columns)
    testable = gaps.shape[1] > 2 and differences.any(axis=None)
    friedman = tuple(stats.friedmanchisquare(*gaps.to_numpy().T)) if testable else None
    return Significance(len(gaps), friedman, solvers.assign(rank=gaps.rank(axis=1).mean()))
