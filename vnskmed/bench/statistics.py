"""The paper's statistics, and the significance tests that it lacks."""

import itertools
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
SIGNIFICANCE_LEVEL = 0.05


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


def gaps_by_dataset(frame: pd.DataFrame) -> pd.DataFrame:
    """Each solver's mean gap on each data set. A case without an answer makes it worse than any other.

    So one solver's failure takes no data set from the tests of the others.
    """
    answered = frame[frame.gap.notna().groupby([frame.dataset, frame.k]).transform("any")]
    gaps = (
        answered.assign(gap=answered.gap.fillna(np.inf)).groupby(["dataset", "label"], sort=False).gap.mean()
    )
    table = gaps.unstack().reindex(index=answered.dataset.unique(), columns=frame.label.unique()).dropna()
    return table.round(TIE_DECIMALS)


def _differences(gaps: pd.DataFrame, other: str) -> pd.DataFrame:
    """Two failures tie, and one is a larger difference than any between answers."""
    finite = gaps.clip(upper=2 * gaps[np.isfinite(gaps)].max(axis=None) + 1)
    return finite.sub(finite[other], axis=0).round(TIE_DECIMALS)


def _wilcoxon(differences: pd.Series) -> float:
    from scipy import stats

    return stats.wilcoxon(differences[differences != 0]).pvalue if differences.any() else 1.0


def significance(frame: pd.DataFrame, control: str) -> Significance:
    """As in Demšar (JMLR 7, 2006). A data set is one block, since its cases are not independent."""
    from scipy import stats

    gaps = gaps_by_dataset(frame)
    differences = _differences(gaps, control).drop(columns=control)
    p_values = np.array([_wilcoxon(own) for _, own in differences.items()])
    counts = {
        "better": (differences < 0).sum(),
        "equal": (differences == 0).sum(),
        "worse": (differences > 0).sum(),
    }
    solvers = pd.DataFrame(counts | {"p": p_values, "holm": holm(p_values)}).reindex(gaps.columns)
    ranks = gaps.rank(axis=1)
    testable = gaps.shape[1] > 2 and differences.any(axis=None)
    friedman = tuple(stats.friedmanchisquare(*ranks.to_numpy().T)) if testable else None
    return Significance(len(gaps), friedman, solvers.assign(rank=ranks.mean()))


def all_pairs(gaps: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """The mean ranks, best first, and Wilcoxon's p for every pair, with Holm's correction over all pairs.

    Benavoli, Corani and Mangili (JMLR 17, 2016) show why this should replace the test on mean ranks.
    """
    ranks = gaps.rank(axis=1).mean().sort_values(kind="stable")
    differences = {label: _differences(gaps, label) for label in ranks.index}
    pairs = list(itertools.combinations(ranks.index, 2))
    p_values = pd.DataFrame(np.nan, ranks.index, ranks.index)
    for (one, other), p in zip(
        pairs, holm(np.array([_wilcoxon(differences[a][b]) for a, b in pairs])), strict=True
    ):
        p_values.loc[one, other] = p_values.loc[other, one] = p
    return ranks, p_values


def cliques(p_values: pd.DataFrame) -> list[tuple[int, int]]:
    """The first and last position of each longest stretch of solvers in which no pair differs."""
    differ = (p_values < SIGNIFICANCE_LEVEL).to_numpy()
    found: list[tuple[int, int]] = []
    for first in range(len(differ)):
        last = max(
            end for end in range(first, len(differ)) if not differ[first : end + 1, first : end + 1].any()
        )
        if last > max(first, found[-1][1] if found else 0):
            found.append((first, last))
    return found
