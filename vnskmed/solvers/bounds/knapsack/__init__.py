"""The relaxation under limits, in which each candidate solves a knapsack."""
