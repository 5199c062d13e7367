"""Counted work, so that a search which is cut short still repeats exactly."""

from vnskmed.core.control import Control, OutOfTime


class Budget:
    """One unit is the work of pricing one distance."""

    def __init__(self, control: Control, units: float) -> None:
        self.control, self.left = control, units

    def spend(self, units: float) -> None:
        """Raises OutOfTime when the work or the time has run out."""
        self.left -= units
        if self.left < 0 or self.control.expired:
            raise OutOfTime
