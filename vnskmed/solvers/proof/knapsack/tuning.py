"""Every number that tunes the bound under limits, with its reason. None of them affects what is true."""

# A knapsack is solved on a grid of at most this many steps, and only if so few items are in doubt.
GRID, MOST_DOUBTFUL = 1024, 48
# For unit demands in clusters of this size or more, pricing looks for the price in at most so many passes.
SEARCHED_PRICE_FROM, PRICE_PASSES = 100, 12
# A price is good enough once its set is within this share of the right size. The error goes by its square.
PRICE_PRECISION = 0.02
# A candidate's list in the working set is this many clusters long, plus so many objects.
LISTED_CLUSTERS, LISTED_MORE = 2.5, 20
# The working set has all candidates while its lists hold this many pairs, and else so many a cluster.
WORKING_PAIRS, WORKING_PER_CLUSTER = 500_000, 16
# Steps of ascent in a round at the root, and at any other node.
ROOT_STEPS, NODE_STEPS = 250, 30
# The step factor at the root, and the least that a round or a node starts with.
FIRST_STEP, SMALLEST_STEP, SMALLEST_NODE_STEP = 0.1, 0.003, 0.1
# In a round at the root, a multiplier may at first move by this share of its range, since the lists end
# somewhere. That doubles if pricing confirms the first share of the gain, and halves below the second.
TRUST_REGION, CONFIRMED, REFUTED = 0.08, 0.85, 0.0
# Ascent at the root ends once so many rounds closed less than this share of the gap. Likewise at a node.
ROOT_ROUNDS, ROOT_PROGRESS = 3, 0.03
NODE_PROGRESS = 0.15
# The relaxation's solution is rounded once the gap is below this share. Before, the search knows better.
ROUNDING_GAP = 0.15
# A step aims past the goal by at most this many gaps. With more, ties leave a tiny gap that no step closes.
MOST_OVERSHOOT = 3
# An object with one candidate left has its multiplier raised by this many gaps, so that it is served.
FORCING_GAPS = 2
# Above this ȳ, and below 1 less this, a candidate is worth branching on before any assignment.
FRACTIONAL = 0.1
# The effort of a listed pair in a step of ascent, and of a pair in a pricing pass.
PAIR_EFFORT, PRICING_EFFORT = 5, 5
