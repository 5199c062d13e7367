"""Families of problems that are large enough for HiGHS to branch, each built around a known solution."""

from dataclasses import dataclass, replace

import numpy as np

from vnskmed import locate

PER_CLIENT = ("weights", "demand")
PER_SITE = ("capacity", "opening_cost")


@dataclass(frozen=True)
class Planted:
    """`locate(costs, k, **terms)` has a solution that costs `cost`. So no true bound is above that."""

    costs: np.ndarray
    k: int | None
    terms: dict
    cost: float

    def solve(self, **options):
        return locate(self.costs, self.k, **self.terms, **options)

    def shuffled(self, seed):
        clients, sites = map(np.random.default_rng(seed).permutation, self.costs.shape)
        terms = self.terms | {name: self.terms[name][clients] for name in PER_CLIENT if name in self.terms}
        terms |= {name: self.terms[name][sites] for name in PER_SITE if name in self.terms}
        return replace(self, costs=self.costs[clients][:, sites], terms=terms)

    def rescaled(self, factor):
        """The same problem with every solution's cost multiplied by the factor."""
        terms = self.terms | {"weights": factor * self.terms.get("weights", np.ones(len(self.costs)))}
        if "opening_cost" in terms:
            terms["opening_cost"] = factor * terms["opening_cost"]
        return replace(self, terms=terms, cost=factor * self.cost)


def set_cover(seed):
    """A site covers a fifth of the 40 to 80 clients. Five or six sites share them all out, and look alike."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(40, 81))
    covers = rng.random((n, 70)) < 0.19
    count = int(rng.integers(5, 7))
    covers[:, :count] = np.eye(count, dtype=bool)[rng.permutation(n) % count]
    return Planted(1.0 * ~covers, None, {"cover": 0.5, "opening_cost": np.ones(70)}, count).shuffled(seed)


def maximal_cover(seed):
    """The same with one site too few, and weights that are nearly equal. The last site's clients pay."""
    problem = set_cover(seed)
    rng = np.random.default_rng([seed, 1])
    n = len(problem.costs)
    count = int(problem.cost)
    owners = rng.permutation(n) % count
    costs = np.hstack([1.0 - np.eye(count)[owners], problem.costs[:, rng.permutation(70)[:40]]])
    weights = 10.0 ** rng.integers(6) + rng.integers(3, size=n)
    return Planted(costs, count - 1, {"cover": 0.5, "weights": weights}, weights[owners == 0].sum())


def tight_packing(seed, most_clients=40):
    """Demands from 1 to 10¹⁰ fill their sites to the last unit. The seed also chooses the other terms."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(8, most_clients + 1))
    k = int(rng.integers(2, 3 + most_clients // 10))
    m = k + int(rng.integers(3))
    demand = np.floor(10.0 ** (rng.integers(11, size=n) if seed % 2 else rng.uniform(0, 10, n)))
    labels = rng.permutation(n) % k
    loads = np.bincount(labels, demand)
    costs = rng.integers(1, 20, (n, m)) * 1.0
    costs[range(n), labels] = paid = rng.integers(1, 7, n)
    terms = {"demand": demand, "capacity": np.append(loads, rng.uniform(0, 1, m - k) * loads.mean())}
    cost = float(paid.sum())
    kind = seed // 2 % 5
    if kind == 1:
        terms["max_distance"] = 9
    elif kind == 2:
        terms |= {"min_load": loads.min(), "opening_cost": rng.integers(1, 20, m) * 1.0}
        return Planted(costs, None, terms, cost + terms["opening_cost"][:k].sum())
    elif kind == 3:
        terms |= {"cover": 5, "weights": demand}
        cost = demand[paid > 5].sum()
    elif kind == 4:
        terms |= {"cover": 9, "min_load": loads.min(), "opening_cost": np.ones(m)}
        return Planted(costs, None, terms, k)
    return Planted(costs, k, terms, cost)


def near_ties(seed, **terms):
    """Every solution is within 1% of the planted one, so a bound that is 1% too high proves the first."""
    rng = np.random.default_rng(seed)
    costs = 1000.0 + rng.integers(1, 10, (24, 16))
    costs[range(24), np.arange(24) % 4] = paid = 1000.0 + rng.integers(3, size=24)
    return Planted(costs, 4, terms, paid.sum()).shuffled(seed)
