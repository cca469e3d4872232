"""Tests that fix every entry of a covariance, where Wald's statistic rejects too often."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats
from sega.core.covariance import ZERO, Block
from sega.core.record import FitRecord, layout_of
from sega.core.roots import root_of
from sega.inference.hypothesis import Restriction
from sega.inference.restrictions import null_point

_SCALINGS = 20
_ROUNDING = 1e-12


class Distances(NamedTuple):
    """In squared standard errors."""

    to_maximum: float  # from the one-step estimates, or zero if there are none
    by_roots: float  # from the maximum to the null, with both matrices' square roots as coordinates


def whole_distances(result: FitRecord, restrictions: Sequence[Restriction], errors: Floats) -> Distances | None:
    """None, unless the restrictions make one whole covariance a valid matrix, and say nothing else."""
    layout, estimates = layout_of(result), result.estimates
    named = sorted({place for restriction in restrictions for place in restriction.parameters})
    places = np.arange(len(estimates))
    blocks = [one for one in layout.blocks if one.structure == "full" and named == list(places[layout.places(one)])]
    if not blocks or not 1 < len(restrictions) == len(named):
        return None
    if (null := null_point(restrictions, estimates, errors)) is None:
        return None
    if (step := _step_by_roots(blocks[0], *layout.matrix(np.array([estimates, null]), blocks[0]))) is None:
        return None
    steps = np.column_stack([(estimates - result.normal_estimates)[named], step[blocks[0].entries]])
    standardised = np.linalg.lstsq(root_of(result.vcov)[named] / errors[named, None], steps / errors[named, None])[0]
    return Distances(*np.sum(standardised**2, axis=0).tolist())


def _step_by_roots(block: Block, fitted: Floats, null: Floats) -> Floats | None:
    """The first-order change in `fitted` as its root moves to the null's, on axes where both are diagonal.

    So it is the same in any units and against any base. Errors have no scale, so theirs is matched first.
    """
    deviations = np.sqrt(np.diag(fitted) + np.abs(np.diag(null)))
    units = np.outer(*[np.where(deviations > 0, deviations, 1)] * 2)
    if np.linalg.eigvalsh(null / units)[0] < -ZERO:
        return None
    for _ in range(_SCALINGS * block.is_of_errors):
        share = _common_axes(fitted / units, null / units)[1].mean()
        null = null * share / max(1 - share, _ROUNDING)
    axes, shares = _common_axes(fitted / units, null / units)
    step = axes * 2 * (np.sqrt(shares * (1 - shares)) - shares) @ axes.T * units
    return np.asarray(step - step[0, 0] * fitted * block.is_of_errors)


def _common_axes(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Axes whose outer products add up to the sum of both, and the first's share along each."""
    values, vectors = np.linalg.eigh(first + second)
    lengths, vectors = np.sqrt(values[values > _ROUNDING]), vectors[:, values > _ROUNDING]
    shares, turns = np.linalg.eigh(vectors.T @ first @ vectors / np.outer(lengths, lengths))
    return vectors * lengths @ turns, np.clip(shares, 0, 1)
