"""How tastes, or willingness to pay, are spread over people."""

import numpy as np

from sega.core.arrays import Floats
from sega.inference.answers import Distribution, Interval
from sega.inference.bands import Bands, listed
from sega.models.choice.effects.ratios import Ratio

QUANTILES = {"5%": 0.05, "25%": 0.25, "75%": 0.75, "95%": 0.95}
_ESTIMATE_POINTS, _DRAW_POINTS, _BINS = 2**16, 2**12, 48
_FENCE, _TAIL = 3, 0.002  # a plot ends this many interquartile ranges beyond the quartiles, or at this tail
_SPIKE = 1e-3  # a taste with less spread than this, beside its size, has no density to draw


def distribution(bands: Bands, ratio: Ratio, name: str, alternative: str | None, unbounded: bool) -> Distribution:
    fitted = ratio.sample(bands.parameters[0], ratio.normals(_ESTIMATE_POINTS))
    low, first, median, third, high = _quantiles(fitted, [_TAIL, 0.25, 0.5, 0.75, 1 - _TAIL])
    reach = _FENCE * (third - first)
    edges = np.linspace(max(low, first - reach), min(high, third + reach), _BINS + 1)

    def statistics(parameters: Floats, sample: Floats) -> Floats:
        below = np.interp([0, *edges], sample, (np.arange(len(sample)) + 0.5) / len(sample), left=0, right=1)
        opposite = below[0] if median > 0 else 1 - below[0]
        quantiles = _quantiles(sample, [0.5, *QUANTILES.values()])
        return np.array([*ratio.moments(parameters), opposite, *quantiles, *np.diff(below[1:]) / np.diff(edges)])

    normals = ratio.normals(_DRAW_POINTS)
    drawn = bands.evaluate(lambda parameters: statistics(parameters, ratio.sample(parameters, normals)))
    band = bands.summarise(drawn, statistics(bands.parameters[0], fitted)).without_errors(unbounded)
    mean, sd, _, middle, *others = (Interval(**band.values(place)) for place in range(4 + len(QUANTILES)))
    curve = slice(-_BINS, None if reach > _SPIKE * max(abs(median), middle.se or 0) else -_BINS)
    density = band.within(0, np.inf).values(curve)
    return Distribution(
        name=name,
        alternative=alternative,
        mean=mean,
        median=middle,
        sd=sd,
        opposite_sign=Interval(**band.within(0, 1).values(2)),
        quantiles=dict(zip(QUANTILES, others, strict=True)),
        x=listed((edges[1:] + edges[:-1])[curve] / 2),
        density=density["estimate"],
        lower=density["lower"],
        upper=density["upper"],
    )


def _quantiles(ordered: Floats, shares: list[float]) -> Floats:
    return np.interp(np.multiply(shares, len(ordered)) - 0.5, np.arange(len(ordered)), ordered)
