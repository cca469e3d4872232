"""The probit's probabilities and their slopes, by GHK."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from sega.core.arrays import Flags, Floats, Integers
from sega.models.choice.effects.integrals import Choices, Integrals, normalised, with_own_slopes
from sega.models.choice.ghk import kernel
from sega.models.choice.ghk.ordering import rival_order
from sega.models.choice.probit.probability import against_base, integrate
from sega.models.choice.probit.ties import exact_choices
from sega.numerics.generator import derive


class GhkIntegrals(Integrals):
    """The lattice shifts and the order of integration are fixed at the anchor, so draws share their errors."""

    def __init__(
        self, offered: Flags, anchor: Callable[[], tuple[Floats, Floats]], streams: Integers, points: int,
        exact: bool = False,
    ) -> None:  # fmt: skip
        self._offered, self._points, self._exact = offered, points, exact and offered.all()
        self._chosen, self._rows = map(np.ascontiguousarray, np.nonzero(offered.T))
        utilities, sigma = anchor()
        self._rivals = rival_order(
            np.take(utilities, self._rows, 0), against_base(sigma[None]), self._chosen, np.take(offered, self._rows, 0)
        )
        self._keys = derive(0, streams[self._rows])

    @staticmethod
    def cost(n_alternatives: int, points: int) -> float:
        return n_alternatives**2 * (points * (2.5 + n_alternatives / 10) + 60 + n_alternatives)

    def __call__(self, utilities: Floats, errors: Floats) -> Choices:
        """Probabilities sum to one and their derivatives to zero, exactly."""
        if self._exact:
            return exact_choices(utilities, errors, self._points)
        found, slopes = self._integrate(utilities, errors), np.zeros((*utilities.shape, utilities.shape[1]))
        logs, slopes[self._rows, self._chosen] = self._normalised(found.log_probability), found.slopes
        # ∂P_j/∂u_k = ∂P_k/∂u_j. Of the two estimates, that of the rarer alternative is the more exact and counts most.
        finite = np.maximum(logs, -1e300)
        slopes = expit(finite[:, None, :] - finite[:, :, None]) * (slopes + slopes.transpose(0, 2, 1))
        return Choices(logs, with_own_slopes(slopes))

    def probability(self, utilities: Floats, errors: Floats) -> Floats:
        return np.exp(self._normalised(self._integrate(utilities, errors).log_probability))

    def of(self, utilities: Floats, errors: Floats, alternative: int) -> Choices:
        if self._exact:
            choices = exact_choices(utilities, errors, self._points, alternative)
            return Choices(*(part[:, alternative] for part in choices))
        return self._integrate(utilities, errors, slice(*np.searchsorted(self._chosen, [alternative, alternative + 1])))

    def expected_maximum(self, utilities: Floats, errors: Floats) -> Floats:
        """By Stein's lemma, the mean error of j where it wins is Σ_k Cov(j, k) ∂P_j/∂u_k."""
        logs, slopes = self(utilities, errors)
        return np.einsum("ij,ij->i", np.exp(logs), utilities + np.einsum("ijk,jk->ij", slopes, against_base(errors)))

    def _normalised(self, found: Floats) -> Floats:
        logs = np.full(self._offered.shape, -np.inf)
        logs[self._rows, self._chosen] = found
        return normalised(logs)

    def _integrate(self, utilities: Floats, sigma: Floats, some: slice = slice(None)) -> Choices:
        covariance = against_base(sigma[None])
        cases = kernel.Cases(
            np.take(utilities, self._rows[some], 0), covariance, self._chosen[some], self._rivals[some]
        )
        scores = integrate(cases, self._keys[None, some], self._points)
        return Choices(scores.log_weight[0], scores.utilities[0])
