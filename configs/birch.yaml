# Large planar sets at their published p: the BIRCH instances, and the towns of Sweden.
name: birch
title: "Large planar sets"
report: optima
datasets: [birch]
k: published
given: features
threads: 2
solvers:
  - {method: auto, time_limit: 30}
