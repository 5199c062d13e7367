# 100,000 weighted clients and 1,000 sites, given as coordinates. No peer takes so many.
name: many-sites
title: "Choosing sites for many clients"
report: speed
datasets: [even-100k, towns-100k]
k: published
given: features
threads: 2
control: auto
solvers:
  - auto
  - {name: auto in 5 s, method: auto, time_limit: 5}
