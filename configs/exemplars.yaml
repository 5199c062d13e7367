# A cost for each medoid in place of k, against affinity propagation.
name: exemplars
title: "Exemplars"
report: speed
datasets: [exemplars]
k: published
given: features
control: affinity-propagation
solvers: [affinity-propagation, auto]
