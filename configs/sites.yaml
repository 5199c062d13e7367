# 2,000 weighted clients and 200 sites, against spopt. It needs `make peers`.
name: sites
title: "Choosing sites"
report: speed
datasets: [even-2k, towns-2k]
k: published
control: spopt
solvers:
  - {method: spopt, time_limit: 900}
  - auto
