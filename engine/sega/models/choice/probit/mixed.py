"""The mixed probit: the mixed logit's θ, with the parameters of Σ between the means and Ω."""

import copy
from typing import Any

import numpy as np

from sega.ascent.model import Edge, Model
from sega.core.across import highest, total
from sega.core.arrays import Floats
from sega.core.spec import Spec
from sega.models.choice.design import ChoiceDesign
from sega.models.choice.mixed.batch import Population, inner_points
from sega.models.choice.mixed.model import MixedLogit
from sega.models.choice.probit.covariance import FLOORS, Structure, differenced
from sega.models.choice.probit.edges import covariance_edges
from sega.models.choice.probit.model import ADVICE


class MixedProbit(MixedLogit):
    start_scale = MixedLogit.start_scale / 1.7

    def __init__(self, design: ChoiceDesign, spec: Spec) -> None:
        super().__init__(design, spec)
        self.alternatives = design.alternatives
        counts = total(np.bincount(design.choices, minlength=len(design.alternatives)))
        self.structure = Structure(spec.covariance, spec.factors or 0, np.argsort(-counts, kind="stable"))
        self.simpler_advice = f"{ADVICE[self.structure.kind]} {self.simpler_advice}".strip()
        self.several_maxima |= self.structure.kind != "iid"
        inner = inner_points(int(highest(self.sizes.max())), len(counts)) if len(counts) > 2 else 0.3
        self._cost_per_point = self.n_rows * inner * (4 + len(counts) / 8) * 1e-9

    def simpler(self) -> Model | None:
        return None if self.structure.kind in ("iid", "independent") else self._with("independent", 0, FLOORS[0])

    def smoothed(self) -> list[Model]:
        kind = self.structure.kind
        return [self._with(kind, self.structure.factors, floor) for floor in FLOORS[:-1] if kind != "iid"]

    def start(self, simpler_theta: Floats | None) -> Floats:
        theta = super().start(None) if simpler_theta is None else simpler_theta
        errors = self.structure.start(None if simpler_theta is None else self._errors(theta))
        return np.concatenate([theta[: len(self.origin)], errors, theta[-self.omega.size :]])

    def spread_start(self, theta: Floats, generator: np.random.Generator) -> Floats:
        spread = super().spread_start(theta, generator)
        return np.insert(spread, len(self.origin), self.structure.spread_start(generator))

    def population(self, theta: Floats) -> Population:
        covariance = self.structure.covariance(self._errors(theta))
        return Population(self.means(theta), self.root(theta), covariance, self._pair_variances(theta))

    def natural(self, theta: Any) -> Any:
        means, root = np.split(super().natural(theta), [len(self.origin)], axis=-1)
        return np.concatenate([means, self._pair_variances(theta), root], axis=-1)

    def cost(self, points: int) -> float:
        return super().cost(points) + points * self._cost_per_point

    def step_scale(self, theta: Floats) -> Floats:
        scale = super().step_scale(theta)
        self._errors(scale)[:] = self.structure.step_scale(self._errors(theta), 1.0)
        return scale

    def report(self, theta: Any) -> Any:
        """Utilities are rescaled to a first variance of one. That shifts a logarithm, and leaves a ratio alone."""
        sigma = differenced(self.structure.covariance(self._errors(theta)))[..., 1:, 1:]
        places, random = np.arange(len(self.origin)), list(self.tastes.random)
        in_utilities = places >= 0 if self.tastes.price is None else places == self.tastes.price
        logged = np.isin(places, np.array(random)[np.flatnonzero(self.tastes.signs)])
        factor = np.where(in_utilities, sigma[..., 0, :1] ** -0.5, 1)
        means = np.where(logged, self.means(theta) + np.log(factor), self.means(theta) * factor)
        root = self.root(theta) * np.where(logged, 1, factor)[..., random, None]
        return self.layout.pack(means, sigma / sigma[..., :1, :1], root @ root.mT)

    def shape(self, theta: Any) -> Any:
        return np.concatenate([super().shape(theta), self._pair_variances(theta)], axis=-1)

    def edges(self, theta: Floats) -> list[Edge]:
        padding = (0, self.omega.size)
        edges = [
            edge._replace(
                gradient=np.pad(edge.gradient, padding),
                parts=None if edge.parts is None else np.pad(edge.parts, ((0, 0), padding)),
            )
            for edge in covariance_edges(self.structure, theta[: -self.omega.size], len(self.origin), self.alternatives)
        ]
        return [*edges, *super().edges(theta)]

    def lifted(self, theta: Floats, distance: float) -> Floats:
        lifted = super().lifted(theta, distance)
        self._errors(lifted)[:] = self.structure.lifted(self._errors(theta), distance)
        return lifted

    def _errors(self, theta: Any) -> Any:
        return theta[..., len(self.origin) : -self.omega.size]

    def _pair_variances(self, theta: Any) -> Any:
        """None when Σ is fixed."""
        errors = self._errors(theta)
        return self.structure.pair_variances(errors) if errors.shape[-1] else errors

    def _with(self, kind: str, factors: int, floor: float) -> Model:
        other = copy.copy(self)
        other.structure = Structure(kind, factors, self.structure.by_share, floor)
        return other
