"""Every number that tunes the search under limits, with its reason. None of them affects what is proven."""

# --- Work. One unit is the reading of a stored distance, about a third of a nanosecond.

# The work of the search's first turn is n · FIRST_TURN_PER_OBJECT.
FIRST_TURN_PER_OBJECT = 1e5
# What a step in Python costs, such as one call of NumPy with its surroundings.
PYTHON_STEP = 1.5e4

# --- Transport and recentring

# If n > COARSE_FROM · k, duals are first found on a sample of one object in COARSE_ONE_IN.
COARSE_FROM, COARSE_ONE_IN = 300, 6
# Then at first only this share of the objects may move: those nearest to a border between clusters.
BORDER_SHARE = 0.2
# Recentring tries the max(FEWEST_TRIED, TRIED_CELLS / cluster size) candidates nearest to the medoid.
FEWEST_TRIED, TRIED_CELLS = 24, 20_000
# Transport and recentring alternate until a round's relative gain is below this.
NEGLIGIBLE_GAIN = 1e-7

# --- Shaking a region

# The number of clusters in a shaken region is drawn from range(*SHAKEN_CLUSTERS).
SHAKEN_CLUSTERS = (4, 10)
# The share of shakes that move a medoid to a distant region, which changes how many medoids each one has.
FAR_SHARE = 0.3

# --- Annealing

# (fewest, most) clusters in an annealed region.
ANNEALED_CLUSTERS = (6, 30)
# A region has fewer clusters if it would average more objects than this, so that its costs stay in cache.
ANNEALED_OBJECTS = 500
# Besides its medoids, a region keeps at most min(ANNEALED_CANDIDATES, ANNEALED_CELLS / objects) candidates.
ANNEALED_CANDIDATES, ANNEALED_CELLS = 500, 10**6
# So that medoids migrate, TWO_HALVES_SHARE of the regions have two centres, and in JUMP_SHARE a medoid jumps.
TWO_HALVES_SHARE, JUMP_SHARE = 0.4, 0.5
# Annealing gets ANNEALING_SHARES[0] of the work if n / k < SMALL_CLUSTER, and otherwise ANNEALING_SHARES[1].
SMALL_CLUSTER, ANNEALING_SHARES = 30, (0.8, 0.3)
# Sweeps over a region's objects. Many short anneals find more than a few long ones.
SWEEPS = 500
# In units of a mean object's cost, the first temperature is drawn from the range HOTTEST. COLDEST is last.
HOTTEST, COLDEST = (0.25, 2.0), 0.03
# The sweeps and first temperature of packing, which only mends the overloads left by rounding a transport.
PACKING_SWEEPS, PACKING_HOTTEST = 100, 0.04
# After cooling, up to MENDING_SWEEPS sweeps follow, each multiplying an overload's penalty by MENDING_RISE.
MENDING_SWEEPS, MENDING_RISE = 200, 1.15
# Before, a sweep multiplies a cluster's penalty by PENALTY_RISE if it breaks a limit. All penalties are then
# multiplied by PENALTY_FALL if no cluster does, and else by PENALTY_LEAK. So tight limits get high penalties.
PENALTY_RISE, PENALTY_FALL, PENALTY_LEAK = 1.02, 0.9, 0.998
# An object may go to its NEAR_MEDOIDS nearest medoids, which are looked up again every LOOKUP_PERIOD sweeps.
NEAR_MEDOIDS, LOOKUP_PERIOD = 5, 16
# A medoid may move to one of the NEAR_CANDIDATES candidates nearest to one of its objects.
NEAR_CANDIDATES = 6
# EXCHANGE_SHARE of the objects' moves exchange two of them. A sweep offers each medoid MEDOID_MOVES moves.
EXCHANGE_SHARE, MEDOID_MOVES = 0.6, 2
# A kernel call makes MOVES_PER_CALL moves, in some tens of milliseconds. A move costs MOVE_EFFORT units.
MOVES_PER_CALL, MOVE_EFFORT = 10**6, 100
# Regions annealed side by side. Fixed, not the thread count, so that a seed gives one answer.
ANNEALED_TOGETHER = 2

# --- Opening and closing sites

# With opening costs, this share of the shakes exchanges sites, in a region of so many clusters. It is larger
# than for other shakes, since the others must have room for a closed site's load.
EXCHANGING_SHARE, EXCHANGING_CLUSTERS = 0.9, (2, 40)
# One of DRAWS exchanges is tried. Each closes and opens up to MOST_EXCHANGED sites.
DRAWS, MOST_EXCHANGED = 1024, 3
# Those to open are drawn from this many within the region, and as many from anywhere.
EXCHANGE_CANDIDATES = 32
# The packing that follows has up to this many times its usual sweeps and temperature.
MOST_THOROUGH = 60
