# Real data of ordinary sizes, timed from the features. `make peers` installs the packages that hold two of them.
name: field
title: "Real data of ordinary sizes"
report: speed
datasets: [digits, abalone, mnist, words-8k, beans, letter]
k: [10, 30, 100]
given: features
control: fasterpam-once
solvers:
  - fasterpam-once
  - auto
