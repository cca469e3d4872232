"""The distribution over people of one taste, or of a ratio of tastes such as a willingness to pay."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from sega.core.arrays import Floats
from sega.core.parameters import ParameterLayout
from sega.core.roots import scaled_root
from sega.models.choice.effects.mixture import shifted_normals
from sega.models.choice.tastes import Tastes


class Form(NamedTuple):
    """Linear in the tastes, each in its own units."""

    weights: Floats  # (coefficients,)
    constant: float = 0.0

    @classmethod
    def of_utility(cls, weights: Floats, tastes: Tastes) -> "Form":
        """Up to a factor that cancels in a ratio: in willingness-to-pay space, money is worth −1."""
        if tastes.price is None:
            return cls(weights)
        return cls(np.where(np.arange(len(weights)) == tastes.price, 0, weights), -weights[tastes.price])


class Ratio:
    """Only the random tastes that it involves are integrated over."""

    def __init__(self, top: Form, bottom: Form, tastes: Tastes, layout: ParameterLayout) -> None:
        self._forms, self._layout = (top, bottom), layout
        self._terms = [term for term, at in enumerate(tastes.random) if top.weights[at] or bottom.weights[at]]
        self._places = [tastes.random[term] for term in self._terms]
        self._signs = np.array([tastes.signs[term] for term in self._terms], int)
        self._divisors = bottom.weights[self._places] != 0

    @property
    def varies(self) -> bool:
        return bool(self._terms)

    @property
    def has_moments(self) -> bool:
        """Not where some people's divisor is near zero. A lone lognormal never is."""
        bottom = self._forms[1]
        is_alone = np.count_nonzero(bottom.weights) == 1 and not bottom.constant
        return not self._divisors.any() or (is_alone and bool(self._signs[self._divisors].all()))

    def normals(self, count: int) -> Floats:
        if len(self._terms) == 1:
            return np.asarray(ndtri((np.arange(count)[:, None] + 0.5) / count))
        return shifted_normals(np.zeros(1, int), count, len(self._terms))[0]

    def sample(self, parameters: Floats, normals: Floats) -> Floats:
        """Its value at each of `normals`, in rising order."""
        values = parameters[self._places] + normals @ scaled_root(self._omega(parameters)).T
        logged = self._signs != 0
        values[:, logged] = self._signs[logged] * np.exp(values[:, logged])
        top, bottom = (self._fixed(form, parameters) + values @ form.weights[self._places] for form in self._forms)
        return np.sort(top / bottom)

    def moments(self, parameters: Floats) -> tuple[float, float]:
        """The mean and standard deviation, exactly: points would miss a lognormal's tail.

        With d the normal deviations, the ratio is a sum of terms (a + b·d) exp(c·d), and tilting the normal by an
        exponent c shifts d by Ωc.
        """
        if not self.has_moments:
            return np.nan, np.nan
        (top, bottom), omega, logged = self._forms, self._omega(parameters), self._signs != 0
        medians = np.where(logged, self._signs * np.exp(parameters[self._places] * logged), parameters[self._places])
        divisor = self._fixed(bottom, parameters) + medians @ bottom.weights[self._places]
        weights, none = top.weights[self._places], np.zeros(len(logged))
        a = np.array([self._fixed(top, parameters), *(weights * medians)]) / divisor
        b = np.vstack([none, np.diag(weights * ~logged)]) / divisor
        c = np.vstack([none, np.diag(logged)]) - self._divisors

        def growth(exponents: Floats) -> Any:
            return np.exp((exponents @ omega * exponents).sum(axis=-1) / 2)

        mean = growth(c) @ (a + (c @ omega * b).sum(axis=1))
        pairs = c[:, None] + c
        shifted = a[:, None] + (pairs @ omega * b[:, None]).sum(axis=2)
        square = (growth(pairs) * (shifted * shifted.T + b @ omega @ b.T)).sum()
        return mean, np.sqrt(max(square - mean**2, 0))

    def _fixed(self, form: Form, parameters: Floats) -> float:
        weights = form.weights.copy()
        weights[self._places] = 0
        return float(form.constant + weights @ parameters[: len(weights)])

    def _omega(self, parameters: Floats) -> Floats:
        return self._layout.matrix(parameters, self._layout.blocks[-1])[np.ix_(self._terms, self._terms)]
