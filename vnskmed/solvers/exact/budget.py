"""Counted work, so that a search which is cut short still repeats exactly."""

from vnskmed.core.control import Control, OutOfTime


class Budget:
    """One unit is the work of reading one stored distance."""

    def __init__(self, control: Control, units: float) -> None:
        self.control, self.left, self.spent = control, units, 0.0
        # What the last pricing pass took. Multipliers prove nothing until another has followed.
        self.pass_units = self.pass_seconds = 0.0

    def spend(self, units: float) -> None:
        """Raises OutOfTime when the work or the time has run out."""
        self.left -= units
        self.spent += units
        if self.left < 0 or self.control.expired:
            raise OutOfTime

    def leaves_a_pass(self, units: float) -> bool:
        """Whether a pricing pass could still follow this much work."""
        seconds = 1.3 * self.pass_seconds + 2 * units * self.control.seconds_per_effort
        return self.left >= units + self.pass_units and self.control.remaining >= seconds
