"""What a proof leaves behind for a certificate: its tree, and the multipliers that did something."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vnskmed.runtime import Floats, Ints

NOBODY: Ints = np.empty(0, dtype=np.int64)


class Pricing(NamedTuple):
    multipliers: Floats
    bound: float
    dropped: Ints = NOBODY
    forced: Ints = NOBODY

    @property
    def fixes(self) -> bool:
        return len(self.dropped) + len(self.forced) > 0


class Step(NamedTuple):
    """As docs/reference/formats.md defines them."""

    kind: str
    members: Ints = NOBODY
    multipliers: Floats | None = None


@dataclass
class Record:
    """What happened at one node."""

    pricings: list[Pricing] = field(default_factory=list)
    ball: Ints = field(default_factory=NOBODY.copy)
    children: tuple["Record", ...] = ()  # Inside the ball, then outside.
    enumerated: bool = False


class Evidence:
    """The records of a whole tree."""

    def __init__(self) -> None:
        self.root = Record()
        self.rounded = False  # Whether the bound was rounded up to a whole number.
        self.bound = 0.0  # What every branch reaches, before any rounding up.
        self.bytes = 0

    def add(self, record: Record, pricing: Pricing, raises_bound: bool) -> None:
        """Keep a pricing if it fixes a candidate, or for as long as it has the node's best bound."""
        if raises_bound and record.pricings and not record.pricings[-1].fixes:
            self.bytes -= record.pricings.pop().multipliers.nbytes
        if raises_bound or pricing.fixes:
            record.pricings.append(pricing)
            self.bytes += pricing.multipliers.nbytes

    @classmethod
    def of_enumeration(cls) -> "Evidence":
        evidence = cls()
        evidence.root.enumerated, evidence.bound = True, math.inf
        return evidence

    def steps(self) -> Iterator[Step]:
        """Depth first. A branch ends as soon as it reaches the bound, whatever was explored below."""
        waiting = [self.root]
        while waiting:
            record = waiting.pop()
            for pricing in record.pricings:
                if pricing.bound >= self.bound or pricing.fixes:
                    yield Step("price", multipliers=pricing.multipliers)
                if pricing.bound >= self.bound:
                    yield Step("close")
                    break
                if len(pricing.dropped):
                    yield Step("drop", pricing.dropped)
                if len(pricing.forced):
                    yield Step("force", pricing.forced)
            else:
                if record.children:
                    yield Step("split", record.ball)
                    waiting += reversed(record.children)
                else:
                    yield Step("enumerate" if record.enumerated else "close")
