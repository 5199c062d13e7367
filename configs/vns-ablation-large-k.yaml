# As vns-ablation, for large k, where the search works on regions.
name: vns-ablation-large-k
title: "What each part of vns adds at large k"
report: ablation
datasets: [rl1304, fl1400]
k: published
repeats: 3
solvers:
  - vns
  - {name: no relinking, method: vns, options: {relink: false}}
  - {name: near shakes only, method: vns, options: {far_share: 0}}
  - {name: far shakes only, method: vns, options: {far_share: 1}}
