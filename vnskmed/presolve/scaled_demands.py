"""Demands and limits become whole numbers if they have a common step, so that loads compare exactly."""

from vnskmed.presolve.reduction import Needs, Presolved
from vnskmed.runtime import Control


def scale_demands(presolved: Presolved, needs: Needs, control: Control) -> Presolved:
    limits = presolved.form.limits
    return presolved.changed(limits=limits.in_steps) if limits else presolved
