"""Branch and bound: one tree, over the plain or the knapsack relaxation. See docs/explanations/proof.md."""
