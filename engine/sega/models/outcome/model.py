"""An outcome model as the ascent sees it.

θ is whitened coefficients, σ or the log widths between cuts, and a root of Ω, in units of the residual spread. The
first cut is held at zero, and the intercept stands in for it.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np

from sega.ascent.model import Edge, Model
from sega.core.across import total
from sega.core.arrays import Floats, Integers
from sega.core.passes import Rows, sum_over
from sega.core.spec import Spec
from sega.models.mixing.covariance import Omega
from sega.models.mixing.groups import chunks_by_size
from sega.models.outcome import kernel
from sega.models.outcome.checks import check_error_remains, typical_width
from sega.models.outcome.design import OutcomeDesign
from sega.models.outcome.integration import integrate
from sega.models.outcome.layout import OutcomeLayout
from sega.models.outcome.start import rough_fit
from sega.numerics.derivatives import jacobian
from sega.numerics.lattice import lattice


class OutcomeModel(Model):
    fewest_points = 4
    rounding = 1e-11
    layout: OutcomeLayout
    by_unit = (*Model.by_unit, "design")

    def __init__(self, design: OutcomeDesign, spec: Spec) -> None:
        layout, self.n_effects = design.layout, len(design.random_names)
        n_scores = design.fixed.n_columns + 1 + self.n_effects**2 + layout.n_cuts
        order, self.chunks = chunks_by_size(np.diff(design.group_starts), n_scores)
        super().__init__(design, layout, order)
        self.design, self._typical_width = design, typical_width(design)
        self._n_rows, self._has_widths = total(len(design.outcome)), design.has_widths
        self.deterministic = self.n_effects == 0
        if self.n_effects == 1:
            self.noise_fall = 8.0
        self.whitening = design.whitening
        self._first_sigma = 0.8 if self.n_effects else 1.0
        self.origin, self.spread, self._first_widths = rough_fit(design, self.whitening, self._first_sigma)
        self.middle = slice(len(self.origin), layout.first_entry)  # σ, or the widths
        pooled, diagonal = "Try the pooled model, clustered by group.", layout.block.structure == "diagonal"
        self.omega = Omega(design.random_names, np.reshape(layout.random_gram, (self.n_effects,) * 2), diagonal, pooled)
        self.simpler_advice = self.omega.advice
        self._widened: tuple[bytes, Floats] | None = None

    def start(self, simpler_theta: Floats | None) -> Floats:
        middle = [self._first_sigma] if self.layout.has_error_variance else np.zeros(len(self._first_widths))
        return np.concatenate([np.zeros(len(self.origin)), middle, self.omega.start(0.6)])

    def natural(self, theta: Any) -> tuple[Any, Any, Any]:
        """β, σ and a root of Ω in the data's units. σ may be negative: only its square matters."""
        count = len(self.origin)
        coefficients = self.origin + self.spread * theta[..., :count] @ self.whitening.T
        sigma = self.spread * theta[..., count] if self.layout.has_error_variance else np.ones(theta.shape[:-1])
        return coefficients, sigma, self.spread * self.omega.root(theta)

    def cuts(self, theta: Any) -> Any:
        if not self.layout.n_cuts:
            return theta[..., :0]
        widths = self._first_widths * np.exp(theta[..., self.middle])
        return np.cumsum(np.concatenate([0 * theta[..., :1], widths], axis=-1), axis=-1)

    @cached_property
    def natural_slopes(self) -> Floats:
        """The Jacobian of `natural`, which is linear, with its answers in a row as the kernel lists gradients."""

        def in_a_row(thetas: Any) -> Any:
            coefficients, sigma, root = self.natural(thetas)
            return np.hstack([coefficients, sigma[:, None], root[..., ::-1].reshape(len(thetas), self.n_effects**2)])

        count = len(self.origin)
        slopes = jacobian(in_a_row, self.start(None), count)
        slopes[:count, :count] = self.spread * self.whitening
        return slopes

    def lattice_points(self, count: int) -> kernel.Points:
        return kernel.Points(lattice(count, self.n_effects) if self.n_effects else np.empty((1, 0)), np.empty(0))

    def scorer(self, theta: Floats, anchor: Floats, points: int) -> "OutcomeScorer":
        lattice_points = self.lattice_points(points)
        if self._widened is None or self._widened[0] != anchor.tobytes():
            check_error_remains(self.design, self._typical_width, *self.natural(anchor)[1:])
            self._widened = (anchor.tobytes(), OutcomeScorer(self, anchor, lattice_points).choose_widenings())
        return OutcomeScorer(self, theta, lattice_points, self._widened[1])

    def cost(self, points: int) -> float:
        effects, n_rows = self.n_effects, self._n_rows
        per_point = (10 if self._has_widths else 4) + effects / 3
        per_row = 25 + 2 * effects**2 + (points if effects else 1) * per_point
        return (n_rows * per_row + self.n_units * points * effects * (8 + effects)) * 1e-9

    def step_scale(self, theta: Floats) -> Floats:
        is_fitted = self.layout.has_error_variance
        sigma = abs(theta[len(self.origin)]) if is_fitted else self._first_sigma
        scale = np.full(len(theta), np.sqrt(sigma**2 + np.sum(self.omega.whitened_root(theta) ** 2)))
        scale[self.middle] = sigma / 2 if is_fitted else 1.5
        return scale

    def report(self, theta: Any) -> Any:
        coefficients, sigma, root = self.natural(theta)
        if self.layout.n_cuts:
            coefficients = np.concatenate([coefficients[..., 1:], self.cuts(theta) - coefficients[..., :1]], axis=-1)
        variance = sigma**2 if self.layout.has_error_variance else None
        return self.layout.pack(coefficients, root @ np.swapaxes(root, -1, -2), error_variance=variance)

    def report_slopes(self, theta: Floats) -> Floats:
        count, n_cuts = len(self.origin), self.layout.n_cuts
        slopes, own = jacobian(self.report, theta, count), self.natural_slopes[:count, :count]
        if n_cuts:
            own = np.vstack([own[1:], np.repeat(-own[:1], n_cuts, axis=0)])
        slopes[: len(own), :count] = own
        return slopes

    def working(self, values: Floats) -> Floats:
        """The θ that reports `values`."""
        layout, coefficients = self.layout, self.layout.index_coefficients(values).copy()
        coefficients[0] -= layout.cuts(values)[0]
        whitened = np.linalg.solve(self.whitening, coefficients - self.origin) / self.spread
        sigma = [layout.error_scale(values) / self.spread] * layout.has_error_variance
        widths = np.log(np.diff(layout.cuts(values)) / self._first_widths)
        return np.concatenate([whitened, sigma, widths, self.omega.working(layout.matrix(values)) / self.spread])

    def shape(self, theta: Any) -> Any:
        count = self.middle.stop
        scale = self.step_scale(theta.real.reshape(-1, theta.shape[-1])[0])
        return np.concatenate([theta[..., :count] / scale[:count], self.omega.shape(theta, scale[-1])], axis=-1)

    def shape_slopes(self, theta: Floats, at: Floats) -> Floats:
        count = len(self.origin)
        slopes = jacobian(partial(self.shape_in_units_of, theta), at, count)
        np.fill_diagonal(slopes[:count, :count], 1 / self.step_scale(theta)[:count])
        return slopes

    def lifted(self, theta: Floats, distance: float) -> Floats:
        return self.omega.lifted(theta, distance * self.step_scale(theta)[-1])

    def edges(self, theta: Floats) -> list[Edge]:
        return self.omega.edges(theta, self.step_scale(theta)[-1])


