"""Every number that tunes the solver under limits, with its reason. None of them affects what is proven."""

# --- Sharing out the work. One unit is the reading of a stored distance, about a third of a nanosecond.

# The default's budget: so much in any case, and so much for each object, but no more than the third.
BUDGET, BUDGET_PER_OBJECT, MOST_BUDGET = 4e9, 3e6, 6e10
# Without a tree, the default ends sooner: once the search has taken this many times the work that it had
# taken at its last gain of this share.
PATIENCE, NOTICEABLE_GAIN = 4, 1e-4
# The search's first turn, for each object. Later turns double, up to about a second.
FIRST_TURN_PER_OBJECT, LONGEST_TURN = 1e5, 3e9
# The uncapacitated search, which gives the first medoids, gets this share of a time limit.
FIRST_MEDOIDS_SHARE = 0.3
# The root's bound gets at most this share of the work or the time, and only if that buys so many passes.
ROOT_SHARE, USEFUL_PASSES = 0.7, 6
# With at most this many pairs left, the tree takes turns with the search.
REACHABLE_PAIRS = 40_000
# `exact` lists no more pairs than this. A tree over more would not move the bound.
MOST_PAIRS = 5_000_000
# The tree's turn as a multiple of the search's, which soon has nothing more to find on such small problems.
TREE_TURN = 3
# What a step in Python costs, such as one call of NumPy with its surroundings.
PYTHON_STEP = 1.5e4

# --- Transport and recentring

# From this many objects for each medoid, prices are first found on every so many-th object.
COARSE_FROM, COARSE_ONE_IN = 300, 6
# Then at first only this share of the objects may move: those nearest to a border between clusters.
BORDER_SHARE = 0.2
# Recentring tries the candidates nearest to the medoid: so many, or as many as take so many distances.
FEWEST_TRIED, TRIED_CELLS = 24, 20_000
# Alternating stops once a round gains less than this share.
NEGLIGIBLE_GAIN = 1e-7

# --- Shaking a region

# The clusters around a shaken medoid that may react to it.
SHAKEN_CLUSTERS = (4, 10)
# The share of shakes that move a medoid to a second region, which changes how many each region has.
FAR_SHARE = 0.3

# --- Annealing

# An annealed region has at least the first and at most the second of these many clusters,
ANNEALED_CLUSTERS = (6, 30)
# and at most this many objects, so that its costs stay in cache.
ANNEALED_OBJECTS = 500
# It keeps at most this many candidates, and fewer where their costs would be more than so many.
ANNEALED_CANDIDATES, ANNEALED_CELLS = 500, 10**6
# Some regions are made of two distant halves, and in some a medoid first jumps. That lets medoids migrate.
TWO_HALVES_SHARE, JUMP_SHARE = 0.4, 0.5
# Annealing's share of the work: where clusters are smaller than so many objects, and where they are not.
SMALL_CLUSTER, ANNEALING_SHARES = 30, (0.8, 0.3)
# Sweeps over a region's objects. Many short anneals find more than a few long ones.
SWEEPS = 500
# The first temperature lies between these multiples of a mean object's cost, and the last is the third.
HOTTEST, COLDEST = (0.25, 2.0), 0.03
# Packing only mends a split assignment, so it is short and cool.
PACKING_SWEEPS, PACKING_HOTTEST = 100, 0.04
# After cooling, overloads get this many more sweeps to vanish, with their penalties rising by this factor.
MENDING_SWEEPS, MENDING_RISE = 200, 1.15
# Until then a penalty rises in each sweep that ends with an overload, and falls otherwise.
PENALTY_RISE, PENALTY_FALL = 1.02, 0.99
# An object may go to so many of its nearest medoids, which are looked up again every so many sweeps.
NEAR_MEDOIDS, LOOKUP_PERIOD = 5, 16
# A medoid may move to one of so many candidates nearest to one of its objects.
NEAR_CANDIDATES = 6
# The share of moves that exchange two objects, and the moves of each medoid in a sweep.
EXCHANGE_SHARE, MEDOID_MOVES = 0.6, 2
# Moves in one call of the kernel: some tens of milliseconds. Each costs about so many units.
MOVES_PER_CALL, MOVE_EFFORT = 10**6, 100
# Regions annealed side by side. Fixed, not the thread count, so that a seed gives one answer.
ANNEALERS = 2

# --- The bound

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
