"""Tests that fix every entry of a covariance, where Wald's statistic rejects too often."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats
from sega.core.covariance import ZERO, Block
from sega.core.record import FitRecord, layout_of
from sega.core.roots import root_of
from sega.inference.hypothesis import Restriction

_SCALINGS = 20
_ROUNDING = 1e-12
# Shares of Wald's statistic. From a variance near zero every null is close by roots, so caution needs a limit.
_MOST_CAUTION, _LEAST_CAUTION = 0.5, 0.95


class WholeNull(NamedTuple):
    """Restrictions that make one whole covariance a valid matrix, and say nothing else."""

    block: Block
    matrix: Floats


def whole_null(result: FitRecord, restrictions: Sequence[Restriction], null: Floats | None) -> WholeNull | None:
    """`null` is a point where the restrictions hold."""
    layout, places = layout_of(result), np.arange(len(result.parameters))
    named = sorted({place for restriction in restrictions for place in restriction.parameters})
    blocks = [one for one in layout.blocks if one.structure == "full" and named == list(places[layout.places(one)])]
    if null is None or not blocks or not 1 < len(restrictions) == len(named):
        return None
    fitted, matrix = layout.matrix(np.array([result.estimates, null]), blocks[0])
    return WholeNull(blocks[0], matrix) if np.linalg.eigvalsh(matrix / _units(fitted, matrix))[0] >= -ZERO else None


def past_the_edge(result: FitRecord, null: WholeNull) -> float:
    """The squared distance from the maximum to the one-step estimates, in standard errors."""
    step = layout_of(result).matrix(result.estimates - result.normal_estimates, null.block)
    return _squared_length(result, null.block, step)


def by_roots(result: FitRecord, null: WholeNull, statistic: float) -> float:
    """Wald's `statistic`, or what it is with the matrices' square roots as coordinates, if that is clearly less."""
    step = _step_by_roots(null.block, layout_of(result).matrix(result.estimates, null.block), null.matrix)
    cautious = max(_squared_length(result, null.block, step), _MOST_CAUTION * statistic)
    return cautious if cautious < _LEAST_CAUTION * statistic else statistic


def _squared_length(result: FitRecord, block: Block, step: Floats) -> float:
    root = root_of(result.vcov)[layout_of(result).places(block)]
    errors = np.linalg.norm(root, axis=1)
    return float(np.sum(np.linalg.lstsq(root / errors[:, None], step[block.entries] / errors)[0] ** 2))


def _units(fitted: Floats, null: Floats) -> Floats:
    deviations = np.sqrt(np.diag(fitted) + np.abs(np.diag(null)))
    return np.outer(*[np.where(deviations > 0, deviations, 1)] * 2)


def _step_by_roots(block: Block, fitted: Floats, null: Floats) -> Floats:
    """The first-order change in `fitted` as its root moves to the null's, on axes where both are diagonal.

    So it is the same in any units and against any base. Errors have no scale, so theirs is matched first.
    """
    units = _units(fitted, null)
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
