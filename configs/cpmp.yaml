# The capacitated p-median sets, each at its own p, against the best known values.
name: cpmp
title: "Capacitated p-median problems"
report: optima
datasets: [cpmp]
k: published
given: features
time_limits: {"pmedcap1-*": 30, "SJC*": 60, "lin318*": 60, "*": 120}
solvers: [auto]
