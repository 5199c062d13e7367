# TSPLIB's point sets up to n = 5,934, at every p up to 500 that has a published value.
# usa13509 is in the catalogue too: add it with --datasets (its matrix takes 1.5 GB a worker).
name: tsplib
title: "TSPLIB's p-median problems"
report: optima
datasets: [rl1304, fl1400, pcb3038, fl3795, rl5934]
k: published
max_k: 500
solvers:
  - fasterpam
  - {method: vns, time_limit: 15}
  - {method: exact, time_limit: 15}
