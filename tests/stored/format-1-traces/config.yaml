name: traces
datasets: [IRIS]
k: 3
solvers:
  - {name: program, command: [sh, -c, "echo 0 1 2; sleep 0.1; echo 0 50 100"], time_limit: 5}
  - exact
