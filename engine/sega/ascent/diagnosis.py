"""Whether standard errors at a maximum mean anything, and what to tell the user when they do not."""

import math
from typing import NamedTuple

import numpy as np

from sega.ascent.curvature import FLAT, Curvature
from sega.ascent.hessian import effective_basis
from sega.ascent.model import Model
from sega.ascent.sandwich import Tally, covariance_root, design_effects
from sega.ascent.spectrum import spectrum
from sega.core.arrays import Flags, Floats
from sega.core.errors import Notice
from sega.core.wording import list_names
from sega.numerics.matrices import compact, is_above

_LEVEL, _WEAK = FLAT / 5, 2 * FLAT  # curvatures: as good as none, and too little for exact errors
_UNSUPPORTED = 1e-3  # score variance per unit of curvature; about 1 at a regular maximum
_NEAR_EDGE, _EDGE_IN_ERRORS = 0.15, 0.3  # how close counts as on it: in the model's scale, and in standard errors
_MOST_FREED = 4  # how far a variance is trusted to grow when the rank is set free
_OWED_TO_FLOOR = 0.25  # of a variance: the floor on the curvature then hides much of its true size
_ALL_ASSUMED = 0.9  # of a variance


class Diagnosis(NamedTuple):
    root: Floats  # (parameters, directions): root root′ is the inverse information, with a singular rank held fixed
    unseen: Floats  # of each direction's curvature, the share that is only its floor
    withheld: Flags  # over reported parameters
    undetermined: Flags  # those along which the likelihood has no peak
    weak: Flags  # those along which it is nearly flat
    runaway: bool  # a coefficient has no finite estimate
    warnings: tuple[Notice, ...]

    def covariance_root(self, robust: bool, slopes: Floats, meat: Floats) -> Floats:
        """Scores hardly vary along a plateau, so a sandwich alone would take the place on it as known."""
        flat = (self.unseen > 0) & robust
        along_flat = slopes @ (self.root[:, flat] * np.sqrt(self.unseen[flat]))
        return np.hstack([covariance_root(robust, slopes, self.root, meat), along_flat])

    def unfloored(self, slopes: Floats) -> Floats:
        """See `Estimate`."""
        flat = self.unseen > 0
        return (slopes @ self.root[:, flat]) ** 2 @ (self.unseen[flat] / np.maximum(1 - self.unseen[flat], 1e-9))


def diagnose(
    model: Model, theta: Floats, information: Floats, assumed: Floats, last: Tally, robust: bool, inside: bool = False
) -> Diagnosis:
    """With `inside`, θ has been lifted off any edge."""
    basis = compact(effective_basis(model, theta, inside))
    curvatures, axes, _ = spectrum(basis.T @ information @ basis, _WEAK)
    floored = np.maximum(np.abs(curvatures), FLAT)
    root = basis @ axes / np.sqrt(floored)
    responses = compact(model.report_slopes(theta)) @ root
    # Where the likelihood is nearly flat the Hessian is noisy, so the scores must vary as well.
    support = root.T @ last.outer @ root
    variation = np.diag(support) * floored
    firmness = np.minimum(curvatures, 3 * variation)
    undetermined = dominated(responses, firmness < FLAT)
    unsupported = np.zeros_like(undetermined)
    if robust and not is_above(support, _UNSUPPORTED):
        supports, support_axes = np.linalg.eigh(support)
        unsupported = dominated(responses @ support_axes, supports < _UNSUPPORTED, 0.9)

    boundary = None if inside else _boundary(model, edges_reached(model, theta, information, assumed))
    on_edge = (np.arange(len(responses)) >= model.layout.first_entry) & (boundary is not None)
    unsupported &= ~undetermined & ~on_edge
    weak = dominated(responses, firmness < _WEAK * (design_effects(last, root.T) if model.has_design else 1))
    weak |= dominated(responses, firmness < FLAT, _OWED_TO_FLOOR)
    weak &= ~undetermined & ~unsupported & ~on_edge
    owed = np.sum(responses @ (root.T @ assumed @ root) * responses, axis=1) if assumed.any() else 0
    unmeasured = owed > np.sum(responses**2, axis=1) / 2
    unmeasured &= ~(undetermined | unsupported | weak) & (robust and boundary is None)
    warnings = [boundary] if boundary else []
    # Only a coefficient can be sent to infinity by a term.
    separated = undetermined[: model.layout.first_entry].any()
    separation = "Remove a term that predicts the outcome perfectly. " if separated else ""
    for flags, message in (
        (undetermined, "The likelihood has no peak along {names}: the data do not determine them, or they run off to "
         "infinity. Their standard errors are left out. {separation}{advice}"),
        (unsupported, "Almost no observation informs {names}: a term fits a few of them exactly, or separates the "
         "outcomes. Their standard errors are left out. Remove the term, or merge rare categories."),
        (weak, "The likelihood is nearly flat along {names}, so their standard errors and Wald tests are rough guides "
         "at best. {advice}"),
        (unmeasured, "Simulation noise hides the likelihood's curvature along {names}, so their standard errors are "
         "not robust to a wrong model. {advice}"),
    ):  # fmt: skip
        if flags.any():
            names = list_names([name for name, flag in zip(model.layout.names, flags, strict=True) if flag])
            text = message.format(names=names, separation=separation, advice=model.simpler_advice).strip()
            warnings.append(Notice(code="weak_identification", message=text))
    runaway = bool(
        dominated(responses, np.maximum(np.abs(curvatures), variation) < _LEVEL)[: model.layout.first_entry].any()
    )
    unseen = 1 - np.abs(curvatures) / floored
    return Diagnosis(root, unseen, undetermined | unsupported | on_edge, undetermined, weak, runaway, tuple(warnings))


