"""Writes shops.csv: 60 made-up shops of three kinds."""

import csv
from pathlib import Path

import numpy as np

# Floor space (100 m²), daily visitors (100s), mean basket, and the usual setting.
KINDS = [((2, 9, 4), "station"), ((8, 5, 14), "high street"), ((19, 11, 24), "retail park")]

rng = np.random.default_rng(0)
with Path(__file__).with_name("shops.csv").open("w", newline="") as file:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["shop", "setting", "floor_space", "visitors", "basket"])
    for number in range(1, 61):
        centre, setting = KINDS[rng.integers(len(KINDS))]
        if rng.random() < 0.15:
            setting = KINDS[rng.integers(len(KINDS))][1]
        writer.writerow([f"S{number:02}", setting, *(centre * rng.lognormal(0, 0.16, 3)).round(1)])
