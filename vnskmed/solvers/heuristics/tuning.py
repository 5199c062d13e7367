"""The numbers that tune the searches in this folder, with their reasons. None affects what is proven.

kmeans/ and capacitated/ keep their own.
"""

# --- The population

# Generations without a gain before the search stops. One misses optima on the paper's cases.
PATIENCE = 2
# Searches side by side. Fixed, not the thread count, so that a seed gives one answer on any machine.
POPULATION = 4
# While nothing gains, the worst member starts afresh once in this many generations, to keep them diverse.
RESTART_PERIOD = 4
# The work that a unit of patience buys, some seconds' worth. On large problems small gains never stop coming.
WORK_PER_PATIENCE = 2e6
# A unit of patience buys at least this many generations, since relinking needs an earlier one as its guide.
FEWEST_GENERATIONS = 2

# --- Which search. A descent costs about k·n by whole rows and (n/k)² by tables. Both limits are measured.

# Up to this k, whole rows win at any n.
ALWAYS_SMALL_K = 10
# {k: size}: whole rows also win up to that k if n / k >= size.
SMALL_K_CLUSTER_SIZES = {30: 40, 48: 150}

# --- Small k

# A medoid is always tried against this many of its neighbours, since its best move is usually short.
NEIGHBOURS_TRIED = 12
# Random candidates on the first shortlist, for each medoid: enough to cross a cluster in a few moves.
RANDOM_PER_MEDOID = 6
# A full pass puts each medoid's best replacements on the shortlist, for later descents to reuse.
PROMISING_PER_MEDOID = 20
# Between full passes, a descent tries the best 1 / RETRIED_ONE_IN of the candidates, which saves most passes.
RETRIED_ONE_IN = 16
# The most medoids that a shake moves. With few medoids, more is no better than a fresh start.
SMALL_K_STRONGEST_SHAKE = 3
# Shakes in a walk: two cycles through the strengths, or k if that is fewer.
SHAKES_PER_WALK = 2 * SMALL_K_STRONGEST_SHAKE
# Cells of a thread's float32 row cache: 32 MB, about the size of a processor's last cache.
ROW_CACHE_CELLS = 2**23

# --- Large k

# An object lists its LIST_CLUSTERS · m / k nearest candidates, which mostly reaches its second medoid.
LIST_CLUSTERS = 5
# Cluster sizes vary most where they are tiny, so no list is shorter than this.
SHORTEST_LIST = 32
# The most medoids that a near shake moves: about those that border on one cluster in the plane.
LARGE_K_STRONGEST_SHAKE = 6
# RELINK_SHARE of the shakes are relinkings, of up to LONGEST_RELINK + 1 swaps: one region, not the whole.
RELINK_SHARE, LONGEST_RELINK = 0.3, 16
# A far shake takes the best of up to this many draws: greedy enough to gain, random enough to vary.
TOURNAMENT = 6
# A kernel call makes min(OBJECTS_PER_CALL · k / n, MOST_SHAKES_PER_CALL) shakes, so deadlines are seen soon.
OBJECTS_PER_CALL, MOST_SHAKES_PER_CALL = 500, 16

# --- Large k on neighbour lists. The subset is that of the candidates whose lists a generation builds.

