"""Branch and bound: one tree, over the plain relaxation or the one with knapsacks. See docs/proof.md."""
