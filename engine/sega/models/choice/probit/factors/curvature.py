"""The second derivatives of the factor kernel's log weight, in one pass and not one for each parameter.

With ℓ a point's sum of log Φ(z_j), they are the weighted mean of ℓ's Hessian plus the weighted covariance of its
gradient. Each z_j is linear in ψ = (x, 1), and involves only rival j and the chosen alternative.
"""

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.models.choice.probit.factors import kernel
from sega.numerics.generator import derive, uniforms


def placed_points(proposals: Floats, keys: Integers, positions: Floats, reach: float) -> tuple[Floats, Floats]:
    """The kernel's ψ, (cases, points, entries + 1), and the log of the prior over the proposal, up to a constant."""
    shifts = uniforms(derive(keys[:, None], np.arange(positions.shape[1])))
    shares = np.clip((shifts[:, None] + positions) % 1, kernel.EDGE, 1 - kernel.EDGE)
    points = proposals[:, None, -1] + reach * np.log(shares / (1 - shares)) @ np.linalg.inv(proposals[:, :-1])
    log_weights = -np.sum(points**2 / 2 + np.log(shares * (1 - shares)), axis=2)
    return np.pad(points, ((0, 0), (0, 0), (0, 1)), constant_values=1).astype(np.float32), log_weights


def held_curvature(
    cases: kernel.Cases, columns: Floats, points: Floats, log_weights: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Minus the Hessian and the gradient, summed with `weights`, in the coefficients and then the errors in a row.

    `columns` is (cases, alternatives, coefficients).
    """
    own, inverse_spreads = np.arange(len(weights)), 1 / cases.errors[-1]
    forms = np.empty((len(own), len(cases.errors) + 1, len(inverse_spreads)), np.float32)
    forms[:, :-1] = cases.errors.T[cases.chosen, :, None]
    forms[:, :-2] -= cases.errors[:-1]
    forms[:, -1] = np.where(cases.offered, cases.utilities[own, cases.chosen, None] - cases.utilities, 1e6)
    forms[own, -1, cases.chosen] = 1e6
    margins = np.clip(points @ (forms * inverse_spreads), -kernel.FAR, kernel.FAR)
    logs, hazards = np.empty((2, -(-margins.size // kernel.LANES), kernel.LANES), np.float32)
    kernel.log_cdfs(np.resize(margins, logs.shape), logs, hazards)
    logs, hazards = (part.ravel()[: margins.size].reshape(margins.shape) for part in (logs, hazards))
    log_weights = log_weights + logs.sum(axis=2)
    shares = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    shares = (shares * (weights / shares.sum(axis=1))[:, None]).astype(np.float32)[..., None]

    leads = (columns[own, cases.chosen, None] - columns).astype(np.float32)
    roots = np.sqrt(np.where(shares > 1e-12, shares, 0))  # subnormal products are slow
    pulls = np.where(hazards > 1e-9, hazards, 0) * (roots * inverse_spreads)
    rows = _gradients(cases, leads, points, margins, pulls)
    scores = (roots.transpose(0, 2, 1) @ rows)[:, 0].astype(np.float64)
    flat = rows.reshape(-1, rows.shape[2])
    curvature = scores.T @ (scores / weights[:, None]) - flat.T @ flat
    pulls *= roots * inverse_spreads
    _add_bends(curvature, cases, leads, points, margins, pulls, pulls * np.maximum(hazards + margins, 0))
    return curvature, scores.sum(axis=0)


def _gradients(cases: kernel.Cases, leads: Floats, points: Floats, margins: Floats, pulls: Floats) -> Floats:
    """ℓ's gradient at each point, where `pulls` is its gradient in the chosen utility's lead over each rival."""
    (size, n_alternatives), count = cases.errors.shape, leads.shape[2]
    rows = np.empty((*points.shape[:2], count + size * n_alternatives), np.float32)
    rows[..., :count] = pulls @ leads
    for entry, first in enumerate(range(count, rows.shape[2], n_alternatives)):
        part = rows[..., first : first + n_alternatives]
        np.multiply(pulls, -points[..., entry, None] if entry < size - 1 else -margins, out=part)
    totals = pulls.sum(axis=2, keepdims=True) * points[..., :size]
    places = count + cases.chosen[:, None, None] + n_alternatives * np.arange(size)
    np.put_along_axis(rows, places, totals, axis=2)
    return rows


def _add_bends(
    curvature: Floats,
    cases: kernel.Cases,
    leads: Floats,
    points: Floats,
    margins: Floats,
    pulls: Floats,
    stiffness: Floats,
) -> None:
    """Add minus the mean of ℓ's Hessian. `pulls` and `stiffness` are the weighted slopes of log Φ over spread²."""
    (size, n_alternatives), (n_cases, n_points, _), count = cases.errors.shape, points.shape, leads.shape[2]
    pairs = (points[..., :, None] * points[..., None, :]).reshape(n_cases, n_points, -1)
    # (cases, entry of ψ, entry of ψ, rival), and then the same between ψ and minus the rival's own errors.
    chosen = (pairs.transpose(0, 2, 1) @ stiffness).reshape(n_cases, size + 1, size + 1, -1)
    by_spread = stiffness * margins - pulls
    mixed = chosen[:, :, :size].copy()
    mixed[:, :, -1] = points.transpose(0, 2, 1) @ by_spread
    rival = mixed[:, :size].sum(axis=0, dtype=np.float64)
    rival[-1] = rival[:, -1].copy()
    rival[-1, -1] = np.einsum("ipj,ipj->j", by_spread - pulls, margins)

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
