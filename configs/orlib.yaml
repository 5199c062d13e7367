# Beasley's 40 p-median graphs, each at its own p. `make peers` installs pbp-pmedian, another exact solver.
name: orlib
title: "OR-Library's p-median problems"
report: optima
datasets: [orlib]
k: published
control: fasterpam
solvers:
  - fasterpam
  - {name: fasterpam-best-of-10, method: fasterpam, options: {restarts: 10}}
  - vns
  - {method: exact, time_limit: 60}
  - {method: pbp-pmedian, time_limit: 5}
