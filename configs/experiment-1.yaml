# The paper's Experiment I: Tables IV to VI and Fig. 5.
name: experiment-1
title: "Experiment I: the paper's comparison"
report: comparison
datasets: [paper]
k: 2-7
solvers:
  # The paper's
  - vnskmed
  - mip
  - brkga-2015
  - clara
  - {name: fastclara-as-scored, method: fastclara, score: labels}
  - {name: fastclarans-as-scored, method: fastclarans, options: {omit_own_saving: true}, score: labels}
  - fastpam
  - hka
  - pam
  - park
  - rank
  # With no row in the paper
  - brkga
  - fastclara
  - fastclarans
  - vnskmed-text
  - fasterpam
  - {name: fasterpam-best-of-10, method: fasterpam, options: {restarts: 10}}
  - vns
  - exact
