"""The model of cost that decides which steps are taken: how large a search, and whether a matrix or a bound.

Its unit, *effort*, is the reading of one stored distance. Each kind of `Distances` says what its operations
cost in that unit. Effort is counted and not measured, so a seed gives the same answer on any machine with the
memory for it. Only a time limit turns it into seconds.
"""

from vnskmed.runtime import Control

# The yardstick is a swap search on a random sample of this many rows. It is quick, and within a few per cent.
QUICK_ROWS = 5000
# Beside computing a distance: writing it to fresh memory, and using it in a pass of a search or a bound.
WRITING_EFFORT, USING_EFFORT = 10, 4
# By default, a bound is computed if it has so few pairs, or if a pass takes so little effort.
AFFORDABLE_PAIRS, AFFORDABLE_PASS = 40_000**2, 4e9
# The first round of ascent overshoots, so a bound takes two, with a pricing pass before and after each.
FEWEST_PASSES = 3
# Without a matrix, the default gives a bound this much effort, or else just its fewest passes.
BOUND_EFFORT = 1e10
# A solve that goes on to a proof is counted as this many default ones.
THOROUGH = 10
# Less effort than this, a thirtieth of a second, is spent whatever the time limit.
INSTANT = 1e8
# The bytes that a solve may take without a strong reason.
MODEST_MEMORY = 1.25e9


def of_quick_search(n: int, pair_effort: float, labelling_effort: float) -> float:
    """The yardstick: its matrix, some six passes of swaps on that, and the labelling of all rows."""
    return min(n, QUICK_ROWS) ** 2 * (pair_effort + WRITING_EFFORT + 6 * USING_EFFORT) + labelling_effort


def affordable(control: Control) -> float:
    """What all threads together can do before the deadline."""
    return max(control.effort_left * control.threads, INSTANT)


def bound_is_in_reach(pairs: int, one_pass: float, control: Control, other_effort: float = 0.0) -> bool:
    """`one_pass` prices all pairs. `other_effort` must come first, on one thread."""
    if not control.timed:
        return pairs <= AFFORDABLE_PAIRS or one_pass <= AFFORDABLE_PASS
    return FEWEST_PASSES * one_pass + other_effort * control.threads <= affordable(control)


def passes_expected(one_pass: float, control: Control) -> float:
    """How often one solve would visit all pairs without a matrix."""
    work = affordable(control) if control.timed else BOUND_EFFORT
    return max(FEWEST_PASSES, work / one_pass)


def matrix_pays(size: int, computing: float, building: float, passes: float) -> bool:
    """It must save time, and if its size in bytes is above MODEST_MEMORY, half of the time.

    `computing` is the effort for a pair in a pass without it, and `building` that of storing a pair.
    """
    speed_up = passes * (computing + USING_EFFORT) / (building + passes * (1 + USING_EFFORT))
    return speed_up > (1 if size <= MODEST_MEMORY else 2)
