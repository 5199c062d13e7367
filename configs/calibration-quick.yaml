# A corner of the calibration grid that holds the paper's setting. WDBC needs no download.
name: calibration-quick
title: "Calibration of VNSKMED, on a small grid"
report: calibration
datasets: [2-FACE, BUPA, WDBC]
k: 3-5
repeats: 2
solvers:
  - method: vnskmed
    grid:
      v_max: [2, 3]
      max_iter: [5, 10]
      shake_neighbours: [5, 10]
      search_neighbours: [10, 30]
