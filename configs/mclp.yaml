# Maximal covering, against the best known values. The cost is the weight left uncovered.
name: mclp
title: "Maximal covering"
report: optima
datasets: [mclp]
k: published
given: features
time_limits: {NewYork: 60, SanFrancisco: 60}
solvers: [auto]
