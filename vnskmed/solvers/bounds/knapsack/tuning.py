"""Every number that tunes the bound under limits, with its reason. None of them affects what is true."""

# A knapsack is solved on a grid of at most GRID steps, and only if at most MOST_DOUBTFUL items are in doubt.
GRID, MOST_DOUBTFUL = 1024, 48
# With unit demands and n / k ≥ SEARCHED_DUAL_FROM, pricing searches for μ in at most DUAL_PASSES passes.
SEARCHED_DUAL_FROM, DUAL_PASSES = 100, 12
# A dual is good enough once its set is within this share of the right size. The error goes by its square.
DUAL_PRECISION = 0.02
# A candidate's list in the working set has LISTED_CLUSTERS · n / k + LISTED_MORE objects.
LISTED_CLUSTERS, LISTED_MORE = 2.5, 20
# The working set has about WORKING_PAIRS pairs, but at least WORKING_PER_CLUSTER candidates a cluster.
WORKING_PAIRS, WORKING_PER_CLUSTER = 500_000, 16
# Steps of ascent in a round at the root, and at any other node.
ROOT_STEPS, NODE_STEPS = 250, 30
# The step factor starts at FIRST_STEP. A round at the root starts with at least SMALLEST_STEP, and a node
# with at least SMALLEST_NODE_STEP.
FIRST_STEP, SMALLEST_STEP, SMALLEST_NODE_STEP = 0.1, 0.003, 0.1
# The lists are cut short, so in a round at the root a multiplier may move by only TRUST_REGION of its range.
# That doubles if pricing finds over CONFIRMED of the promised gain, and halves if it finds under REFUTED.
TRUST_REGION, CONFIRMED, REFUTED = 0.08, 0.85, 0.0
# The root's ascent ends once ROOT_ROUNDS rounds closed less than ROOT_PROGRESS of the gap. Another node is
# split once one round closed less than NODE_PROGRESS of it.
ROOT_ROUNDS, ROOT_PROGRESS, NODE_PROGRESS = 3, 0.03, 0.15
# The relaxation's solution is rounded once the gap is below this share. Before, the search does better.
ROUNDING_GAP = 0.15
# A step aims past the goal by at most this many gaps. With more, ties leave a tiny gap that no step closes.
MOST_OVERSHOOT = 3
# An object with one candidate left has its multiplier raised by this many gaps, so that it is served.
FORCING_GAPS = 2
# While some ȳ lies between FRACTIONAL and 1 − FRACTIONAL, the tree branches on medoids and not on pairs.
FRACTIONAL = 0.1
# The work of a listed pair in a step of ascent, and of a pair in a pricing pass.
PAIR_EFFORT, PRICING_EFFORT = 5, 5

# --- Cuts

# They are tried once a round closes less than CUTS_BELOW_PROGRESS of a gap above CUTS_FROM_GAP. With fewer
# than CUTS_FROM_OBJECTS objects, the tree closes such a gap itself.
CUTS_BELOW_PROGRESS, CUTS_FROM_GAP, CUTS_FROM_OBJECTS = 0.1, 0.03, 200
# Two candidates are in one group if the cosine of what they serve is above LINKING_COSINE. Groups are apart
# if at most MOST_CROSSING of all service crosses between them. More than MOST_GROUPS would slow each step.
LINKING_COSINE, MOST_CROSSING, MOST_GROUPS = 0.1, 0.05, 40
# A cut's multiplier moves CUT_MULTIPLIER_SCALE / n times as far as an object's. It has far to go,
# so its trust region starts wide.
CUT_MULTIPLIER_SCALE, CUTS_TRUST_REGION = 30, 0.6
# After this many rounds, one that loses ground ends the ascent too.
MOST_ROUNDS_WITH_CUTS = 12
