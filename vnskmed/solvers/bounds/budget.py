"""Counted work, so that a proof which is cut short still repeats exactly."""

import math

from vnskmed.runtime import Control


class GivenUp(Exception):
    """The proof stops early: work or memory ran out, or it seems out of reach. Its bound so far is true."""


class Budget:
    """One unit is the work of reading one stored distance."""

    def __init__(self, control: Control, units: float = math.inf) -> None:
        self.control, self.left, self.spent = control, units, 0.0
        # What the last pricing pass took. Multipliers prove nothing until another pass has followed.
        self.pass_units = self.pass_seconds = 0.0

    def count(self, units: float) -> None:
        self.left -= units
        self.spent += units

    def spend(self, units: float) -> None:
        """Count the work. Raises GivenUp if too little was left, and OutOfTime at the deadline."""
        self.count(units)
        if self.left < 0:
            raise GivenUp
        self.control.check()

    def leaves_a_pass(self, units: float) -> bool:
        """Whether a pricing pass could still follow this much work."""
        seconds = 1.3 * self.pass_seconds + 2 * units * self.control.seconds_per_effort
        return self.left >= units + self.pass_units and self.control.remaining >= seconds
