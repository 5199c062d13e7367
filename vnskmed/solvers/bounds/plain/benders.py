"""Exact multipliers from the linear relaxation, for large k, where ties everywhere stall an ascent.

The model is Benders' form (Duran-Mateluna, Ales and Elloumi, EJOR 308, 2023): object j pays θ_j, and for
each level t a cut says θ_j + Σ_i max(0, t − c_ij) y_i ≥ t. The duals of j's cuts average to λ_j. HiGHS
only proposes: `bound.relax` says what the multipliers prove, so no proof leans on its tolerances.
"""

import numpy as np
from scipy import sparse

from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Floats, Ints
from vnskmed.solvers.bounds import tuning
from vnskmed.solvers.bounds.budget import Budget
from vnskmed.solvers.bounds.node import Node
from vnskmed.solvers.highs import Highs


class BendersLP:
    """One HiGHS model for the whole tree, so that each node starts from the last basis."""

    def __init__(self, form: StandardForm, root: Node, ceiling: Floats, unit: float, budget: Budget) -> None:
        self.candidates, self.unit, self.budget = root.candidates, unit, budget
        self.n, self.m = form.n, len(root.candidates)
        self.form, self.ceiling = form, ceiling
        self._list_entries()
        self.highs = Highs(tuning.LP_OPTIONS)
        costs = np.append(form.opening[self.candidates] / unit, np.ones(self.n))
        self.highs.add_columns(costs, np.zeros(len(costs)), np.full(len(costs), np.inf))
        self._add_count(np.arange(self.m), form.k or 0, form.k or self.m)
        self.row_objects, self.row_levels = np.zeros(1, dtype=np.int64), np.zeros(1)  # Level 0: not a cut.
        self.ball_rows: dict[bytes, int] = {}
        self.active_balls: list[int] = []
        below = np.bincount(self.objects, self.costs < (root.multipliers / unit)[self.objects], self.n)
        above = np.minimum(self.starts[:-1] + below.astype(np.int64), self.starts[1:] - 1)
        self._add_cuts(np.union1d(above, np.maximum(above - 1, self.starts[:-1])))

    def _list_entries(self) -> None:
        """List each object's costs below its ceiling in rising order, then the ceiling, as dummy column m."""
        form, ceiling = self.form, self.ceiling

        def cheap(rows: Floats, index: Ints) -> tuple[Ints, Ints, Floats]:
            costs = rows[index] * form.weights
            kept = costs < ceiling
            return kept.sum(axis=1), kept.nonzero()[1], costs[kept]

        blocks = form.distances.scan(self.candidates, cheap, self.budget.control)
        blocks.append((np.array([self.n]), np.arange(self.n), ceiling))
        counts, objects, costs = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
        order = np.lexsort((costs, objects))
        self.columns = np.repeat(np.arange(self.m + 1), counts)[order]
        self.objects = objects[order]
        self.costs = costs[order] / self.unit
        self.starts = np.searchsorted(self.objects, np.arange(self.n + 1))

    def _add_count(self, columns: Ints, fewest: float, most: float) -> None:
        """Add the row fewest ≤ Σy ≤ most over these columns."""
        row = sparse.csr_array((np.ones(len(columns)), columns, [0, len(columns)]), (1, self.m + self.n))
        self.highs.add_rows(row, np.array([fewest]), np.array([most]))

    def _add_cuts(self, entries: Ints) -> None:
        """Add a cut at the level t of each entry. That entry's coefficient is 0, so θ_j takes its slot."""
        first = self.starts[self.objects[entries]]
        sizes = entries - first + 1
        row_starts = np.cumsum(sizes) - sizes
        members = np.repeat(first - row_starts, sizes) + np.arange(sizes.sum())
        columns = self.columns[members]
        values = np.repeat(self.costs[entries], sizes) - self.costs[members]
        columns[row_starts + sizes - 1], values[row_starts + sizes - 1] = self.m + self.objects[entries], 1.0
        shape = len(entries), self.m + self.n
        rows = sparse.csr_array((values, columns, np.append(row_starts, len(values))), shape)
        self.highs.add_rows(rows, self.costs[entries], np.full(len(entries), np.inf))
        self._note_rows(self.objects[entries], self.costs[entries])

    def _note_rows(self, objects: Ints, levels: Floats) -> None:
        self.row_objects = np.append(self.row_objects, objects)
        self.row_levels = np.append(self.row_levels, levels)

    def _raise_ceilings(self, primal: Floats, cutoff: float) -> None:
        """List more entries for each object whose supply, the Σy over its listed candidates, is below 1."""
        supply = np.bincount(self.objects, np.append(primal, 0.0)[self.columns], self.n)
        short = (supply < 1 - tuning.LP_SUPPLY_TOLERANCE) & (self.ceiling < cutoff) & (self.form.weights > 0)
        if short.any():
            self.ceiling = np.where(short, 3 * self.ceiling + self.unit, self.ceiling)
            self._list_entries()

    def _violated(self, primal: Floats, assignment_costs: Floats) -> Ints:
        """For each object whose θ violates a missing cut, the entry at which its running Σy reaches 1."""
        supply = np.append(primal, 1.0)[self.columns]
        earlier = np.cumsum(supply) - supply
        needed = earlier - earlier[self.starts[:-1]][self.objects] < 1 - tuning.LP_SUPPLY_TOLERANCE
        entries = self.starts[:-1] + np.bincount(self.objects, needed, self.n).astype(np.int64) - 1
        levels = self.costs[entries]
        savings = supply * np.maximum(0, levels[self.objects] - self.costs)
        owed = levels - np.bincount(self.objects, savings, self.n)
        owed[self.row_objects[self.row_levels == levels[self.row_objects]]] = 0  # These have their cut.
        return entries[owed > assignment_costs + tuning.LP_TOLERANCE]

    def _restrict_to(self, node: Node) -> Ints:
        places = np.searchsorted(self.candidates, node.candidates)
        lower, upper = np.zeros(self.m), np.zeros(self.m)
        lower[places[node.opened]], upper[places] = 1.0, 1.0
        self.highs.bound_columns(np.arange(self.m), lower, upper)
        wanted = []
        for ball in node.balls:
            if ball.tobytes() not in self.ball_rows:
                self.ball_rows[ball.tobytes()] = len(self.row_levels)
                self._add_count(np.searchsorted(self.candidates, ball), 0.0, np.inf)
                self._note_rows(np.zeros(1, dtype=np.int64), np.zeros(1))
            wanted.append(self.ball_rows[ball.tobytes()])
        for row in {*self.active_balls, *wanted}:
            self.highs.bound_row(row, float(row in wanted), np.inf)
        self.active_balls = wanted
        return places

    def improve(self, node: Node, cutoff: float) -> bool:
        """Give the node the relaxation's multipliers and y. False if HiGHS did not get there."""
        places = self._restrict_to(node)
        while True:
            status = self.highs.run(self.budget.control)
            iterations = self.highs.iterations + tuning.LP_SETUP_ITERATIONS
            self.budget.spend(iterations * len(self.row_levels) * tuning.LP_WORK_PER_ROW)
            if status == "kIterationLimit":
                continue
            values, duals = self.highs.values, self.highs.duals
            if status != "kOptimal" or values is None or duals is None:
                return False
            primal, assignment_costs = values[: self.m], values[self.m :]
            self._raise_ceilings(primal, cutoff)
            missing = self._violated(primal, assignment_costs)
            cost = assignment_costs.sum() * self.unit + primal @ self.form.opening[self.candidates]
            if len(missing) and cost < cutoff:
                self._add_cuts(missing)
                continue
            node.multipliers = self.unit * np.bincount(self.row_objects, duals * self.row_levels, self.n)
            node.primal = primal[places]
            return True
