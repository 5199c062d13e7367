# Experiment I's random solvers on five further seeds. `vnskmed check` takes its tolerances from their spread.
name: seed-spread
title: "The spread between seeds"
report: spread
datasets: [paper]
k: 2-7
seed: 1
repeats: 5
solvers:
  - vnskmed
  - brkga-2015
  - {name: fastclara-as-scored, method: fastclara, score: labels}
  - {name: fastclarans-as-scored, method: fastclarans, options: {omit_own_saving: true}, score: labels}
  - hka
  - rank
  - brkga
  - fastclara
  - fastclarans
  - vnskmed-text
  - fasterpam
  - vns
  - auto
  - exact
