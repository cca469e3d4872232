"""The work at each point behind the factor kernel's second derivatives, with one rival in each lane."""

from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.models.choice.probit.factors.kernel import FAR
from sega.numerics.compiler import kernel
from sega.numerics.lanewise import filled, maximum, minimum, where
from sega.numerics.normal import cdf_parts, log
from sega.numerics.packs import packs
from sega.numerics.reductions import lane_sum

_NO_HAZARD = 1e-9  # subnormal products are slow


class Rivals(NamedTuple):
    """(cases, points, packs, lanes)"""

    margins: Floats
    hazards: Floats


class Bends(NamedTuple):
    """Weighted means over the points, with (packs, lanes) last. z's derivatives leave out their 1/spread."""

    stiffness: Floats  # (cases, entries of ψ, entries of ψ): minus log Φ's second derivative times ψψ′, lower triangle
    by_spread: Floats  # (cases, entries of ψ + 1): the same between the spread and each entry, then the spread twice


@kernel
def weigh_points(forms: Floats, points: Floats, rivals: Rivals, log_weights: Floats) -> None:
    """z = ψ′ · forms, for `forms` of (cases, entries of ψ, packs, lanes). Adds Σ log Φ(z) to `log_weights`."""
    n_packs = forms.shape[2]
    for case in range(len(points)):
        for index in range(points.shape[1]):
            total, product = filled(packs(forms), 0.0), filled(packs(forms), 1.0)
            for pack in range(n_packs):
                margin = filled(total, 0.0)
                for entry in range(forms.shape[1]):
                    margin += points[case, index, entry] * packs(forms)[case, entry, pack]
                margin = packs(rivals.margins)[case, index, pack] = minimum(maximum(margin, -FAR), FAR)
                scaled, exponent, _, hazard = cdf_parts(margin)
                packs(rivals.hazards)[case, index, pack] = where(hazard > _NO_HAZARD, hazard, 0.0)
                total, product = total + exponent, product * scaled
                if pack % 12 == 11 or pack == n_packs - 1:
                    total, product = total + log(product), filled(total, 1.0)
            log_weights[case, index] += lane_sum(total)


@kernel
def sum_bends(points: Floats, shares: Floats, rivals: Rivals, bends: Bends) -> None:
    """`bends` is zero on entry."""
    size, stiffnesses, by_spreads = points.shape[2], packs(bends.stiffness), packs(bends.by_spread)
    for case in range(len(points)):
        for index in range(points.shape[1]):
            point = points[case, index]
            for pack in range(rivals.margins.shape[2]):
                margin, hazard = packs(rivals.margins)[case, index, pack], packs(rivals.hazards)[case, index, pack]
                pull = hazard * shares[case, index]
                stiffness = pull * maximum(hazard + margin, 0.0)
                by_spread = stiffness * margin - pull
                by_spreads[case, size, pack] += (by_spread - pull) * margin
                for row in range(size):
                    by_spreads[case, row, pack] += by_spread * point[row]
                    for column in range(row + 1):
                        stiffnesses[case, row, column, pack] += stiffness * (point[row] * point[column])


@kernel
def error_gradients(
    points: Floats, roots: Floats, chosen: Integers, inverse_spreads: Floats, rivals: Rivals, rows: Floats, first: int
) -> None:
    """`roots` times each point's gradient in the errors, into `rows` from column `first`.

    The hazards give way to the same for the chosen utility's lead over each rival.
    """
    size, (n_cases, n_points, n_packs, lanes) = points.shape[2] - 1, rivals.hazards.shape
    count = (rows.shape[2] - first) // size
    for case in range(n_cases):
        for index in range(n_points):
            total, row = filled(packs(inverse_spreads), 0.0), rows[case, index]
            for pack in range(n_packs):
                pull = packs(rivals.hazards)[case, index, pack] * packs(inverse_spreads)[pack] * roots[case, index]
                packs(rivals.hazards)[case, index, pack] = pull
                total += pull
                pulls, margins = rivals.hazards[case, index, pack], rivals.margins[case, index, pack]
                start, width = np.uintp(first + pack * lanes), np.uintp(min(lanes, count - pack * lanes))
                for entry in range(size - 1):
                    factor = -points[case, index, entry]
                    for lane in range(width):
                        row[start + lane] = factor * pulls[lane]
                    start += np.uintp(count)
                for lane in range(width):
                    row[start + lane] = -margins[lane] * pulls[lane]
            for entry in range(size):
                row[first + entry * count + chosen[case]] = lane_sum(total) * points[case, index, entry]
