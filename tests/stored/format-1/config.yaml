name: format-1
datasets: [IRIS]
k: 3
solvers: [pam, exact]
