# Maximal covering in São José dos Campos, against SciPy's MILP on the usual model.
name: covering
title: "Covering against a MILP solver"
report: speed
datasets: [SJC324, SJC500, SJC818]
k: published
given: features
control: scipy-covering
solvers: [scipy-covering, auto]