class OutcomeScorer:
    def __init__(
        self, model: OutcomeModel, theta: Floats, points: kernel.Points, widenings: Floats | None = None
    ) -> None:
        coefficients, sigma, root = model.natural(theta)
        root = root[:, ::-1].copy()  # the points then do not rotate as θ moves, which nearly halves the score's noise
        self._model = model
        self.points = points
        self.widenings = widenings
        self.parameters = kernel.Parameters(
            coefficients, abs(float(sigma)), root / abs(sigma), model.cuts(theta).copy()
        )

        self.slopes = model.natural_slopes
        if sigma < 0:
            self.slopes = self.slopes * np.where(np.arange(len(theta)) == len(coefficients), -1, 1)
        if len(cuts := self.parameters.cuts):
            by_width = np.zeros((len(cuts), len(theta)))
            by_width[:, model.middle] = np.tri(len(cuts), len(cuts) - 1, -1) * np.diff(cuts)
            self.slopes = np.vstack([self.slopes, by_width])

    def choose_widenings(self) -> Floats:
        design, order = self._model.design, self._model.order

        def choose(chunk: slice) -> list[Rows]:
            chosen, no_keys = np.full(len(order[chunk]), -1.0), np.empty((0, len(order[chunk])), np.uint64)
            integrate(design, order[chunk], self.parameters, no_keys, self.points, None, chosen)
            return [Rows(chosen, chunk, len(order))]

        return sum_over(self._model.chunks, choose)[0] if self._model.n_effects else np.zeros(len(order))

    def unit_scores(self, chunk: slice, keys: Integers) -> tuple[Floats, Floats]:
        found = self._integrate(chunk, keys)
        return found.log_weight, found.gradient @ self.slopes

    def total_score(self, chunk: slice, keys: Integers) -> Floats:
        return self._integrate(chunk, keys, self._model.weights[chunk]).gradient[0, 0] @ self.slopes

    def _integrate(self, chunk: slice, keys: Integers, summed_with: Floats | None = None) -> kernel.Scores:
        design, groups = self._model.design, self._model.order[chunk]
        widenings = None if self.widenings is None else self.widenings[chunk]
        return integrate(design, groups, self.parameters, keys, self.points, summed_with, widenings)
