"""A node's work under limits. It branches on the medoids first, and then on who goes where.

The bound and the order of branching follow Ceselli and Righini (Networks 45, 2005), with the volume
algorithm in place of column generation. docs/explanations/proof.md describes it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from vnskmed.runtime import Floats, Ints
from vnskmed.solvers.bounds import branching
from vnskmed.solvers.bounds.bound import UNGROUPED, bound_from
from vnskmed.solvers.bounds.budget import Budget
from vnskmed.solvers.bounds.knapsack import tuning
from vnskmed.solvers.bounds.knapsack.ascent import Ascent, climb
from vnskmed.solvers.bounds.knapsack.root import Root, selected
from vnskmed.solvers.bounds.knapsack.rounding import in_whole_groups, rounded
from vnskmed.solvers.bounds.knapsack.sets import Pairs, pair_penalties, price_all
from vnskmed.solvers.bounds.node import Node
from vnskmed.solvers.bounds.plain.volume import STEP
from vnskmed.solvers.bounds.tree import Tree, Verdict
from vnskmed.solvers.heuristics.capacitated.state import NONE, CapacitatedSearch
from vnskmed.solvers.heuristics.capacitated.tuning import PYTHON_STEP


@dataclass
class PairNode(Node):
    """A node whose solutions also use only some pairs."""

    entries: Ints = field(default_factory=NONE.copy)  # Rising positions among the root's pairs.
    bumped: Ints = field(default_factory=NONE.copy)  # Objects whose multipliers `_bump` has raised.
    transported: bool = False  # Whether its transportation problem has been solved.

    @property
    def size(self) -> int:
        return super().size + self.entries.nbytes


class KnapsackRelaxation:
    """Its `tree` proves the search's best solution, or finds a better one. That must cost more than 0."""

    def __init__(self, search: CapacitatedSearch) -> None:
        self.search, self.form, self.limits, self.k = search, search.form, search.limits, search.k
        self.budget = Budget(search.control)
        self.tree = Tree(search.form, search, self.budget)
        self.root = Root(search, self.budget)
        self.tree.plant(self.root.node)
        self.pairs: Pairs | None = None  # Listed once the tree leaves the root.
        self._root_with_cuts: Root | None = (
            None  # It takes the root's place in the ascent, but not in the tree.
        )
        self._has_tried_cuts = False
        self._root_bounds: list[float] = []
        self._offered: set[bytes] = set()

    @property
    def cutoff(self) -> float:
        return self.tree.cutoff

    @property
    def root_has_stalled(self) -> bool:
        bounds = self._root_bounds
        rounds = 1 if self._root_with_cuts else tuning.ROOT_ROUNDS
        if len(bounds) <= 2 * rounds:
            return False
        earlier = max(bounds[:-rounds])
        if self._root_with_cuts and bounds[-1] < earlier and len(bounds) < tuning.MOST_ROUNDS_WITH_CUTS:
            # The first rounds overshoot, until the working set has the candidates at the borders.
            return False
        return max(bounds[-rounds:]) - earlier < tuning.ROOT_PROGRESS * (self.cutoff - earlier)

    def raise_root(self) -> None:
        """One round at the root, and a try at the relaxation's solution. Raises OutOfTime."""
        if self._root_with_cuts:
            self._raise_root_with_cuts(self._root_with_cuts)
            return
        root = self.root
        if self._root_bounds:
            root.climb(self.cutoff)
        else:
            root.price()
        self._root_bounds.append(bound := root.relaxed.bound)
        if len(self._root_bounds) > 1 and self.cutoff > bound > self.cutoff * (1 - tuning.ROUNDING_GAP):
            self._offer(rounded(self.search, root.node))
        if bound < self.cutoff:
            self._fix_root()
        gain, gap = bound - max(self._root_bounds[:-1], default=-np.inf), self.cutoff - bound
        is_wide = gap > tuning.CUTS_FROM_GAP * self.cutoff and self.form.n >= tuning.CUTS_FROM_OBJECTS
        if is_wide and 0 <= gain < tuning.CUTS_BELOW_PROGRESS * gap and not self._has_tried_cuts:
            self._root_with_cuts = root.with_cuts()
            self._has_tried_cuts = True
            self._root_bounds = [bound] if self._root_with_cuts else self._root_bounds

    def _fix_root(self) -> None:
        """Where k is free, the relaxation may open nothing. The ascent needs candidates, so all then stay."""
        if len(self.root.relaxed.chosen):
            self.root.keep(self.tree.fix(self.root.node, self.root.relaxed))

    def _has_its_medoids(self, node: Node) -> bool:
        return bool(node.opened.all()) if self.form.k is None else len(node.candidates) == self.form.k

    def _raise_root_with_cuts(self, root: Root) -> None:
        """The groups' sums of ȳ say how many medoids each should have, which the search finds only slowly."""
        root.climb(self.cutoff)
        self._root_bounds.append(root.relaxed.bound)
        self.tree.open_bound = max(self.tree.open_bound, root.node.bound)
        if root.relaxed.bound >= root.node.bound:
            self._offer(rounded(self.search, in_whole_groups(root.node, root.cuts, self.k)))

    def _offer(self, medoids: Ints) -> None:
        if (key := np.sort(medoids).tobytes()) not in self._offered:
            self._offered.add(key)
            self.search.offer(medoids)

    def leave_root(self, most_pairs: int) -> bool:
        """List the pairs that are left, unless there are too many. The root must have been priced."""
        root, cutoff = self.root, self.cutoff
        self._fix_root()
        self.pairs = root.surviving_pairs(cutoff, most_pairs)
        if self.pairs is None:
            return False
        self.tree.discard_at(cutoff)
        self.candidates = root.node.candidates
        self.owners = np.repeat(self.candidates, np.diff(self.pairs.starts))
        self.tree.plant(PairNode(**vars(root.node), entries=np.arange(len(self.owners), dtype=np.int32)))
        return True

    def _propagate(self, node: PairNode) -> Pairs | None:
        """Draw what follows from the node's pairs and groups, and list the pairs. None if nothing is left."""
        assert self.pairs
        while True:
            if len(node.candidates) < self.form.k_min or node.group_count > self.form.k_max:
                return None
            alive = np.zeros(self.form.n_candidates, dtype=np.bool_)
            alive[node.candidates] = True
            node.entries = node.entries[alive[self.owners[node.entries]]]
            pairs = selected(self.pairs, node.entries, np.searchsorted(self.candidates, node.candidates))
            choices = np.bincount(pairs.objects, minlength=self.form.n)
            if not choices.all():
                return None
            lengths = np.diff(pairs.starts)
            needed = np.full(len(lengths), len(lengths) == self.form.k)
            owners = np.repeat(np.arange(len(lengths)), lengths)
            needed[owners[choices[pairs.objects] == 1]] = True
            within_reach = np.minimum(np.bincount(owners, pairs.demands, len(lengths)), pairs.capacity)
            dead = (within_reach < pairs.min_loads) | (lengths < pairs.homes)
            if pairs.homes:
                firsts = pairs.objects[np.minimum(pairs.starts[:-1], len(pairs.objects) - 1)]
                dead |= firsts != self.limits.homes[node.candidates]
            if node.group_count == self.form.k:
                dead |= node.groups == UNGROUPED
            if not (dead.any() or (needed & ~node.opened).any()):
                self._bump(node, np.flatnonzero(choices == 1))
                return pairs
            # A needed candidate becomes a group of one, which implies the condition of its old group.
            groups = np.where(np.isin(node.groups, node.groups[needed]), UNGROUPED, node.groups)
            groups[needed] = node.group_count + np.arange(needed.sum())
            names = np.unique(np.append(groups, UNGROUPED))
            if len(np.unique(np.append(groups[~dead], UNGROUPED))) < len(names):
                return None
            node.groups = np.searchsorted(names, groups) + UNGROUPED
            node.keep(~dead)

    def _bump(self, node: PairNode, objects: Ints) -> None:
        """Raise the multipliers of objects that have one candidate left. It is open, so no bound falls."""
        if len(objects) > len(node.bumped):
            node.multipliers = node.multipliers.copy()
            rise = tuning.FORCING_GAPS * (self.cutoff - node.bound)
            node.multipliers[np.setdiff1d(objects, node.bumped, True)] += rise
            node.bumped = objects

    def rounds(self, node: Node) -> Iterator[Verdict]:
        assert isinstance(node, PairNode)
        node.step = max(node.step, tuning.SMALLEST_NODE_STEP)
        gap, usage, listed = np.inf, None, node.entries
        while (pairs := self._propagate(node)) is not None:
            self.search.control.check()
            if self._has_its_medoids(node) and len(node.entries) == self.form.n:
                owners = np.repeat(np.arange(len(node.candidates)), np.diff(pairs.starts))
                self.search.take(node.candidates, owners[pairs.objects.argsort()])
                break
            if usage is not None and self.cutoff - node.bound > (1 - tuning.NODE_PROGRESS) * gap:
                self._usage = usage[np.searchsorted(listed, node.entries)]  # For `split`.
                yield Verdict.SPLIT
            gap = self.cutoff - node.bound
            listed = node.entries
            usage = self._ascend(node, pairs)
            self._fix(node, pairs)
            yield Verdict.AGAIN
        yield Verdict.SOLVED

    def _ascend(self, node: PairNode, pairs: Pairs) -> Floats:
        visits = 4 * (tuning.NODE_STEPS + 10) * len(pairs.objects)
        self.budget.count(100 * PYTHON_STEP + visits * tuning.PAIR_EFFORT)
        if self._has_its_medoids(node) and self.limits.is_unit and self._solve_by_transport(node):
            return np.ones(len(pairs.objects))
        n = self.form.n
        state = Ascent.at(node.multipliers, node.step, pairs, n, self.form.k)
        box = np.full(n, -np.inf), np.full(n, np.inf)
        cuts = self.root.cuts.among(node.candidates)  # There are none below the root.
        if climb(pairs, node.groups, cuts, self.root.scale, box, self.cutoff, tuning.NODE_STEPS, state):
            self.search.take(node.candidates[state.last_choice], state.labels)
        node.multipliers, node.step, node.primal = state.centre, state.scalars[STEP], state.primal
        whole = node.candidates[node.primal > 1 - tuning.FRACTIONAL]
        if len(whole) == (self.form.k or max(1, np.count_nonzero(node.primal > tuning.FRACTIONAL))):
            self._offer(whole)
        return state.usage

    def _solve_by_transport(self, node: PairNode) -> bool:
        """Take the best labels for the node's medoids, and the duals that prove them. Once for each node."""
        if node.transported:
            return False
        found = self.search.transported(node.candidates, self.search.whole.objects, None)
        if found.cost == np.inf:
            return False
        self.search.take(node.candidates, found.labels)
        costs = self.form.weights * self.form.distances.to_own_medoids(node.candidates, found.labels)
        node.multipliers = costs + found.duals[found.labels]
        node.transported = True
        if self.limits.are_sizes:  # A medoid's own multiplier cancels, and must not tempt another medoid.
            node.multipliers[self.limits.homes[node.candidates]] = found.duals.min()
        return True

    def _fix(self, node: PairNode, pairs: Pairs) -> None:
        reduced_costs, duals = price_all(pairs, node.multipliers)
        relaxed = bound_from(reduced_costs, self.form.k, node.groups, node.multipliers)
        self.tree.raise_bound(node, relaxed)
        if node.bound < self.cutoff:
            slack = np.repeat(self.cutoff - relaxed.bound - relaxed.opening_penalties, np.diff(pairs.starts))
            node.entries = node.entries[pair_penalties(pairs, node.multipliers, reduced_costs, duals) < slack]
            self.tree.discard_at(self.cutoff)
            self.tree.fix(node, relaxed)

    def split(self, node: Node) -> list[Node]:
        assert self.pairs
        assert isinstance(node, PairNode)
        usage, objects = self._usage, self.pairs.objects[node.entries]
        choices = np.bincount(objects)
        undecided = np.minimum(node.primal, 1 - node.primal)[~node.opened]
        on_medoids = self.limits.is_unit or undecided.max(initial=0) > tuning.FRACTIONAL or choices.max() == 1
        if on_medoids and not self._has_its_medoids(node):
            return branching.split(self.form, node)
        shares = usage / np.maximum(np.bincount(objects, usage), 1e-300)[objects]
        doubt = (np.minimum(shares, 1 - shares) + 1e-9) * (self.limits.demands[objects] + 1e-9)
        pair = np.where(choices[objects] > 1, doubt, -1).argmax()
        own = np.arange(len(objects)) == pair
        kept = (own | (objects != objects[pair]), ~own)  # The object goes to this candidate, or does not.
        return [replace(node, entries=node.entries[each], depth=node.depth + 1) for each in kept]
