"""An outcome written as <0.05 or >100 is censored. That is right only where the model's limit says the same."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.core.errors import SegaError
from sega.core.wording import Units
from sega.formula.expressions import Expression
from sega.formula.variables import Values


def check_bounds(
    outcome: Expression, left: Values, sides: Mapping[str, Integers], limits: tuple[Floats, Floats], units: Units
) -> None:
    """`sides` is, by column, −1 or 1 where the true value lies below or above the number in `left`."""
    for name, side in sides.items():
        bounds = left.numbers[name]
        at = np.asarray(outcome.evaluate(left), np.float64)
        inside = bounds - side * 1e-6 * np.maximum(np.abs(bounds), 1e-6)
        with np.errstate(all="ignore"):
            falls = outcome.evaluate(replace(left, numbers={**left.numbers, name: inside})) > at
        wrong = (side != 0) & np.where(falls, at > limits[0], at < limits[1])
        if wrong.any():
            row = int(wrong.argmax())
            key, sign = "lower" if falls[row] else "upper", "below" if side[row] < 0 else "above"
            message = (
                f"Column '{name}' says only that the value is {sign} {bounds[row]:g}, and the model is not censored "
                f"there, in {units.describe(wrong)}. Set '{key}' to {float(at[row])!r}, or, if the limit varies, to a "
                "column that holds each row's."
            )
            raise SegaError("bound_not_at_limit", message, key)
