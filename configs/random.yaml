# 64 cases drawn at random by experiments/draw_cases.py, with the seed 2. The solver was tuned on those of seed 1.
# S is the time of FasterPAM on 5,000 random rows, with its matrix and the labelling of all rows.
name: random
title: "Large cases of every kind, drawn at random"
report: speed
datasets: [random]
k: published
given: features
threads: 2
control: fasterpam-sample
solvers:
  - {method: fasterpam-sample, options: {label: true}}
  - {name: auto in 2 S, method: auto, time_factor: 2}
  - {name: auto in 4 S, method: auto, time_factor: 4}
  - auto
