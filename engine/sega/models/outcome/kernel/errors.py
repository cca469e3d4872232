"""A row's log probability under normal or logistic errors, with its derivatives.

The error lies below v, and in a row with a width w also above v − w. The functions `..._terms` give the probability as
factor · exp(exponent), then the log's slopes in v and w. From those, `..._bends` give the stiffness (minus the second
derivative in v), its slope in v, and the slopes in w of the first derivative and of the stiffness.
"""

from sega.numerics.compiler import inline
from sega.numerics.lanewise import absolute, maximum, minimum, where
from sega.numerics.normal import cdf_parts, exp
from sega.numerics.packs import Pack

FAR = 1e6
NO_WIDTH = 1e30
_DEEP = 300.0  # this far inside the tail a bounded normal row acts like an observed one, and the formulas would cancel

Four = tuple[Pack, Pack, Pack, Pack]


@inline
def normal_terms(top: Pack, width: Pack) -> Four:
    """An interval is mirrored into the lower tail, where its two probabilities keep their digits."""
    bottom = maximum(top - width, -2 * FAR)
    mirrored = top + bottom > 0.0
    factor, exponent, _, hazard = cdf_parts(where(mirrored, -bottom, top))
    far_factor, far_exponent, _, far_hazard = cdf_parts(where(mirrored, -top, bottom))
    outside = far_factor * exp(far_exponent - exponent)
    inside = maximum(factor - outside, 1e-15 * factor)
    near, far = hazard * factor, far_hazard * outside
    inverse = 1.0 / inside
    return inside, exponent, where(mirrored, far - near, near - far) * inverse, where(mirrored, near, far) * inverse


@inline
def normal_bends(top: Pack, width: Pack, slope: Pack, width_slope: Pack) -> Four:
    bottom, at_top = maximum(top - width, -2 * FAR), slope + width_slope
    second = bottom * width_slope - top * at_top  # the probability's derivatives in v, over the probability
    third = (top * top - 1.0) * at_top - (bottom * bottom - 1.0) * width_slope
    cross = -width_slope * (bottom + slope)
    shallow = maximum(-top, bottom) < _DEEP
    return (
        where(shallow, slope * slope - second, 1.0),
        where(shallow, slope * (3.0 * second - 2.0 * slope * slope) - third, 0.0),
        where(shallow, cross, 0.0),
        where(shallow, 2.0 * slope * cross - width_slope * (bottom * bottom - 1.0 - second), 0.0),
    )


@inline
def one_sided_normal_bends(top: Pack, slope: Pack) -> tuple[Pack, Pack]:
    stiffness, shallow = slope * (top + slope), top > -_DEEP
    return where(shallow, stiffness, 1.0), where(shallow, slope * (1.0 - stiffness) - stiffness * (top + slope), 0.0)


@inline
def one_sided_logistic_terms(top: Pack) -> tuple[Pack, Pack, Pack]:
    odds = exp(-absolute(top))
    factor = 1.0 / (1.0 + odds)
    return factor, minimum(top, 0.0), where(top < 0.0, factor, odds * factor)


@inline
def logistic_terms(top: Pack, width: Pack, share: Pack, share_slope: Pack) -> Four:
    """F(v) − F(v − w) = F(v) · F(w − v) · share, where share = 1 − exp(−w), and `share_slope` is its log's."""
    factor, exponent, above = one_sided_logistic_terms(top)
    far_factor, far_exponent, below = one_sided_logistic_terms(minimum(width - top, FAR))
    return factor * far_factor * share, exponent + far_exponent, above - below, below + share_slope


@inline
def logistic_bends(slope: Pack, below: Pack) -> Four:
    """`below` is F(v − w)."""
    above = slope + below
    at_top, at_bottom = above * (1.0 - above), below * (1.0 - below)
    bottom_slope = at_bottom * (1.0 - 2.0 * below)
    return at_top + at_bottom, at_top * (2.0 * above - 1.0) + bottom_slope, at_bottom, -bottom_slope
