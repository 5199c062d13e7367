"""Every number that tunes the search under limits, with its reason. None of them affects what is proven."""

# --- Work. One unit is the reading of a stored distance, about a third of a nanosecond.

# The work of the search's first turn is n · FIRST_TURN_PER_OBJECT.
FIRST_TURN_PER_OBJECT = 1e5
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
