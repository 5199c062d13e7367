"""Every number that tunes the proof, with its reason. They change how soon it ends, never what is true."""

# --- The tree

# Past this size of the queue, open nodes are explored depth first, which needs no more memory.
QUEUE_BYTES = 2**28
# A node branches once its last NODE_ROUNDS rounds closed less than NODE_PROGRESS of its gap. The root goes by
# ROOT_ROUNDS and ROOT_PROGRESS, which give it longer, since all its children inherit what it gains.
ROOT_ROUNDS, ROOT_PROGRESS = 2, 0.1
NODE_ROUNDS, NODE_PROGRESS = 1, 0.3
# Slow rounds are no stall while the working set's bound exceeds the priced one by INCOMPLETE_SET_SHARE · gap.
INCOMPLETE_SET_SHARE = 0.3
# A node branches after this many rounds in any case, so that slow progress cannot go on for ever.
MOST_ROUNDS = 200
# The ascent runs in float32, and cannot close a relative gap smaller than this.
FLOAT32_NOISE = 5e-7
# A descent from the relaxation's solution costs about a round, so the root makes one only this often.
ROUNDS_BETWEEN_DESCENTS = 4
# Below this ȳ a candidate is no part of the relaxation's solution; the averaging leaves such traces.
IN_USE = 0.01
# A descent tries the candidates with ȳ > DESCENT_IN_USE, and is counted as DESCENT_PASSES passes over them.
DESCENT_IN_USE, DESCENT_PASSES = IN_USE / 10, 8
# Branching compares balls around this many of the most fractional candidates. Each costs a row.
BALL_CENTRES = 8
# Enumeration replaces bounding below this many choices × objects, which take as long as one round.
ENUMERATION_CELLS = 1_000_000
# Where k is free, it does so for up to this many undecided candidates.
ENUMERATED_IF_K_IS_FREE = 6

# Float32 distances give way to exact ones once the gap is within this multiple of their error in the cost.
FLOAT32_MARGIN = 3
# On neighbour lists, the relaxation's solution is annealed by this `Schedule`: cool, to stay near it.
ROUNDING_SCHEDULE = (10, 0.01)
# With fewer pairs than this, a descent on whole rows is as quick, and copes better with ties.
ROUNDING_ON_LISTS_FROM = 1500**2
# That annealing waits for a relative gap below this. Until then, the search's medoids are the better start.
ROUNDING_GAP = 0.04

# --- Whether a proof is in reach, for a tree that may give up

# It branches if the root leaves at most REACHABLE_CANDIDATES, or a relative gap of at most REACHABLE_GAP.
REACHABLE_CANDIDATES, REACHABLE_GAP = 1000, 3e-4
# From LARGE_K, a tree seldom closes in fewer rounds than this, unless the simplex method serves it.
ROUNDS_OF_A_TREE = 50
# The tree's pace is first measured after this much work: a twentieth of a second.
FIRST_LOOK = 1.5e8
# The gap tends to fall by equal steps as the work doubles, and faster at the end. So the tree gives up only
# if the work that this pace predicts exceeds OPTIMISM times the work left.
OPTIMISM = 8

# --- Starting multipliers

# Steps are scaled by the incumbent's cost, so the ascent starts again once that has fallen by this factor.
RESCALE_FACTOR = 2
# At the dual optimum all medoids have about one reduced cost: this share of the least removal loss.
FIRST_DUAL_SHARE = 0.7
# A poor incumbent's π may be 0, so ranges assume a π of at least LEAST_DUAL_SHARE · `highest_dual`.
LEAST_DUAL_SHARE = 0.1
# A multiplier's range (how far it may travel) is at least this share of a mean object's cost, so never 0.
LEAST_RANGE_SHARE = 0.1

# --- Rounds of dual ascent

