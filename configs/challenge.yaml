# Cases that tell modern solvers apart. `make peers` installs the peers and three of the field sets.
#
# The rule: the paper's sets that have ten rows a cluster at k = 50, and all of tsplib, field and large.
# Every solver starts from the features, on one thread. It has 1 s for up to 2,000 rows, 4 s for up to 20,000,
# and 10 s for more.
name: challenge
title: "The challenge: k-medoids solvers under one time limit"
datasets: [
  A1, AGGREGATION, BANKNOTE, BROKEN-RING, CHART, CONCRETE-DATA, DOWJONES, FORESTFIRES, GAMMA400, GAUSS9,
  INDIAN, NUMBERS2, PIB-MINAS, PRIMA-INDIANS, SPRDESP, SYNTHETICCONTROL, TRIPADVISOR, UNIFORM700, VOWEL2,
  WAVEFORM21, WDBC, YEAST, tsplib, field, large]
k: [10, 30, 50]
given: features
time_limits: {
  A1: 4, WAVEFORM21: 4, d2103: 4, pcb3038: 4, fl3795: 4, rl5934: 4, usa13509: 4, abalone: 4, mnist: 4,
  words-8k: 4, beans: 4, letter: 4, words: 10, colours: 10, towns: 10, records: 10, mixed: 10,
  fingerprints: 10, texts: 10, embeddings: 10, "*": 1}
solvers:
  - fasterpam-once
  - fasterpam-restarts
  - fasterpam-sample
  - onebatchpam
  - banditpam
  - kmeans-nearest
  - vnskmed
  - auto
