"""exp, log and the normal distribution on packs.

Probabilities are held as `factor · exp(exponent)`, so that no tail underflows, even in float32. The coefficients are
minimax fits by reweighted least squares, one set per precision; the tests hold them to SciPy.
"""

import math

from sega.numerics.compiler import inline
from sega.numerics.lanewise import (
    absolute,
    by_precision,
    floor,
    maximum,
    minimum,
    polynomial,
    power_of_two,
    split_exponent,
    sqrt,
    where,
)
from sega.numerics.packs import Pack

DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)
LOG_2 = math.log(2)
LOG_2_HEAD = 355 / 512  # exact in float32 when multiplied by any exponent

# fmt: off
# exp(0) must be exactly 1, since running sums are multiplied by it again and again.
_EXP_32 = (1.0, 0.9999996919, 0.4999889487, 0.1666757511, 0.04191537996, 0.008297623907)
_EXP_64 = (1.0, 0.9999999999998964, 0.4999999999945719, 0.1666666666782067, 0.04166666703261989,
           0.008333333004120485, 0.001388880281891772, 0.00019841595266887672, 2.4884019079961733e-05,
           2.748236052378639e-06)
_LOG_32 = (2.000000838, 0.6664405918, 0.4151835052)
_LOG_64 = (1.9999999999996514, 0.6666666669979037, 0.3999999103940701, 0.28572465706106454, 0.2216406099726321,
           0.1973410030038288)
# Φ(−x) exp(x²/2) for x ≥ 0
_TAIL_TOP_32 = (0.5000000212, 0.4745612402, 0.2113211917, 0.05043895106, 0.005660630868)
_TAIL_BOTTOM_32 = (1.0, 1.747009672, 1.316528473, 0.5438726264, 0.1264319801, 0.01418909679)
_TAIL_TOP_64 = (0.5000000000000073, 0.7441875597740158, 0.5440990955118213, 0.2498662509756609, 0.07815610622665493,
                0.01701946393243757, 0.0025288649856299614, 0.00023674982051995555, 1.0925807989792443e-05)
_TAIL_BOTTOM_64 = (1.0, 2.2862596803533273, 2.4123694919019822, 1.5473565551894504, 0.6677964691236736,
                   0.20219245424588003, 0.04325491333904865, 0.0063663114146636545, 0.0005934437941299983,
                   2.7386939230402608e-05)
# t + Φ⁻¹(exp(−t²/2)) for t ≥ √(2 log 2)
_QUANTILE_TOP_32 = (3.129795119, 7.541993021, 1.795060252, 0.06385047103, 0.0002297398982)
_QUANTILE_BOTTOM_32 = (1.0, 4.835921506, 3.539275545, 0.4781898746, 0.01128664697, 2.673764002e-05)
_QUANTILE_TOP_64 = (5.328809969708513, 138.57037606288858, 269.95320657904074, 84.00453788852084, 6.732724005424287,
                    0.15623673871487906, 0.001005932609346661, 1.5120551705949417e-06, 3.539770989813909e-10,
                    1.3181834692125985e-15)
_QUANTILE_BOTTOM_64 = (1.0, 51.596398870606784, 180.68069209513865, 136.0707714824097, 26.419224931634925,
                       1.5529017701757422, 0.028246250085228155, 0.00014665094970448507, 1.7862961389508934e-07,
                       3.284290931787852e-11)
# fmt: on


@inline
def exp(x: Pack) -> Pack:
    """Zero far below the point where it could matter, because subnormal numbers are slow. No overflow check."""
    whole = floor(x * (1 / LOG_2) + 0.5)
    rest = x - whole * LOG_2_HEAD - whole * (LOG_2 - LOG_2_HEAD)
    value = polynomial(rest, by_precision(x, _EXP_32, _EXP_64)) * power_of_two(whole)
    return where(x < by_precision(x, -50.0, -300.0), 0.0, value)


@inline
def log(x: Pack) -> Pack:
    mantissa, exponent = split_exponent(x)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return ratio * polynomial(ratio * ratio, by_precision(x, _LOG_32, _LOG_64)) + exponent * LOG_2


@inline
def cdf_parts(x: Pack) -> tuple[Pack, Pack, Pack, Pack]:
    """(factor, exponent, Φ(−|x|), φ(x) / Φ(x)), with Φ(x) = factor · exp(exponent). Keep |x| under 1e6."""
    distance = absolute(x)
    half_square = -0.5 * x * x
    height = exp(half_square)
    scaled_tail = polynomial(distance, by_precision(x, _TAIL_TOP_32, _TAIL_TOP_64)) / polynomial(
        distance, by_precision(x, _TAIL_BOTTOM_32, _TAIL_BOTTOM_64)
    )
    tail = height * scaled_tail
    left = x < 0.0
    factor = where(left, scaled_tail, 1.0 - tail)
    return factor, where(left, half_square, 0.0), tail, where(left, DENSITY_AT_ZERO, DENSITY_AT_ZERO * height) / factor


@inline
def tail_depth(log_tail: Pack) -> Pack:
    """−Φ⁻¹(exp(log_tail)), for a tail probability of at most ½."""
    root = sqrt(-2.0 * log_tail)
    return root - polynomial(root, by_precision(root, _QUANTILE_TOP_32, _QUANTILE_TOP_64)) / polynomial(
        root, by_precision(root, _QUANTILE_BOTTOM_32, _QUANTILE_BOTTOM_64)
    )


@inline
def quantile(probability: Pack) -> Pack:
    depth = tail_depth(log(minimum(probability, 1.0 - probability)))
    return where(probability < 0.5, -depth, depth)


@inline
def nearer_tail(uniform: Pack, bound: Pack, factor: Pack, exponent: Pack, tail: Pack) -> tuple[Pack, Pack]:
    """For p = uniform · Φ(bound): the sign of Φ⁻¹(p), and log min(p, 1 − p). The last three are from `cdf_parts`."""
    below = uniform * factor
    upper_half = where(bound < 0.0, 0.0, below) > 0.5
    return where(upper_half, 1.0, -1.0), log(where(upper_half, (1.0 - uniform) + uniform * tail, below)) + exponent


@inline
def quantile_below(uniform: Pack, bound: Pack, factor: Pack, exponent: Pack, tail: Pack) -> Pack:
    """Φ⁻¹(uniform · Φ(bound)): a normal draw truncated above. The last three are from `cdf_parts(bound)`."""
    sign, log_tail = nearer_tail(uniform, bound, factor, exponent, tail)
    return sign * tail_depth(log_tail)


@inline
def quantile_below_slope(uniform: Pack, bound: Pack, draw: Pack) -> Pack:
    """The derivative of `quantile_below` in its bound. It tends to 1 in the tail, where the formula loses digits."""
    slope = uniform * exp(minimum(0.5 * (draw - bound) * (draw + bound), 40.0))
    return where(bound < by_precision(bound, -60.0, -3000.0), 1.0, minimum(slope, 1.0))


@inline
def add_log_weight(peak: Pack, log_weight: Pack) -> tuple[Pack, Pack, Pack]:
    """One step of a running weighted sum: (new peak, factor for the sum so far, the new term's weight)."""
    ratio = exp(-absolute(log_weight - peak))
    higher = log_weight > peak
    return maximum(peak, log_weight), where(higher, ratio, 1.0), where(higher, 1.0, ratio)
