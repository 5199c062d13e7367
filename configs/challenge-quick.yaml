# A part of the challenge, whose rows compare with it: k = 30, on the first two sets of each collection.
name: challenge-quick
title: "The challenge, in part"
datasets: [A1, AGGREGATION, rl1304, fl1400, digits, abalone, colours, towns]
k: 30
given: features
time_limits: {A1: 4, abalone: 4, colours: 10, towns: 10, "*": 1}
solvers:
  - fasterpam-once
  - fasterpam-restarts
  - fasterpam-sample
  - onebatchpam
  - banditpam
  - kmeans-nearest
  - vnskmed
  - auto
