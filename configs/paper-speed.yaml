# The paper's 300 cases with the matrix given: our solvers' cost and time against those of other packages.
name: paper-speed
title: "Speed on the paper's cases"
report: speed
datasets: [paper]
k: 2-7
control: fasterpam
solvers:
  - fasterpam
  - {name: fasterpam-best-of-10, method: fasterpam, options: {restarts: 10}}
  - extra-alternate
  - {method: extra-pam, time_limit: 2}
  - vns
  - exact
  - auto
