"""The second derivatives of the factor kernel's log weight, in one pass and not one for each parameter.

With ℓ a point's sum of log Φ(z_j), they are the weighted mean of ℓ's Hessian plus the weighted covariance of its
gradient. Each z_j is linear in ψ = (x, 1), and involves only rival j and the chosen alternative.
"""

from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.models.choice.probit.factors import kernel
from sega.models.choice.probit.factors.points import Bends, Rivals, error_gradients, sum_bends, weigh_points
from sega.numerics.generator import derive, uniforms

_NO_RIVAL = 1e6  # as a lead in utility


def placed_points(proposals: Floats, keys: Integers, positions: Floats, reach: float) -> tuple[Floats, Floats]:
    """The kernel's ψ, (cases, points, entries + 1), and the log of the prior over the proposal, up to a constant."""
    shifts = uniforms(derive(keys[:, None], np.arange(positions.shape[1])))
    shares = np.clip((shifts[:, None] + positions) % 1, kernel.EDGE, 1 - kernel.EDGE)
    points = proposals[:, None, -1] + reach * np.log(shares / (1 - shares)) @ np.linalg.inv(proposals[:, :-1])
    log_weights = -np.sum(points**2 / 2 + np.log(shares * (1 - shares)), axis=2)
    return np.pad(points, ((0, 0), (0, 0), (0, 1)), constant_values=1).astype(np.float32), log_weights


class Weighed(NamedTuple):
    """Some cases at their points. `bends` has plain rivals on its last axis, and its 1/spread² put back."""

    points: Floats
    roots: Floats  # of the points' weights, times their cases'
    rivals: Rivals
    bends: Bends


def weigh(cases: kernel.Cases, points: Floats, log_weights: Floats, weights: Floats) -> Weighed:
    own, (size, count), (n_cases, n_points, _) = np.arange(len(weights)), cases.errors.shape, points.shape
    forms = np.empty((n_cases, size + 1, count), np.float32)
    forms[:, :-1] = cases.errors.T[cases.chosen, :, None]
    forms[:, :-2] -= cases.errors[:-1]
    forms[:, -1] = np.where(cases.offered, cases.utilities[own, cases.chosen, None] - cases.utilities, _NO_RIVAL)
    forms[own, -1, cases.chosen] = _NO_RIVAL
    forms = _in_packs(forms / cases.errors[-1])
    forms[:, -1, -1, (count - 1) % kernel.LANES + 1 :] = _NO_RIVAL
    packed, log_weights = forms.shape[2:], log_weights.copy()
    rivals = Rivals(*np.empty((2, n_cases, n_points, *packed), np.float32))
    weigh_points(forms, points, rivals, log_weights)
    shares = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    shares = np.where(shares > 1e-12, shares * (weights / shares.sum(axis=1))[:, None], 0).astype(np.float32)
    bends = Bends(*(np.zeros((n_cases, *shape, *packed), np.float32) for shape in ((size + 1,) * 2, (size + 2,))))
    sum_bends(points, shares, rivals, bends)
    stiffness, by_spread = (_unpacked(part, count) / cases.errors[-1] ** 2 for part in bends)
    later, earlier = np.tril_indices(size + 1, -1)
    stiffness[:, earlier, later] = stiffness[:, later, earlier]
    return Weighed(points, np.sqrt(shares), rivals, Bends(stiffness, by_spread))


def held_curvature(cases: kernel.Cases, columns: Floats, weighed: Weighed, weights: Floats) -> list[Floats]:
    """Minus the Hessian and the gradient, summed with `weights`, in the coefficients and then the errors in a row.

    `columns` is (cases, alternatives, coefficients).
    """
    (points, roots, rivals, bends), count = weighed, columns.shape[2]
    leads = (columns[np.arange(len(weights)), cases.chosen, None] - columns).astype(np.float32)
    rows = np.empty((*roots.shape, count + cases.errors.size), np.float32)
    error_gradients(points, roots, cases.chosen, _in_packs(1 / cases.errors[-1]), rivals, rows, count)
    np.matmul(_unpacked(rivals.hazards, leads.shape[1]), leads, out=rows[..., :count])
    scores, flat = (roots[:, None] @ rows)[:, 0].astype(np.float64), rows.reshape(-1, rows.shape[2])
    curvature = scores.T @ (scores / weights[:, None]) - flat.T @ flat
    _add_bends(curvature, cases, leads, bends)
    return [curvature, scores.sum(axis=0)]


def utility_curvature(cases: kernel.Cases, weighed: Weighed, weights: Floats) -> tuple[Floats, Floats]:
    """Each case's score in the utilities, and the weighted sum of the probabilities' relative second derivatives.

    Those are right for pairs of alternatives, and not on the diagonal.
    """
    count, own = cases.errors.shape[1], np.arange(len(weights))
    rows = _unpacked(weighed.rivals.hazards, count) * (-weighed.roots[..., None] / cases.errors[-1])
    rows[own, :, cases.chosen] = -rows.sum(axis=2)
    flat, with_chosen = rows.reshape(-1, count), np.eye(count)[cases.chosen].T @ weighed.bends.stiffness[:, -1, -1]
    return (weighed.roots[:, None] @ rows)[:, 0] / weights[:, None], flat.T @ flat + with_chosen + with_chosen.T


def _in_packs(values: Floats) -> Floats:
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % kernel.LANES)])
    return padded.reshape(*values.shape[:-1], -1, kernel.LANES)


def _unpacked(values: Floats, count: int) -> Floats:
    return values.reshape(*values.shape[:-2], -1)[..., :count]


def _add_bends(curvature: Floats, cases: kernel.Cases, leads: Floats, bends: Bends) -> None:
    """Add minus the mean of ℓ's Hessian."""
    (size, n_alternatives), count, chosen = cases.errors.shape, leads.shape[2], bends.stiffness
    mixed = chosen[:, :, :size].copy()  # between ψ and minus the rival's own errors
    mixed[:, :, -1] = bends.by_spread[:, :-1]
    rival = mixed[:, :size].sum(axis=0, dtype=np.float64)
    rival[-1] = rival[:, -1].copy()
    rival[-1, -1] = bends.by_spread[:, -1].sum(axis=0)

    flags, every = np.eye(n_alternatives, dtype=np.float32)[cases.chosen], np.arange(n_alternatives)
    errors = -np.tensordot(flags, mixed[:, :size], (0, 0)).transpose(1, 0, 2, 3)
    errors = errors + errors.transpose(2, 3, 0, 1)
    errors[:, every, :, every] += rival.transpose(2, 0, 1) + np.tensordot(flags.T, chosen[:, :size, :size].sum(3), 1)
    cross = np.tensordot(chosen[:, size, :size] @ leads, flags, (0, 0)).transpose(1, 0, 2)
    cross -= (leads.transpose(1, 2, 0) @ mixed[:, size].transpose(2, 0, 1)).transpose(1, 2, 0)
    rooted = (leads * np.sqrt(chosen[:, size, size, :, None])).reshape(-1, count)
    curvature[:count, :count] += rooted.T @ rooted
    curvature[:count, count:] += cross.reshape(count, -1)
    curvature[count:, :count] += cross.reshape(count, -1).T
    curvature[count:, count:] += errors.reshape(size * n_alternatives, -1)
