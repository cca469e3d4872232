"""The mixed logit as the ascent sees it. θ is the whitened latent means less their start, then a root of Ω."""

from typing import Any

import numpy as np

from sega.ascent.model import Edge, Model
from sega.core.across import overall_mean, total
from sega.core.arrays import Floats, Integers
from sega.core.passes import sum_over
from sega.core.spec import Spec
from sega.models.choice.design import ChoiceDesign
from sega.models.choice.mixed.batch import Anchor, Batch, Population, has_funnels
from sega.models.choice.mixed.kernel.arrays import BLOCK, Scores
from sega.models.choice.mixed.start import rough_means
from sega.models.mixing.covariance import Omega
from sega.models.mixing.groups import chunks_by_size
from sega.numerics.derivatives import jacobian
from sega.numerics.matrices import whitener

_NARROWEST_FOR_SITES = 0.3  # in utilities: a regression learns nothing along an axis on which its points agree
_FUNNEL_STRETCH = 10.0  # someone very sensitive to a term chooses almost surely, which puts cliffs in w̄
_CHEAP_SITES = 0.03  # nominal core-seconds


class MixedLogit(Model):
    fewest_points = BLOCK
    deterministic = False
    start_scale = 1.3  # of the coefficients of a logit with fixed tastes
    by_unit = (*Model.by_unit, "sizes", "batches")

    def __init__(self, design: ChoiceDesign, spec: Spec) -> None:
        assert design.group_starts is not None
        self.tastes, starts, size = design.tastes, design.group_starts, len(design.gram)
        self.sizes, random = np.diff(starts), list(self.tastes.random)
        order, self.chunks = chunks_by_size(self.sizes, len(design.layout.names) + len(random) ** 2)
        super().__init__(design, design.layout, order)
        self.rounding = 1e-6 * np.sqrt(overall_mean(self.sizes))
        self.several_maxima = has_funnels(self.tastes)
        self.stretch = _FUNNEL_STRETCH if self.several_maxima else 1.0
        self.n_rows = int(total(design.regressors.offered.sum() - len(design.choices)))
        self.origin, doubt = rough_means(design, np.repeat(design.weights, self.sizes), self.start_scale)
        slopes, coefficients = jacobian(self.tastes.coefficients, self.origin), self.tastes.coefficients(self.origin)
        gram = slopes.T @ design.gram @ slopes
        gram[random, random] += np.abs(self.tastes.signs)  # 1 is a large step in a logarithm, however small the taste
        self.whitening, self._start_size = whitener(gram), float(coefficients @ design.gram @ coefficients)
        fixed = "Try fixed tastes, clustered by group."
        self.omega = Omega(
            self.tastes.labels, gram[np.ix_(random, random)], spec.random_covariance == "diagonal", fixed
        )
        self.simpler_advice = f"{doubt} {self.omega.advice}".strip()

        def lay_out(chunk: slice) -> list[list[Batch]]:
            return [[Batch(design.regressors, design.choices, starts, order[chunk], self.tastes, size)]]

        [batches] = sum_over(self.chunks, lay_out)
        self.batches = {chunk.start: batch for chunk, batch in zip(self.chunks, batches, strict=True)}
        self._anchored: tuple[bytes, dict[int, Anchor]] | None = None

    def start(self, simpler_theta: Floats | None) -> Floats:
        return np.concatenate([np.zeros(len(self.origin)), self.omega.start(1.0)])

    def spread_start(self, theta: Floats, generator: np.random.Generator) -> Floats:
        """Means around those of the first start, and variances of unequal sizes."""
        root = self.omega.start(1.5) * generator.lognormal(0, 0.7, self.omega.size)
        return np.concatenate([generator.normal(0, 0.5, len(self.origin)), root])

    def means(self, theta: Any) -> Any:
        return self.origin + theta[..., : len(self.origin)] @ self.whitening.T

    def root(self, theta: Any) -> Any:
        """Of Ω. With its columns reversed it is triangular as the proposals are, so their points never turn with θ."""
        return self.omega.root(theta)[..., ::-1]

    def population(self, theta: Floats) -> Population:
        return Population(self.means(theta), self.root(theta))

    def natural(self, theta: Any) -> Any:
        """What the kernel lists gradients in. Analytic, and keeps leading axes."""
        return np.concatenate([self.means(theta), self.root(theta).reshape(*theta.shape[:-1], -1)], axis=-1)

    def scorer(self, theta: Floats, anchor: Floats, points: int) -> "MixedScorer":
        return MixedScorer(self, theta, self._anchors(anchor), points)

    def cost(self, points: int) -> float:
        effects = len(self.tastes.random)
        per_group = effects * (50 + 8 * effects + effects**2 / 4) + points * effects * (2 + effects / 6)
        return (self.n_units * per_group + self.n_rows * points * (0.4 + len(self.origin) / 20)) * 1e-9

    def step_scale(self, theta: Floats) -> Floats:
        return np.full(len(theta), self._scale(theta))

    def report(self, theta: Any) -> Any:
        root = self.root(theta)
        return self.layout.pack(self.means(theta), root @ root.mT)

    def shape(self, theta: Any) -> Any:
        scale = self._scale(theta.real.reshape(-1, theta.shape[-1])[0])
        return np.concatenate([theta[..., : len(self.origin)] / scale, self.omega.shape(theta, scale)], axis=-1)

    def edges(self, theta: Floats) -> list[Edge]:
        return self.omega.edges(theta, self._scale(theta))

    def lifted(self, theta: Floats, distance: float) -> Floats:
        return self.omega.lifted(theta, distance * self._scale(theta))

    def _scale(self, theta: Floats) -> float:
        """About the spread of the utilities."""
        spread = np.sum(self.omega.whitened_root(theta) ** 2) + np.sum(theta[: len(self.origin)] ** 2) / 4
        return float(np.sqrt(1 + self._start_size / 4 + spread))

    def _anchors(self, anchor: Floats) -> dict[int, Anchor]:
        """They depend on `anchor` alone, so a resumed fit finds the same."""
        if self._anchored is None or self._anchored[0] != anchor.tobytes():
            axes, sizes, _ = np.linalg.svd(self.omega.whitened_root(anchor))
            root = self.omega.whitening @ axes * np.maximum(sizes, _NARROWEST_FOR_SITES)
            population, points = self.population(anchor)._replace(root=root), 2 * BLOCK
            own = self.root(anchor)
            wanted = (16 if has_funnels(self.tastes) else 4) * BLOCK
            while points < 8 * len(root) or (points < wanted and self.cost(2 * points) < _CHEAP_SITES):
                points *= 2
            [found] = sum_over(self.chunks, lambda chunk: [[self.batches[chunk.start].anchor(population, points, own)]])
            self._anchored = (anchor.tobytes(), dict(zip(self.batches, found, strict=True)))
        return self._anchored[1]


class MixedScorer:
    def __init__(self, model: MixedLogit, theta: Floats, anchors: dict[int, Anchor], points: int) -> None:
        self._model, self._anchors, self._points = model, anchors, points
        self._population, self._slopes = model.population(theta), jacobian(model.natural, theta)

    def unit_scores(self, chunk: slice, keys: Integers) -> tuple[Floats, Floats]:
        found = self._integrate(chunk, keys)
        return found.log_weight, found.gradient @ self._slopes

    def total_score(self, chunk: slice, keys: Integers) -> Floats:
        return self._model.weights[chunk] @ self._integrate(chunk, keys).gradient[0] @ self._slopes

    def _integrate(self, chunk: slice, keys: Integers) -> Scores:
        return self._model.batches[chunk.start].score(self._population, self._anchors[chunk.start], keys, self._points)
