"""The means of an outcome that is an amount, and its probability of being uncensored."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, ndtr

from sega.core.arrays import Floats, Integers
from sega.core.errors import Notice, SegaError
from sega.models.outcome.design import BELOW
from sega.models.outcome.effects.index import Index
from sega.models.outcome.effects.view import Limits, View
from sega.models.outcome.encoding import Rows

_FAR = 40  # standard deviations at which the density is zero in float64
_NO_LIMITS = (
    "The censored rows have different limits, so a flag does not tell where the other rows would have been censored. "
    "Without that there is no probability of censoring and no mean of the observed outcome. To get them, give each "
    "row's limit in 'lower' or 'upper'."
)


class Moments(NamedTuple):
    probability: Floats
    mean: Floats


class Censored(View):
    predicted = ("probability", "mean", "mean_uncensored")
    given_group = predicted[:2]
    effects: Mapping[str, str] = {name: name for name in ("mean", "probability", "mean_uncensored")}
    effects_note = "On the mean of the observed outcome, the probability of being uncensored and the mean where it is"
    classes = ("left-censored", "uncensored", "right-censored")
    cost = 200

    def values(self, names: Sequence[str], index: Index, parameters: Floats, limits: Limits) -> list[Floats]:
        scale = np.sqrt(self.layout.error_variance(parameters) + index.between)
        found = censored_moments(index.location, scale, *limits)._asdict()
        if "mean_uncensored" in names:
            found["mean_uncensored"] = index.location + scale * _truncated(index.location, scale, limits)[0]
        return [found[name] for name in names]

    def slopes(
        self, names: Sequence[str], index: Index, slopes: Index, parameters: Floats, limits: Limits
    ) -> list[Floats]:
        scale = np.sqrt(self.layout.error_variance(parameters) + index.between)
        widening = slopes.between / (2 * scale)
        below, above = (np.clip((limit - index.location) / scale, -_FAR, _FAR) for limit in limits)
        at_below, at_above = (np.exp(-(bound**2) / 2) / np.sqrt(2 * np.pi) for bound in (below, above))
        density, tilt = at_below - at_above, below * at_below - above * at_above
        uncensored = censored_moments(index.location, scale, *limits).probability
        found = {
            "probability": (density * slopes.location + tilt * widening) / scale,
            "mean": uncensored * slopes.location + density * widening,
        }
        if "mean_uncensored" in names:
            _, by_location, by_scale = _truncated(index.location, scale, limits)
            found["mean_uncensored"] = by_location * slopes.location + by_scale * widening
        return [found[name] for name in names]

    def classify(self, rows: Rows, index: Index, parameters: Floats) -> tuple[Integers, Floats]:
        scale = np.sqrt(self.layout.error_variance(parameters) + index.between)
        below, above = ndtr((rows.lower - index.location) / scale), ndtr((index.location - rows.upper) / scale)
        return np.asarray(rows.censoring) - BELOW, np.concatenate([below, 1 - below - above, above])

    def lines(self, quantity: str, of: str | None) -> Mapping[str | None, str]:
        self.refuse_level(of)
        return {None: quantity if quantity in self.predicted else "mean"}


class Latent(View):
    """The outcome is the latent value itself, which the data show only roughly."""

    predicted = ()
    given_group = ("latent_mean",)
    effects: Mapping[str, str] = {"latent_mean": "latent_mean"}
    effects_note = "On the mean of the latent outcome"

    def values(self, names: Sequence[str], index: Index, parameters: Floats, limits: Limits) -> list[Floats]:
        return [index.location] * len(names)

    def slopes(
        self, names: Sequence[str], index: Index, slopes: Index, parameters: Floats, limits: Limits
    ) -> list[Floats]:
        return [slopes.location] * len(names)

    def lines(self, quantity: str, of: str | None) -> Mapping[str | None, str]:
        self.refuse_level(of)
        return {None: "latent_mean"}


class WithoutLimits(Latent):
    notices = (Notice(code="limits_unknown", message=_NO_LIMITS),)

    def lines(self, quantity: str, of: str | None) -> Mapping[str | None, str]:
        raise SegaError("not_applicable", _NO_LIMITS, "quantity")


def censored_moments(location: Floats, scale: Floats, lower: Floats, upper: Floats) -> Moments:
    """Of a normal variable that is recorded at a limit when it passes one. Either limit may be infinite."""
    below, above = (lower - location) / scale, (upper - location) / scale
    at_lower, at_upper = ndtr(below), ndtr(-above)
    # Both terms come from the tail that the window lies in, so that a small probability keeps its digits.
    probability = np.where(below > 0, ndtr(-below) - at_upper, ndtr(above) - at_lower)
    density = (np.exp(-(below**2) / 2) - np.exp(-(above**2) / 2)) / np.sqrt(2 * np.pi)
    limits = np.where(np.isfinite(lower), lower, 0) * at_lower + np.where(np.isfinite(upper), upper, 0) * at_upper
    return Moments(probability, location * probability + scale * density + limits)


def _truncated(location: Floats, scale: Floats, limits: Limits) -> tuple[Floats, Floats, Floats]:
    """The standardised mean between the limits, and the mean's slopes in the location and the scale.

    The window is mirrored into the upper tail and measured in densities at its near end, so that nothing underflows.
    """
    below, above = (np.clip((limit - location) / scale, -1e8, 1e8) for limit in limits)
    sign = np.where(below + above < 0, -1, 1)
    near, far = np.maximum(np.minimum(sign * below, sign * above), -30), np.maximum(sign * below, sign * above)
    fall = np.exp((near - far) * (near + far) / 2)
    at_near = np.sqrt(2 / np.pi) / (erfcx(near / np.sqrt(2)) - fall * erfcx(far / np.sqrt(2)))
    mean, tilt, skew = ((near**power - far**power * fall) * at_near for power in range(3))
    return sign * mean, 1 + tilt - mean**2, sign * (mean + skew - mean * tilt)
