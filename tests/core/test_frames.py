"""pandas, polars and Arrow give the same answers, and labels are matched."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from tests.support import INPUTS
from vnskmed import DoubtWarning, InputError, KMedoids, locate, solve

NUMBERS = pd.DataFrame(np.random.default_rng(0).random((7, 3)), columns=["a", "b", "c"])
MIXED = NUMBERS.assign(kind=list("uvuvwwu"), code=[1, 2, 9, 1, 2, 9, 9])
LIBRARIES = [pa.Table.from_pandas, pl.from_pandas]


@pytest.mark.parametrize("convert", LIBRARIES)
@pytest.mark.parametrize(
    ("frame", "metric", "params"),
    [(NUMBERS, "euclidean", None), (NUMBERS, "dtw", None), (MIXED, "gower", {"categorical": ["code"]})],
)
def test_every_library_gives_the_same_cost(convert, frame, metric, params):
    cost = solve(frame, 2, metric=metric, metric_params=params).cost
    assert solve(convert(frame), 2, metric=metric, metric_params=params).cost == cost
    assert KMedoids(2, metric=metric, metric_params=params).fit(convert(frame)).inertia_ == cost


@pytest.mark.parametrize("convert", LIBRARIES)
def test_longitude_first_is_noticed(convert):
    with pytest.raises(InputError, match="latitude"):
        solve(convert(NUMBERS[["a", "b"]].set_axis(["lon", "lat"], axis=1)), 2, metric="haversine")


@pytest.mark.parametrize("convert", [pa.array, pl.Series])
def test_a_column_of_strings(convert):
    assert solve(convert(["stone", "store", "planet"]), 2, metric="levenshtein").cost == 1


def test_an_enum_keeps_its_order():
    grades, levels = list("lmhhlmh"), list("lmh")
    ordered = NUMBERS.assign(grade=pd.Categorical(grades, levels, ordered=True))
    frame = pl.from_pandas(NUMBERS).with_columns(grade=pl.Series(grades, dtype=pl.Enum(levels)))
    assert solve(frame, 2, metric="gower").cost == solve(ordered, 2, metric="gower").cost


def test_a_series_of_vectors():
    vectors = pd.Series(list(NUMBERS.to_numpy()))
    assert solve(vectors, 2).cost == KMedoids(2).fit(vectors).inertia_ == solve(NUMBERS, 2).cost


def test_pandas_own_missing_value():
    gappy = NUMBERS.mask(NUMBERS < 0.1)
    assert (
        solve(gappy.astype("Float64"), 2, metric="nan_euclidean").cost
        == solve(gappy, 2, metric="nan_euclidean").cost
    )


def test_weights_are_matched_by_label():
    costs = pd.read_csv(INPUTS / "layouts/clinics.csv", index_col=0)
    weights = pd.read_csv(INPUTS / "layouts/clinics_weights.csv", index_col=0).visits
    assert locate(costs, 2, weights=weights).cost == 17_005
    assert locate(costs.reset_index(drop=True), 2, weights=weights).cost == 16_513
    with pytest.warns(DoubtWarning, match="by position"):
        model = KMedoids(2).fit(costs, sample_weight=weights)
    assert model.inertia_ == solve(costs, 2, weights=weights.to_numpy()).cost
