"""With forbidden pairs: sites that every client can reach, or the proof that there are none."""

from typing import Any

import numpy as np

from vnskmed.core.arrays import Ints, complete, smallest
from vnskmed.core.control import Control
from vnskmed.core.errors import NoSolutionError, counted
from vnskmed.core.instance import Instance
from vnskmed.solvers.search.choice import search_with
from vnskmed.solvers.search.common import Moves

# The search's share of a time limit, before HiGHS is asked.
SEARCH_SHARE = 0.4
# Clients join the model this many at a time, since most are reached once the hardest are.
CLIENTS_PER_ROUND = 500


def allowed_pairs(instance: Instance) -> Any:
    """Flags [site, client], true where the pair is not forbidden."""
    with np.errstate(over="ignore"):
        return instance.by_medoid < instance.forbidden_from / instance.weights


def reaching_everyone(instance: Instance, k: int, rng: np.random.Generator, control: Control) -> Ints:
    """k sites, the fixed ones first, that need no forbidden pair. Raises NoSolutionError."""
    from vnskmed.solvers.highs import Rows, find_feasible

    m, medoids = instance.n_candidates, complete(instance.fixed, k)
    if len(instance.fixed) < k < m:
        medoids = search_with(instance, k, rng, control.share(SEARCH_SHARE).silent(), Moves(), 0, None)
    allowed = allowed_pairs(instance)
    left_out = unreached = np.flatnonzero(~allowed[medoids].any(axis=0))
    choices = allowed.sum(axis=0)
    modelled = smallest(choices, CLIENTS_PER_ROUND)
    forced = np.isin(np.arange(m), instance.fixed)
    while len(unreached):
        modelled = np.union1d(modelled, unreached[smallest(choices[unreached], CLIENTS_PER_ROUND)])
        # Each modelled client reaches an open site, and at most k are open.
        rows = Rows.stacked((-1.0 * allowed[:, modelled].T, -1), (np.ones((1, m)), k))
        opened, bound = find_feasible(rows, forced, control)
        if opened is None:
            client, others = int(left_out[0]), f" and {len(left_out) - 1:,} more" if len(left_out) > 1 else ""
            best = f"The best choice found leaves out client {client}{others}. Raise k or allow more pairs."
            if bound < np.inf:
                raise NoSolutionError.none_found(f"no choice so far reaches every client. {best}", client)
            kept = " with the fixed ones" if len(instance.fixed) else ""
            reason = f"no choice of {counted(k, 'site')}{kept} reaches every client. {best}"
            raise NoSolutionError.none_exists(reason, client)
        medoids = complete(np.concatenate([instance.fixed, np.flatnonzero(opened)]), k)
        unreached = np.flatnonzero(~allowed[medoids].any(axis=0))
    return medoids
