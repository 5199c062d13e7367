# Location with opening costs, in which the costs choose k, against the published optima.
name: uflp
title: "Facility location with opening costs"
report: optima
datasets: [uflp]
k: published
given: features
time_limits: {"M*": 60}
solvers: [auto]