# From this k, rows are sparse and ties are common: steps are cheap, and the simplex method may pay.
LARGE_K = 25
# STEPS in a round, few so that pricing drops candidates early. From LARGE_K, pricing is slower: more steps.
STEPS, STEPS_FOR_LARGE_K = 50, 240
# A multiplier may rise by this share of its range in one round. Beyond that trust region, candidates
# outside the working set would matter.
TRUST_REGION = 0.4
# From k = FAR_MEDOID_FROM_K, a multiplier passes the cost of its object's FAR_MEDOID-th medoid only in
# smaller steps, of at least LEAST_RISE times its range. Few end up beyond the second medoid.
FAR_MEDOID_FROM_K, FAR_MEDOID, LEAST_RISE = 16, 3, 0.01
# The working set takes this many of each cluster's cheapest candidates, besides those in use.
WORKING_PER_CLUSTER = 16
# Candidates with more than this ȳ stay in the working set, or the ascent would forget why it moved.
WORKING_IN_USE = 1e-4
# Up to max(ALL_UP_TO_PER_CLUSTER · k, ALL_UP_TO_CELLS / n) candidates, the working set holds them all.
ALL_UP_TO_PER_CLUSTER, ALL_UP_TO_CELLS = 30, 40_000
# If pricing reads over 4 · POOL_CELLS distances, POOL_ROUNDS rounds on POOL_CELLS / n candidates precede it.
POOL_CELLS, POOL_ROUNDS = 2**28, 8
# No multiplier need exceed the cost of an open medoid. Each costs a row, so with more open, none is used.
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

# The root's step factor is FIRST_STEP. A node inherits a decayed one, raised to at least SMALLEST_FIRST_STEP.
FIRST_STEP, SMALLEST_FIRST_STEP = 0.3, 0.05
# The least that a round starts with, so that a factor which has collapsed can recover.
SMALLEST_STEP = 0.003
# Polyak's rule converges for factors up to this.
LARGEST_STEP = 2.0
# The factor is multiplied by SHRINK after FAILURES_TO_SHRINK failures in a row, and by GROW on a success
# whose subgradient agrees with the direction.
FAILURES_TO_SHRINK, SHRINK, GROW = 10, 0.7, 1.15
# Steps aim at goal · (1 + OVERSHOOT), so that finitely many reach the goal.
OVERSHOOT = 2e-4
# Limits on a new subgradient's share of the direction: less stalls, and more zigzags.
LEAST_BLEND, MOST_BLEND = 0.01, 0.1
# A gathered entry costs about this many streamed ones, so fuller rows are stored whole.
GATHER_COST = 7

# --- The linear programme

# The simplex method pays on a sparse relaxation, which uses at most this many candidates a medoid.
LP_MOST_USED = 2.5
# It also starts at a relative gap below LP_TIED_GAP from depth LP_TIED_DEPTH: branching does not close ties.
LP_TIED_GAP, LP_TIED_DEPTH = 1e-5, 4
# Past this many objects, one solve takes longer than the ascent would.
LP_MOST_OBJECTS = 20_000
# So it does if n > max(LP_LARGEST_CLUSTER · k, LP_ANY_K_UP_TO).
LP_LARGEST_CLUSTER, LP_ANY_K_UP_TO = 50, 2000
# The first solve takes about LP_WORK_PER_SQUARE · n² units of the budget: some n iterations on 2n rows.
LP_WORK_PER_SQUARE = 300
# Iterations between looks at the clock and at Ctrl-C.
LP_ITERATIONS_PER_CALL = 500
# A call costs (iterations + LP_SETUP_ITERATIONS) · rows · LP_WORK_PER_ROW units of the budget.
LP_WORK_PER_ROW, LP_SETUP_ITERATIONS = 100, 20
# HiGHS's feasibility tolerance, and the least violation that earns a cut. Its duals are only proposals, so
# nothing false follows if it misses this.
LP_TOLERANCE = 1e-9
LP_OPTIONS = {
    "solver": "simplex",
    "presolve": "off",
    "primal_feasibility_tolerance": LP_TOLERANCE,
    "dual_feasibility_tolerance": LP_TOLERANCE,
    "simplex_iteration_limit": LP_ITERATIONS_PER_CALL,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: exact weights cost too much to set up again.
    "simplex_scale_strategy": 0,
}
# An object counts as wholly served within this, which allows for summing many rounded y.
LP_SUPPLY_TOLERANCE = 1e-7

# --- Covering

# Dominated sites are looked for if that takes at most MOST_COMPARED steps, COMPARED_AT_ONCE pairs at a time.
MOST_COMPARED, COMPARED_AT_ONCE = 2e9, 2**22
# The search has found a good solution already, so HiGHS's own heuristics and restarts would only cost time.
COVERING_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "presolve": "off",
}
