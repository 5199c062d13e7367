# Beasley's 40 p-median graphs, each at its own p.
name: orlib
title: "OR-Library's p-median problems"
report: optima
datasets: [orlib]
k: published
solvers:
  - fasterpam
  - vns
  - {method: exact, time_limit: 60}
