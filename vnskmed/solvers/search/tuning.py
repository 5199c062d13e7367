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
# Shakes in a walk: two cycles through the strengths, or k if that is fewer.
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

# Below this k, lists hold much of the matrix. With fewer candidates, swap tables find more in the same time.
LISTS_FROM_K, LISTS_FROM_CANDIDATES = 16, 1500
# Given a time limit, tables then take over up to this many candidates: they are slower, but end up better.
TABLES_FINISH_UP_TO = 6000
# Without a matrix, samples take over where listing a core would take more effort or memory than this.
MOST_CORE_EFFORT, MOST_LIST_BYTES = 8e10, 2.5e9
# An object is listed up to its fourth medoid. It then keeps two within reach while its neighbours move.
LISTED_MEDOIDS = 4
# With at most this many candidates in a cluster, screening them would save little.
WHOLE_CORE_PER_MEDOID = 50
# The first core is drawn at random, since screening against mere seeds tells little.
FIRST_CORE_PER_MEDOID = 12
# Later cores hold each medoid's best rivals, and some at random, through which a medoid can travel.
RIVALS_PER_MEDOID, STRANGERS_PER_MEDOID = 10, 8
# Screening samples the objects where all would take more effort, or more of a time limit, than this.
SCREENING_EFFORT, SCREENING_SHARE = 2.5e10, 0.2
# With fewer sampled objects than this for each medoid, screening would find only noise.
FEWEST_SAMPLED_PER_MEDOID = 10
# Sweeps over the core, and the first temperature as a share of the median removal loss. At 0.05 medoids
# wander within their regions; much hotter forgets the start. Generations take them in turn.
FIRST_SCHEDULE = (10, 0.05)
SCHEDULES = ((20, 0.05), (40, 0.05), (40, 0.02), (80, 0.1), (160, 0.04))
# The last temperature as a share of the first. Below that, a descent does the same sooner.
COLDEST_SHARE = 0.1
# Under a time limit, cooling ends by this share of what is left, so that a descent can follow.
COOLING_SHARE = 0.8
# Entries that one call of the sweep offers: some milliseconds, so that deadlines are seen soon.
ENTRIES_PER_CALL = 2**20
# Walkers of a generation. Crossing two gains more than annealing one for twice as long.
ANNEALERS = 2
# A swap must gain this share of a mean object's cost, which is above float32's noise.
LEAST_PROFIT = 1e-5
# A descent's usual sweeps, and its most, in case noise makes it cycle.
QUENCH_SWEEPS, MOST_QUENCH_SWEEPS = 5, 50
# The effort of an entry in a sweep, with its share of the swaps.
ENTRY_EFFORT = 10
# Small gains never stop coming, so a unit of patience buys at most this many generations.
GENERATIONS_PER_PATIENCE = 2
# Seeds are drawn in batches of one for every three drawn so far. Few of a batch then share a cluster.
SEED_BATCH_ONE_IN = 3
# With time for fewer rows of distances than this, each batch is four times all before it.
HURRIED_BELOW_ROWS = 3000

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
