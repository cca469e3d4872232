"""The change in consumer surplus: that in the expected highest utility, over the marginal utility of money."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sega.core.across import anywhere, overall_mean
from sega.core.arrays import Floats
from sega.core.errors import SegaError
from sega.formula.variables import Variable
from sega.inference.bands import Band, Bands
from sega.models.choice.design import Regressors
from sega.models.choice.effects.mixture import Mixture
from sega.models.choice.effects.slopes import utility_slopes
from sega.models.choice.effects.willingness import check_price
from sega.models.choice.encoding import Cases


class Surplus:
    def __init__(self, price: Variable, before: Cases, after: Cases) -> None:
        self._price, self._tastes = price, before.encoding.tastes
        slopes = self._money(before).generic
        if not np.allclose(self._money(after).generic[after.offered], slopes[after.offered], rtol=1e-9, atol=0):
            self._refuse()
        self._mean_slopes = overall_mean(slopes[:, 0], before.weights)
        involved = {*np.flatnonzero(anywhere(slopes.any(axis=(0, 1)))).tolist(), self._tastes.price} - {None}
        signs = [sign for at, sign in zip(self._tastes.random, self._tastes.signs, strict=True) if at in involved]
        self._has_mean = not signs or (len(involved) == 1 and signs != [0])

    def total(self, cases: Cases, before: Mixture, after: Mixture) -> Callable[[Floats], float]:
        columns = before.columns(self._money(cases))

        def total(parameters: Floats) -> float:
            people = before.people(parameters)
            gain = after.expected_maximum(parameters, people) - before.expected_maximum(parameters, people)
            money = -columns.utilities(people)[..., 0]
            money = money if self._has_mean else money.mean(axis=1, keepdims=True)
            return float(cases.weights @ (gain / money).mean(axis=1))

        return total

    def checked(self, bands: Bands, band: Band) -> Band:
        """With the notes and warnings that go with it."""
        name, coefficients = self._price.name, self._tastes.coefficients(bands.layout.coefficients(bands.parameters))
        bands.notes.insert(0, f"The change in consumer surplus is the mean for one case, in units of {name}.")
        if not self._has_mean:
            message = (
                f"The effect of '{name}' can be zero for some people, so surplus has no mean. This is the mean change "
                "in utility over the mean effect of the price. A '-lognormal' price gives the mean itself."
            )
            bands.warn("no_mean", message)
        money = -coefficients[:, : len(self._mean_slopes)] @ self._mean_slopes
        return band.without_errors(check_price(bands, money[:, None], name)[0])

    def _money(self, cases: Cases) -> Regressors:
        """The price's slopes, the same in every column. Where nothing offered has a price, they are a rival's."""
        slopes = utility_slopes(replace(cases, offered=np.ones_like(cases.offered)), self._price)
        priced = np.broadcast_to(~cases.lacking([self._price.name]), cases.offered.shape)
        first = (priced.astype(int) + (priced & cases.offered)).argmax(axis=1)
        common = np.broadcast_to(slopes.generic[np.arange(len(cases)), first, None], slopes.generic.shape)
        counted = priced & cases.offered
        if slopes.specific[counted].any() or not np.allclose(slopes.generic[counted], common[counted], 1e-9, 0):
            self._refuse()
        return replace(slopes, generic=common, specific=np.zeros_like(slopes.specific))

    def _refuse(self) -> None:
        message = (
            f"Consumer surplus needs a unit of '{self._price.name}' to be worth the same for every alternative, before "
            "and after. Fit it as a plain term of the formula's first part, alone or times case variables, or leave "
            "out 'price'."
        )
        raise SegaError("not_applicable", message, "price")
