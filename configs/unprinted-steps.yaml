# What each step that the paper leaves unprinted adds to VNSKMED: alone, and when it alone is missing.
name: unprinted-steps
title: "The steps of VNSKMED that the paper does not print"
report: ablation
datasets: [paper]
k: 2-7
solvers:
  - {name: as printed, method: vnskmed-text}
  - {name: printed + best of 6, method: vnskmed-text, options: {runs: 6}}
  - name: printed + recentring
    method: vnskmed
    options: {runs: 1, far_shake: false, scaled_neighbourhoods: false, full_descent: false}
  - name: printed + far shake
    method: vnskmed
    options: {runs: 1, recentre: false, scaled_neighbourhoods: false, full_descent: false}
  - name: printed + scaled neighbourhoods
    method: vnskmed
    options: {runs: 1, recentre: false, far_shake: false, full_descent: false}
  - name: printed + full descent
    method: vnskmed
    options: {runs: 1, recentre: false, far_shake: false, scaled_neighbourhoods: false}
  - {name: as run, method: vnskmed}
  - {name: run without best of 6, method: vnskmed, options: {runs: 1}}
  - {name: run without recentring, method: vnskmed, options: {recentre: false}}
  - {name: run without far shake, method: vnskmed, options: {far_shake: false}}
  - {name: run without scaled neighbourhoods, method: vnskmed, options: {scaled_neighbourhoods: false}}
  - {name: run without full descent, method: vnskmed, options: {full_descent: false}}
  - {name: exact, method: exact}
