"""Problems, distances, solutions and the kernels that solvers share."""
