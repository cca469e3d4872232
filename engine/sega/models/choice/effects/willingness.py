"""Willingness to pay: the rise in price that would just offset a change in another attribute."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from sega.core.arrays import Flags, Floats
from sega.core.errors import SegaError
from sega.core.record import FitRecord
from sega.formula.variables import Variable
from sega.inference.answers import Distribution, Distributions, Effect, Effects
from sega.inference.bands import Band, Bands
from sega.inference.requests import TastesRequest, WillingnessRequest
from sega.inference.variables import (
    contrasts,
    describe_change,
    find_variables,
    movement_note,
    require_number,
    settings,
    variables_of,
    where_note,
)
from sega.models.choice.design import Regressors
from sega.models.choice.effects.distributions import distribution
from sega.models.choice.effects.ratios import Form, Ratio
from sega.models.choice.effects.slopes import utility_slopes
from sega.models.choice.encoding import Encoding, profile


class _Valued(NamedTuple):
    """One attribute's change, for one alternative or for all alike."""

    variable: str
    change: str | None
    alternative: str | None
    gain: Floats  # (coefficients,): what each multiplies in the utility gained
    money: Floats
    unbounded: bool


class _Valuation:
    def __init__(self, result: FitRecord, name: str, request: WillingnessRequest | TastesRequest) -> None:
        price, at = find_price(result, name), settings(result, request.at)
        others = [variable for variable in variables_of(result) if variable.scope == "attribute" and variable != price]
        if not others:
            raise SegaError("not_applicable", "Willingness to pay needs another attribute to value. Add one.", "price")
        self._case, self._price = profile(result.encoding, at), price
        self._tastes = self._case.encoding.tastes
        self.bands = Bands(result, request, needs_covariance=bool(self._tastes.random))
        self.medians = self._tastes.coefficients(self.bands.layout.coefficients(self.bands.parameters))
        self._money = -_by_coefficient(utility_slopes(self._case, price))
        self.rows = [row for variable in others for row in self._valued(variable)]
        note = (
            "For one unit more, or for the discrete change shown. A negative value is the discount that it would take."
        )
        self._notes = (note, movement_note([price, *others]), where_note(at, True))

    def distribution(self, row: _Valued) -> Distribution | None:
        """None where everybody's is the same."""
        gain, money = (Form.of_utility(weights, self._tastes) for weights in (row.gain, row.money))
        ratio = Ratio(gain, money, self._tastes, self.bands.layout)
        if not ratio.varies:
            return None
        if not ratio.has_moments:
            message = (
                f"The effect of '{self._price.name}' can be zero for some people, so willingness to pay has no mean "
                "or standard deviation. Use its quantiles, a '-lognormal' price, or 'wtp'."
            )
            self.bands.warn("no_mean", message)
        name = row.variable + (f" ({row.change})" if row.change else "")
        return distribution(self.bands, ratio, name, row.alternative, row.unbounded)

    def heading(self, title: str, *notes: str) -> dict[str, Any]:
        return self.bands.heading(f"{title}, in units of {self._price.name}", *self._notes, *notes)

    def _valued(self, variable: Variable) -> Iterator[_Valued]:
        case, name = self._case, self._price.name
        places = case.having(name, variable.name)
        for contrast in contrasts(variable) if len(places) else ():
            ends = [_by_coefficient(case.changed(variable.name, level).regressors) for level in contrast]
            gain = ends[1] - ends[0] if ends else _by_coefficient(utility_slopes(case, variable))
            common = all(np.allclose(own[places], own[places[0]], rtol=1e-6, atol=0) for own in (gain, self._money))
            for at in places[:1] if common else places:
                unbounded = bool(check_price(self.bands, self.medians @ self._money[at, :, None], name)[0])
                label = None if common else case.alternatives[at]
                yield _Valued(variable.name, describe_change(contrast), label, gain[at], self._money[at], unbounded)


