"""The probit's probabilities and their slopes, by GHK."""

import numpy as np
from scipy.special import expit

from sega.core.arrays import Floats, Integers
from sega.core.parameters import ParameterLayout
from sega.models.choice.effects.integrals import Choices, Integrals, normalised, with_own_slopes
from sega.models.choice.encoding import Cases
from sega.models.choice.probit import kernel
from sega.models.choice.probit.ordering import rival_order
from sega.models.choice.probit.probability import against_base, integrate
from sega.models.choice.probit.ties import exact_choices
from sega.numerics.generator import derive


class GhkIntegrals(Integrals):
    """The lattice shifts and the order of integration are fixed at the estimates, so draws share their errors.

    Along a `curve` the cases share them too. Otherwise each has its own, and errors cancel in an average.
    """

    def __init__(
        self, cases: Cases, layout: ParameterLayout, estimates: Floats, points: int, curve: bool = False
    ) -> None:
        super().__init__(cases, layout, estimates, points)
        offered = np.array(cases.offered)
        self._chosen, self._cases = map(np.ascontiguousarray, np.nonzero(offered.T))
        models = np.full(len(self._cases), len(cases) // 2) if curve else self._cases
        utilities, covariance = self._moments(estimates)
        self._rivals = rival_order(utilities[models], covariance, self._chosen, offered[models])
        self._keys = derive(0, cases.units.positions[models].astype(np.int64))

    @staticmethod
    def cost(n_alternatives: int, points: int) -> float:
        return n_alternatives**2 * (points * (2.5 + n_alternatives / 10) + 60 + n_alternatives)

    @classmethod
    def exact(
        cls, cases: Cases, layout: ParameterLayout, parameters: Floats, points: int, of: int | None = None
    ) -> Choices:
        return exact_choices(cases, layout, parameters, points, of)

    def of(self, parameters: Floats, alternative: int) -> Choices:
        return Choices(
            *self._integrate(parameters, slice(*np.searchsorted(self._chosen, [alternative, alternative + 1])))
        )

    def __call__(self, parameters: Floats) -> Choices:
        """Probabilities sum to one and their derivatives to zero, exactly."""
        n_cases, n_alternatives = self._regressors.offered.shape
        logs, slopes = np.full((n_cases, n_alternatives), -np.inf), np.zeros((n_cases, n_alternatives, n_alternatives))
        logs[self._cases, self._chosen], slopes[self._cases, self._chosen] = self._integrate(parameters, slice(None))
        logs = normalised(logs)
        # ∂P_j/∂u_k = ∂P_k/∂u_j. Of the two estimates, that of the rarer alternative is the more exact and counts most.
        finite = np.maximum(logs, -1e300)
        slopes = expit(finite[:, None, :] - finite[:, :, None]) * (slopes + slopes.transpose(0, 2, 1))
        return Choices(logs, with_own_slopes(slopes))

    def _moments(self, parameters: Floats) -> tuple[Floats, Floats]:
        utilities = self._regressors.utilities(self._layout.coefficients(parameters))
        return utilities, against_base(self._layout.matrix(parameters)[None])

    def _integrate(self, parameters: Floats, rows: Integers | slice) -> tuple[Floats, Floats]:
        utilities, covariance = self._moments(parameters)
        cases = kernel.Cases(utilities[self._cases[rows]], covariance, self._chosen[rows], self._rivals[rows])
        scores = integrate(cases, self._keys[None, rows], self._points, with_covariance=False)
        return scores.log_weight[0], scores.utilities[0]
