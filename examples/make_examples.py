"""Writes the larger example files. All their data is made up."""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
# Floor space (100 m²), daily visitors (100s), mean basket, and the usual setting.
SHOPS = [((2, 9, 4), "station"), ((8, 5, 14), "high street"), ((19, 11, 24), "retail park")]
# Age, monthly spend, and the usual plan and channel.
CUSTOMERS = [((24, 18), "prepaid", "app"), ((43, 85), "family", "web"), ((67, 32), "basic", "shop")]
# The latitude, longitude and number of districts of each town.
TOWNS = [(52.63, -1.13, 45), (52.77, -1.21, 22), (52.54, -1.37, 18), (52.72, -0.92, 15)]


def shops(rng):
    for number in range(1, 61):
        centre, setting = SHOPS[rng.integers(len(SHOPS))]
        if rng.random() < 0.15:
            setting = SHOPS[rng.integers(len(SHOPS))][1]
        yield f"S{number:02}", setting, *(centre * rng.lognormal(0, 0.16, 3)).round(1)


def customers(rng):
    for number in range(1, 305):
        kinds = rng.integers(len(CUSTOMERS), size=3)
        kinds[rng.random(3) < 0.85] = kinds[0]
        age, spend = CUSTOMERS[kinds[0]][0] * rng.lognormal(0, [0.12, 0.3])
        age = round(age) if rng.random() > 0.03 else None
        yield f"C{number:03}", age, round(spend), CUSTOMERS[kinds[1]][1], CUSTOMERS[kinds[2]][2]


def write(name, rows, columns):
    pd.DataFrame(list(rows), columns=columns.split(), dtype=object).to_csv(
        HERE / name, index=False, lineterminator="\n"
    )


write("shops.csv", shops(np.random.default_rng(0)), "shop setting floor_space visitors basket")
people = list(customers(np.random.default_rng(0)))
write("customers.csv", people[:300], "customer age spend plan channel")
write("new-customers.csv", people[300:], "customer age spend plan channel")

rng = np.random.default_rng(0)
places = np.vstack([rng.normal(town[:2], [0.03, 0.05], (town[2], 2)) for town in TOWNS]).round(4)
districts = ((f"D{at:03}", *place, int(rng.lognormal(7, 0.6))) for at, place in enumerate(places, 1))
write("districts.csv", districts, "district lat lon residents")
plots = (rng.permutation(places)[:20] + rng.normal(0, 0.01, (20, 2))).round(4)
write("plots.csv", ((f"Plot {chr(65 + at)}", *place) for at, place in enumerate(plots)), "plot lat lon")
