datasets: [IRIS, WINE, WDBC]
k: 2-4
solvers:
  - {name: greedy, method: "my_solver:greedy", options: {tries: 50}}
  - vnskmed
  - exact
