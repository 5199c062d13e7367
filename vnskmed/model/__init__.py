"""What the user states and gets back: options, the problem, its objective and constraints, the solution."""