def worst_noise_ratio(model: Model, theta: Floats, curvature: Curvature, noise: Floats, outer: Floats) -> float:
    """The largest ratio of Monte Carlo variance to sampling variance, over parameters that get a standard error."""
    slopes = model.report_slopes(theta)
    sparse = compact(slopes)

    def variances_by(covariance: Floats) -> Floats:
        return np.asarray(np.einsum("ij,ij->i", sparse @ covariance, slopes))

    variances = variances_by(curvature.inverse)
    along_flat = np.sum((sparse @ curvature.whitening[:, curvature.is_flat]) ** 2, axis=1)
    shown = (along_flat <= variances / 2) & (variances > 0)
    if model.is_on_edge(theta):  # The errors will not hold the rank fixed, as these do, but follow the scores.
        variances = np.clip(variances_by(Curvature(outer, curvature.scale).inverse), variances, _MOST_FREED * variances)
    ratios = variances_by(curvature.inverse @ noise @ curvature.inverse)[shown] / variances[shown]
    # The mean over all directions counts too: it is what the noise costs in log-likelihood.
    return float(np.max(ratios, initial=np.vdot(curvature.inverse, noise) / len(theta)))


def dominated(responses: Floats, directions: Flags, share: float = 0.5) -> Flags:
    """The parameters that owe most of their variance to these directions."""
    return np.sum(responses[:, directions] ** 2, axis=1) > share * np.sum(responses**2, axis=1)


def edges_reached(
    model: Model, theta: Floats, information: Floats, assumed: Floats | None = None, within: float = _EDGE_IN_ERRORS
) -> list[str]:
    """Their descriptions. On an edge means close to it, both in the model's scale and in standard errors.

    Where the information towards the nearest is all `assumed`, no error is known, and the model's scale alone decides.
    """
    near = [edge for edge in model.edges(theta) if edge.distance < _NEAR_EDGE]
    if not near:
        return []
    covariance = Curvature(information, model.step_scale(theta)).inverse
    errors = [math.sqrt(edge.gradient @ covariance @ edge.gradient) for edge in near]
    reached = [edge for edge, error in zip(near, errors, strict=True) if edge.distance < within * error]
    if not reached and assumed is not None:
        nearest = min(near, key=lambda edge: edge.distance)
        response = covariance @ nearest.gradient
        reached = [nearest] if response @ assumed @ response > _ALL_ASSUMED * (nearest.gradient @ response) else []
    return list(dict.fromkeys(edge.describe() for edge in reached))


def _boundary(model: Model, reached: list[str]) -> Notice | None:
    if not reached:
        return None
    message = (
        f"The maximum lies on the boundary of the covariance: {'; '.join(reached)}. Standard errors of "
        f"{model.layout.block.symbol} mean nothing there and are left out; the others treat the boundary as known, "
        f"and may be too small. {model.simpler_advice}"
    )
    return Notice(code="boundary", message=message.strip())
