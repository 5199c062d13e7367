"""Every number that tunes the proof, with its reason. They change how soon it ends, never what is true."""

# --- The tree

# Past this size of the queue, open nodes are explored depth first, which needs no more memory.
QUEUE_BYTES = 2**28
# A node branches once its last so many rounds closed less than this share of its gap. The root is given
# longer, since all its children inherit what it gains.
ROOT_ROUNDS, ROOT_PROGRESS = 2, 0.1
NODE_ROUNDS, NODE_PROGRESS = 1, 0.3
# A working set that promises this share of the gap more than pricing finds still lacks candidates.
INCOMPLETE_SET_SHARE = 0.3
# A node branches after this many rounds in any case, so that slow progress cannot go on for ever.
MOST_ROUNDS = 200
# The ascent runs in float32, and cannot close a relative gap smaller than this.
FLOAT32_NOISE = 5e-7
# A descent from the relaxation's solution costs about a round, so the root makes one only this often.
ROUNDS_BETWEEN_DESCENTS = 4
# Below this ȳ a candidate is no part of the relaxation's solution; the averaging leaves such traces.
IN_USE = 0.01
# A descent also tries candidates with a fainter trace, and makes about this many passes over them.
DESCENT_IN_USE, DESCENT_PASSES = IN_USE / 10, 8
# Branching compares balls around this many of the most fractional candidates. Each costs a row.
BALL_CENTRES = 8
# Enumeration replaces bounding below this many choices × objects, which take as long as one round.
ENUMERATION_CELLS = 1_000_000

# Rough distances give way to exact ones once the gap is within this multiple of their error in the cost.
ROUGH_MARGIN = 3
# On neighbour lists, the relaxation's solution is annealed for a few sweeps, too coolly to lose its shape.
ROUNDING_SCHEDULE = (10, 0.01)
# That waits until the gap is below this share. Before, the relaxation knows less than the search did.
ROUNDING_GAP = 0.04

# --- Whether a proof is in reach, for a tree that may give up

# After the root it is, with at most so many candidates left, or a gap of at most this share.
REACHABLE_CANDIDATES, REACHABLE_GAP = 1000, 3e-4
# The first look at the tree's pace comes after this much work: a tenth of a second.
FIRST_LOOK = 4e8
# The gap tends to fall by equal steps as the work doubles, and faster at the end. So the work that this
# pace predicts may be this many times what is left.
OPTIMISM = 8

# --- Starting multipliers

# Steps are scaled by the incumbent's cost, so the ascent starts again once that has fallen by this factor.
RESCALE_FACTOR = 2
# At the dual optimum all medoids have about one reduced cost: this share of the least removal loss.
FIRST_PRICE_SHARE = 0.7
# A poor incumbent has a medoid that is not missed at all, so ranges allow this share of the top price.
LEAST_PRICE_SHARE = 0.1
# Every multiplier may travel at least this share of a mean object's cost, even in a cluster that costs 0.
LEAST_RANGE_SHARE = 0.1

# --- Rounds of dual ascent

# From this k, rows are sparse and ties are common: steps are cheap, and the simplex method may pay.
LARGE_K = 25
# Steps in a round. Few let pricing drop candidates early; at large k pricing is the dearer part.
STEPS, STEPS_FOR_LARGE_K = 50, 240
# A multiplier may rise by this share of its range in one round. Beyond that trust region, candidates
# outside the working set would matter.
TRUST_REGION = 0.4
# From this k, a multiplier rises past the cost of its object's third medoid only in smaller steps, of at
# least this share of its range. Few end up beyond the second.
FAR_MEDOID_FROM_K, FAR_MEDOID, LEAST_RISE = 16, 3, 0.01
# The working set takes this many of each cluster's cheapest candidates, besides those in use.
WORKING_PER_CLUSTER = 16
# Candidates with more than this ȳ stay in the working set, or the ascent would forget why it moved.
WORKING_IN_USE = 1e-4
# With at most so many candidates a cluster, or so many cells, choosing a working set saves nothing.
ALL_UP_TO_PER_CLUSTER, ALL_UP_TO_CELLS = 30, 40_000
# Where a pricing pass covers more distances than four pools of this size, rounds on a pool come between.
POOL_CELLS, POOL_ROUNDS = 2**28, 8
# No multiplier need exceed the cost of an open medoid. Each such cap costs a row, so many are skipped.
MOST_OPEN_CAPS = 32
# Cells that one call of the kernel visits: some milliseconds, so that deadlines are seen soon.
CELLS_PER_CALL = 2**26
# A float32 cell in cache costs this much of a stored distance.
CELL_EFFORT = 0.4
# What a step at the root typically costs for each object, in the same unit; less for tiny clusters.
STEP_EFFORT_PER_OBJECT = 150
# A round's time in Python, in the budget's units.
ROUND_OVERHEAD = 10**6

# --- The volume algorithm

# The step factor at the root, and the least that a node starts with, since its parent's has decayed.
FIRST_STEP, SMALLEST_FIRST_STEP = 0.3, 0.05
# The least that a round starts with, so that a factor which has collapsed can recover.
SMALLEST_STEP = 0.003
# Polyak's rule converges for factors up to this.
LARGEST_STEP = 2.0
# The factor shrinks after so many failures in a row, and grows on a success that points the same way.
FAILURES_TO_SHRINK, SHRINK, GROW = 10, 0.7, 1.15
# Aiming past the goal by this share reaches it in finitely many steps.
OVERSHOOT = 2e-4
# Limits on a new subgradient's share of the direction: less stalls, and more zigzags.
LEAST_BLEND, MOST_BLEND = 0.01, 0.1
# A gathered entry costs about this many streamed ones, so fuller rows are stored whole.
GATHER_COST = 7

# --- The linear programme

# The simplex method pays on a sparse relaxation, which uses at most this many candidates a medoid.
LP_MOST_USED = 2.5
# Ties leave gaps this small, which branching does not close. By this depth it has had its chance.
LP_TIED_GAP, LP_TIED_DEPTH = 1e-5, 4
# Past this many objects, one solve takes longer than the ascent would.
LP_MOST_OBJECTS = 20_000
# So it does with clusters larger than this, unless there are few objects in all.
LP_LARGEST_CLUSTER, LP_ANY_K_UP_TO = 50, 2000
# Iterations between looks at the clock and at Ctrl-C.
LP_ITERATIONS_PER_CALL = 500
# In the budget's units: an iteration's cost for each row, and a call's set-up in iterations.
LP_WORK_PER_ROW, LP_SETUP_ITERATIONS = 100, 20
# HiGHS's feasibility tolerance, and the least violation that earns a cut: as tight as a proof needs.
LP_TOLERANCE = 1e-9
# An object counts as wholly served within this, which allows for summing many rounded y.
LP_SUPPLY_TOLERANCE = 1e-7
