# The paper's calibration: 192 settings, 20,160 runs.
name: calibration
title: "Calibration of VNSKMED"
report: calibration
datasets: [2-FACE, BROKEN-RING, BUPA, FORESTFIRES, GAUSS9, UNIFORM700, VOWEL2]
k: 3-5
repeats: 5
solvers:
  - method: vnskmed
    grid:
      v_max: [2, 3, 4, 5]
      max_iter: [5, 10, 15, 20]
      shake_neighbours: [5, 10, 15]
      search_neighbours: [10, 30, 50, 100]
