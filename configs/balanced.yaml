# 10,000 rows in 20 clusters of one size, against k-means-constrained. It needs `make peers`.
name: balanced
title: "Clusters of equal size"
report: speed
datasets: [balanced]
k: published
given: features
threads: 2
control: kmeans-constrained
solvers:
  - {method: kmeans-constrained, time_limit: 600}
  - auto
