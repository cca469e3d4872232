"""Willingness to pay: the rise in price that would just offset a change in another attribute."""

import numpy as np
from scipy.special import ndtri

from sega.core.arrays import Flags, Floats
from sega.core.errors import SegaError
from sega.core.record import FitRecord
from sega.inference.answers import Effect, Effects
from sega.inference.bands import Band, Bands
from sega.inference.requests import WillingnessRequest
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
from sega.models.choice.effects.slopes import difference, utility_slopes
from sega.models.choice.encoding import profile


def willingness_to_pay(result: FitRecord, request: WillingnessRequest) -> Effects:
    [price] = find_variables(result, [request.price], "price")
    require_number(price, "price")
    others = [variable for variable in variables_of(result) if variable.scope == "attribute" and variable != price]
    if price.scope != "attribute" or not others:
        message = "Willingness to pay needs a price that varies over alternatives, and another attribute to value."
        raise SegaError("not_applicable", message, "price")
    at = settings(result, request.at)
    case, bands = profile(result.encoding, at), Bands(result, request)

    def utilities(regressors: Regressors) -> Floats:
        """(draws, alternatives)"""
        by_coefficient = np.concatenate([regressors.utilities(unit) for unit in np.eye(result.n_coefficients)])
        return bands.layout.coefficients(bands.parameters) @ by_coefficient

    money = -utilities(utility_slopes(case, price))
    unbounded, priced = np.zeros(len(case.alternatives), bool), case.having(price.name)
    unbounded[priced] = _check_price(bands, money[:, priced], price.name)
    effects = []
    for variable in others:
        places = case.having(price.name, variable.name)
        for contrast in contrasts(variable):
            ends = [case.changed(variable.name, level).regressors for level in contrast]
            gain = utilities(difference(ends[1], ends[0]) if ends else utility_slopes(case, variable))
            band = _ratio(bands, gain[:, places], money[:, places], unbounded[places])
            common = len(places) > 0 and np.allclose(band.estimate, band.estimate[0], rtol=1e-6, atol=0)
            effects += [
                Effect(
                    variable=variable.name, change=describe_change(contrast), alternative=label, **band.values(place)
                )
                for place, label in enumerate([None] if common else [case.alternatives[at] for at in places])
            ]
    note = "For one unit more, or for the discrete change shown. A negative value is the discount that it would take."
    heading = bands.heading(
        f"Willingness to pay, in units of {price.name}", note, movement_note([price, *others]), where_note(at, True)
    )
    return Effects(**heading, effects=tuple(effects))


def _check_price(bands: Bands, money: Floats, name: str) -> Flags:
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


def _ratio(bands: Bands, gain: Floats, money: Floats, unbounded: Flags) -> Band:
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
