# Many vectors, against faiss's k-means with nearest rows, whose time is called F. It needs `make peers`.
name: vectors
title: "Many vectors"
report: speed
datasets: [words, vectors]
k: published
given: features
threads: 2
control: kmeans-nearest
solvers:
  - kmeans-nearest
  - {name: auto in F/2, method: auto, time_factor: 0.5}
  - {name: auto in 2 F, method: auto, time_factor: 2}
  - auto