def willingness_to_pay(result: FitRecord, request: WillingnessRequest) -> Effects:
    valuation, effects = _Valuation(result, request.price, request), []
    for row in valuation.rows:
        named: Any = {"variable": row.variable, "change": row.change, "alternative": row.alternative}
        if (spread := valuation.distribution(row)) is None:
            gain, money = (valuation.medians @ own[:, None] for own in (row.gain, row.money))
            effects.append(Effect(**named, **_ratio(valuation.bands, gain, money, row.unbounded).values(0)))
            continue
        shown = {"mean": spread.mean, "median": spread.median}
        if spread.mean.estimate is None:
            shown = {"25%": spread.quantiles["25%"], "median": spread.median, "75%": spread.quantiles["75%"]}
        effects += [Effect(**named, statistic=key, **dict(interval)) for key, interval in shown.items()]
    note = "Where it varies between people, 'tastes' gives its distribution." * any(row.statistic for row in effects)
    return Effects(**valuation.heading("Willingness to pay", note), effects=tuple(effects))


def tastes(result: FitRecord, request: TastesRequest) -> Distributions:
    note = "The opposite sign is the share of people whose sign is not the median's."
    if request.price is not None:
        valuation = _Valuation(result, request.price, request)
        found = tuple(filter(None, map(valuation.distribution, valuation.rows)))
        if not found:
            message = "Everybody has the same willingness to pay in this model. Ask for 'willingness-to-pay'."
            raise SegaError("not_applicable", message, "price")
        return Distributions(**valuation.heading("Willingness to pay over people", note), distributions=found)
    bands, own = Bands(result, request, needs_covariance=True), Encoding.load(result.encoding).tastes
    one, spreads = Form(np.zeros(result.n_coefficients), 1), []
    for at, label in zip(own.random, own.labels, strict=True):
        ratio = Ratio(Form(np.eye(1, result.n_coefficients, at)[0]), one, own, bands.layout)
        spreads.append(distribution(bands, ratio, f"wtp[{label}]" if own.is_valued(at) else label, None, False))
    return Distributions(**bands.heading("Tastes over people", note), distributions=tuple(spreads))


def find_price(result: FitRecord, name: str) -> Variable:
    [price] = find_variables(result, [name], "price")
    require_number(price, "price")
    if price.scope != "attribute":
        message = f"This needs a price that varies over alternatives, and '{price.name}' does not. Name an attribute."
        raise SegaError("not_applicable", message, "price")
    return price


def _by_coefficient(regressors: Regressors) -> Floats:
    """(alternatives, coefficients), for one case."""
    return np.asarray(regressors.columns(range(regressors.n_coefficients))[0])


def check_price(bands: Bands, money: Floats, name: str) -> Flags:
    """Returns where the price's effect cannot be told from zero. A ratio's confidence set is unbounded there."""
    if (money[0] <= 0).any():
        bands.warn(
            "price_sign", f"A higher '{name}' does not lower utility, so these values mean nothing. Is it a price?"
        )
    spread = bands.summarise(money).se
    unbounded = np.abs(money[0]) < ndtri((1 + bands.level) / 2) * spread
    if unbounded.any():
        message = f"The effect of '{name}' cannot be told from zero, so ratios to it have no bounded interval."
        bands.warn("no_band", message)
    return unbounded


def _ratio(bands: Bands, gain: Floats, money: Floats, unbounded: Any) -> Band:
    """Draws are ranked by the angle of (money, gain), so that one whose price effect changes sign counts as beyond
    infinity and not as a large value of the other sign. The standard error is the delta method's."""
    with np.errstate(all="ignore"):
        estimate = gain[0] / money[0]
        se = bands.summarise((gain - estimate * money) / money[0]).se
        unit = np.abs(estimate) + se
        angles = bands.summarise(np.arctan2(gain / (unit * money[0]), money / money[0]))
        unbounded = unbounded | (np.maximum(-angles.lower, angles.upper) >= np.pi / 2)
        ends = (unit * np.tan(angle) for angle in (angles.lower, angles.upper))
        return Band(estimate, *(np.where(unbounded, np.nan, part) for part in (se, *ends)))
