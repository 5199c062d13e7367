# Each part of vns switched off in turn, at its default effort.
name: vns-ablation
title: "What each part of vns adds"
report: ablation
datasets: [paper]
k: 2-7
repeats: 3
solvers:
  - vns
  - {name: no relinking, method: vns, options: {relink: false}}
  - {name: near shakes only, method: vns, options: {far_share: 0}}
  - {name: far shakes only, method: vns, options: {far_share: 1}}
  - exact