# Below LISTS_FROM_K, lists hold much of the matrix. Below n · m = LISTS_FROM_CANDIDATES², tables find more.
LISTS_FROM_K, LISTS_FROM_CANDIDATES = 16, 1500
# Given a time limit, swap tables follow the lists if max(n, m) is at most this: slower, but they end better.
TABLES_FINISH_UP_TO = 6000
# Without a matrix, samples take over where the lists would exceed MOST_SUBSET_EFFORT or MOST_LIST_BYTES.
MOST_SUBSET_EFFORT, MOST_LIST_BYTES = 8e10, 2.5e9
# Candidates list an object only if nearer than its fourth medoid, which leaves two in reach as medoids move.
LISTED_MEDOIDS = 4
# With at most this many candidates in a cluster, screening them would save little.
WHOLE_SUBSET_PER_MEDOID = 50
# The first subset is drawn at random, since screening (finding each candidate's best swap) tells little yet.
FIRST_SUBSET_PER_MEDOID = 12
# Per medoid, later subsets hold its RIVALS_PER_MEDOID best replacements and STRANGERS_PER_MEDOID at random.
RIVALS_PER_MEDOID, STRANGERS_PER_MEDOID = 10, 8
# Screening samples the objects if all would take over min(SCREENING_EFFORT, SCREENING_SHARE · effort left).
SCREENING_EFFORT, SCREENING_SHARE = 2.5e10, 0.2
# With fewer sampled objects than this for each medoid, screening would find only noise.
FEWEST_SAMPLED_PER_MEDOID = 10
# Each is (sweeps over the subset, first temperature / median removal loss). At 0.05 medoids wander within
# their regions; much hotter forgets the start. FIRST_SCHEDULE is for the seeds, and SCHEDULES take turns.
# Those also give a number of trajectories: at first, crossing many short ones beats a few long ones.
FIRST_SCHEDULE = (10, 0.05)
SCHEDULES = ((5, 0.05, 6), (12, 0.05, 6), (40, 0.02, 2), (80, 0.1, 2), (160, 0.04, 2))
# The last temperature as a share of the first. Below that, a descent does the same sooner.
COLDEST_SHARE = 0.1
# Under a time limit, cooling ends by this share of what is left, so that a descent can follow.
COOLING_SHARE = 0.8
# Entries that one call of the sweep offers: some milliseconds, so that deadlines are seen soon.
ENTRIES_PER_CALL = 2**20
# Trajectories in a generation of the search by k-means. Crossing two beats annealing one for twice as long.
ANNEALED_TOGETHER = 2
# A swap must gain this share of a mean object's cost, which is above float32's noise.
LEAST_PROFIT = 1e-5
# A descent is counted as DESCENT_SWEEPS sweeps. It stops at MOST_DESCENT_SWEEPS in any case.
DESCENT_SWEEPS, MOST_DESCENT_SWEEPS = 5, 50
# The effort of an entry in a sweep, with its share of the swaps.
ENTRY_EFFORT = 10
# Small gains never stop coming, so a unit of patience buys at most this many generations.
GENERATIONS_PER_PATIENCE = 2
# With a matrix, it starts none after LIST_WORK_PER_PATIENCE plus the work of PASSES_PER_PATIENCE passes.
LIST_WORK_PER_PATIENCE, PASSES_PER_PATIENCE = 1.5e8, 9
# A batch has 1 + (seeds so far) / SEED_BATCH_ONE_IN seeds. Few of a batch then share a cluster.
SEED_BATCH_ONE_IN = 3
# With time for fewer rows of distances than this, a batch has 1 + 4 · (seeds so far) seeds.
HURRIED_BELOW_ROWS = 3000

# --- With opening costs or covering, which always use neighbour lists

# Up to this many pairs, every candidate is in the subset and lists every object that it might serve.
WHOLE_LISTS_UP_TO = 300_000
# On short lists the sweeps are multiplied, until one of them and its repeats offer about this many entries.
ENTRIES_PER_SWEEP = 30_000
# With k free, the seeds grow only while there is time to label the objects this often: to draw and cost the
# new seeds, to start the search with each object's few nearest, and to score the answer.
LABELLINGS_PER_GROWTH = 8
# With k free, an object pays at most this times the cost of opening a site for it alone. Since that is above
# 1, a descent does open one.
REOPENING_FACTOR = 1.02

# --- Without a matrix

# Rows in a sample. Its matrix takes 72 MB, and a tenth of a second to search.
SAMPLE_SIZE = 3000
# A sample shrinks until its matrix takes at most min(SAMPLE_EFFORT, SAMPLE_SHARE · effort left), where an
# entry costs one distance plus SAMPLE_SEARCH_EFFORT for searching it.
SAMPLE_EFFORT, SAMPLE_SHARE, SAMPLE_SEARCH_EFFORT = 1e11, 0.25, 30
# At large k the sample grows, so that each cluster still has members to choose among.
SAMPLE_PER_MEDOID = 8
# Samples for each unit of patience. Each is a fresh chance of a better arrangement of clusters.
SAMPLES_PER_PATIENCE = 2
# A cluster tries the CENTRAL_CANDIDATES members nearest its medoid, and RANDOM_CANDIDATES in case it is off.
CENTRAL_CANDIDATES, RANDOM_CANDIDATES = 1500, 500
# Stage s of successive halving evaluates the candidates on HALVING_SAMPLES[s] objects, and keeps the best
# 1 / KEPT_ONE_IN of them, so that every stage costs about the same.
HALVING_SAMPLES, KEPT_ONE_IN = (256, 2048, 16384), 8
# Candidates of each cluster that are then evaluated on all objects, since the samples may misorder them.
COSTED_EXACTLY = 3
# Refinement stops once a pass's relative gain is below this, which is far below a sample's noise.
NEGLIGIBLE_GAIN = 1e-6
# Refinement ends by trying every candidate if n · m <= FULL_PASS_UP_TO², which takes about a second.
FULL_PASS_UP_TO = 12_000
