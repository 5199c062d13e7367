# The paper's Experiment I: Tables IV to VI and Fig. 5.
name: experiment-1
report: comparison
datasets: [paper]
k: 2-7
solvers:
  # The paper's
  - vnskmed
  - mip
  - brkga
  - clara
  - fastclara
  - fastclarans
  - fastpam
  - hka
  - pam
  - park
  - rank
  # Not in the paper
  - vnskmed-text
  - fasterpam
  - vns
  - exact
