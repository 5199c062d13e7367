# The paper's Experiment II: Table VII. Repeat 0 has Experiment I's seed and gives the "best" column;
# the ten after it give the statistics.
name: experiment-2
title: "Experiment II: stability"
report: stability
datasets:
  [BANKNOTE, BROKEN-RING, BUPA, CONCRETE-DATA, FORESTFIRES, HABERMAN, IONOSPHERE, NEW-THYROID, NUMBERS2, WDBC]
k: 3-6
repeats: 11
solvers: [vnskmed]
