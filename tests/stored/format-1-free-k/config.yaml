name: free-k
report: optima
datasets: [cap71, cap72]
k: published
given: features
solvers: [auto, vns]
