# Experiment I's random solvers on five further seeds. `vnskmed check` takes its tolerances from their spread.
name: seed-spread
report: spread
datasets: [paper]
k: 2-7
seed: 1
repeats: 5
solvers: [vnskmed, brkga, fastclara, fastclarans, hka, rank, exact]
