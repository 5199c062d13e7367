"""Every number that tunes the search, with its reason. None of them affects what is proven."""

# --- The population

# Generations without a gain before the search stops. One misses optima on the paper's cases.
PATIENCE = 2
# Searches side by side. Fixed, not the thread count, so that a seed gives one answer on any machine.
WALKERS = 4
# While nothing gains, the worst walker starts afresh once in this many generations, to keep them diverse.
RESTART_PERIOD = 4
# On large problems small gains never stop coming, so patience also limits the work: some seconds' worth.
WORK_PER_PATIENCE = 2e6
# Relinking needs a generation of guides first, so a unit of patience always buys this many.
FEWEST_GENERATIONS = 2

# --- Which search. A descent costs about k·n by whole rows and (n/k)² by tables. Both limits are measured.

# Up to this k, whole rows win at any n.
ALWAYS_SMALL_K = 10
# They also win up to each of these k, if the mean cluster has at least so many objects.
SMALL_K_CLUSTER_SIZES = {30: 40, 48: 150}

# --- Small k

# A medoid is always tried against this many of its neighbours, since its best move is usually short.
NEIGHBOURS_TRIED = 12
# Random candidates on the first shortlist, for each medoid: enough to cross a cluster in a few moves.
RANDOM_PER_MEDOID = 6
# A full pass puts each medoid's best replacements on the shortlist, for later descents to reuse.
PROMISING_PER_MEDOID = 20
# Between full passes, a descent tries the best one in this many candidates, which saves most passes.
RETRIED_ONE_IN = 16
# The most medoids that a shake moves. With few medoids, more is no better than a fresh start.
SMALL_K_STRONGEST_SHAKE = 3
# Shakes in a walk: two cycles through the strengths.
SHAKES_PER_WALK = 2 * SMALL_K_STRONGEST_SHAKE
# Cells of a thread's float32 row cache: 32 MB, about the size of a processor's last cache.
ROW_CACHE_CELLS = 2**23

# --- Large k

# Neighbour lists hold this many mean cluster sizes, which mostly reaches an object's second medoid.
LIST_CLUSTERS = 5
# Cluster sizes vary most where they are tiny, so no list is shorter than this.
SHORTEST_LIST = 32
# The most medoids that a near shake moves: about those that border on one cluster in the plane.
LARGE_K_STRONGEST_SHAKE = 6
# The share of shakes that are relinkings, and the most swaps in one: a region, not the whole solution.
RELINK_SHARE, LONGEST_RELINK = 0.3, 16
# A far shake takes the best of up to this many draws: greedy enough to gain, random enough to vary.
TOURNAMENT = 6
# A kernel call makes shakes over clusters of this many objects in all, so that deadlines are seen soon.
OBJECTS_PER_CALL, MOST_SHAKES_PER_CALL = 500, 16

# --- Large k on neighbour lists

LISTS_FROM_K, LISTS_FROM_CANDIDATES = 16, 1000
MOST_CORE_EFFORT, MOST_LIST_BYTES = 4e10, 1e9
LISTED_MEDOIDS = 4
WHOLE_CORE_PER_MEDOID = 40
FIRST_CORE_PER_MEDOID = 12
RIVALS_PER_MEDOID, STRANGERS_PER_MEDOID = 10, 8
SCREENING_EFFORT, SCREENING_SHARE = 2.5e10, 0.2
FEWEST_JUDGED_PER_MEDOID = 10
FIRST_SCHEDULE = (10, 0.05)
SCHEDULES = ((20, 0.05), (40, 0.05))
COLDEST_SHARE = 0.1
ANNEALERS = 2
LEAST_PROFIT = 1e-5
QUENCH_SWEEPS, MOST_QUENCH_SWEEPS = 5, 50
ENTRY_EFFORT = 10
GENERATIONS_PER_PATIENCE = 2
SEED_BATCH_ONE_IN = 3

# --- Without a matrix

# Rows in a sample. Its matrix takes 72 MB, and a tenth of a second to search.
SAMPLE_SIZE = 3000
# It shrinks so that its matrix takes at most this effort, and this share of a time limit. Searching it costs
# about this much for each entry.
SAMPLE_EFFORT, SAMPLE_SHARE, SAMPLE_SEARCH_EFFORT = 1e11, 0.25, 30
# At large k the sample grows, so that each cluster still has members to choose among.
SAMPLE_PER_MEDOID = 8
# Samples for each unit of patience. Each is a fresh chance of a better arrangement of clusters.
SAMPLES_PER_PATIENCE = 2
# A cluster's candidates: the members nearest its medoid, and some at random in case it is far off centre.
CENTRAL_CANDIDATES, RANDOM_CANDIDATES = 1500, 500
# Successive halving prices the candidates on this many objects in turn, and keeps one in eight each time,
# so that every stage costs about the same.
HALVING_SAMPLES, KEPT_ONE_IN = (256, 2048, 16384), 8
# Candidates of each cluster that are then priced on all objects, since the samples may misorder them.
PRICED_EXACTLY = 3
# Refinement stops once a pass gains less than this share, which is far below a sample's noise.
NEGLIGIBLE_GAIN = 1e-6
# Up to this n, trying every object as a medoid takes about a second.
FULL_SWEEP_UP_TO = 12_000
