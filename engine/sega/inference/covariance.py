"""Σ or Ω as standard deviations and correlations."""

import numpy as np
from scipy.special import ndtri

from sega.core.arrays import Flags, Floats
from sega.core.covariance import Block, correlations
from sega.core.intervals import NEAR_MAXIMUM
from sega.core.parameters import ParameterLayout
from sega.core.record import FitRecord, layout_of
from sega.inference.answers import Covariance, Moment
from sega.inference.bands import Band, Bands, listed
from sega.inference.draws import normal_steps, take_steps
from sega.inference.requests import CovarianceRequest

_STEP = 1e-20
_MOST_SKEW = 1.3  # beside ±1, Fisher's z would stretch an interval without limit
_ON_PLATEAU = ("profile", "reciprocal")
_ZERO = 1e-5  # of an interval's upper end


def covariance(result: FitRecord, request: CovarianceRequest) -> Covariance:
    """The matrix is the last of the fit's, and the moments are those of all."""
    layout, estimates = layout_of(result), result.estimates
    bands = Bands(result, request, needs_covariance=True, pairwise=not result.is_from_first_release)
    block, names = layout.blocks[-1] if layout.blocks else layout.block, list(_moments(layout, estimates))

    def summarise(parameters: Floats) -> Band:
        return bands.summarise(np.stack(list(_moments(layout, parameters).values()), axis=-1))

    with np.errstate(all="ignore"):
        band = summarise(bands.parameters)
        if bands.n_draws and result.centre is not None:
            close = summarise(_about_the_maximum(result, bands, request.seed))
            lower, upper = np.minimum(band.lower, close.lower), np.maximum(band.upper, close.upper)
            band = _with_skewed_correlations(band._replace(lower=lower, upper=upper), names)
            band = band._replace(se=(band.upper - band.lower) / (2 * ndtri((1 + request.level) / 2)))
        elif bands.n_draws and not result.is_from_first_release:
            band = _with_skewed_correlations(band, names)
        if bands.n_draws:
            band = _within_limits(_with_errors(band, result, layout), names)
            band = _with_plateaus(band, result, names) if request.level == 0.95 else band
            band = _with_whole_ranges(band, result, names)
        correlation = correlations(layout.matrix(estimates, block))
    notes = [other.note for other in _shown(layout)]
    notes += ["sigma is the standard deviation of the rows' own error."] * layout.has_error_variance
    notes += ["rho is the groups' share of the unexplained latent variance, over the fitted rows."] * ("rho" in names)
    is_unbounded = np.isnan(band.se) & (band.lower == -1)
    notes += ["A correlation that the data do not determine has the whole range."] * bool(is_unbounded.any())
    errors = "by the delta method" if result.centre is None else "those that the intervals' widths imply"
    notes += [f"Errors are {errors}."] * (bands.n_draws > 0)
    return Covariance(
        **bands.heading("Standard deviations and correlations", " ".join(filter(None, notes))),
        symbol=block.symbol,
        labels=block.labels,
        matrix=listed(layout.matrix(estimates, block)),
        correlation=listed(correlation),
        moments=tuple(Moment(name=name, **band.values(place)) for place, name in enumerate(names)),
    )


def _shown(layout: ParameterLayout) -> list[Block]:
    return [block for block in layout.blocks if block.n_free or block is layout.blocks[-1]]


def _prefix(layout: ParameterLayout, block: Block) -> str:
    return "" if block is layout.blocks[-1] else f"{block.symbol}: "


def _moments(layout: ParameterLayout, parameters: Floats) -> dict[str, Floats]:
    """Analytic in `parameters`, so that a complex step differentiates it."""
    moments = {"sigma": np.sqrt(layout.error_variance(parameters))} if layout.has_error_variance else {}
    for block in _shown(layout):
        matrix, labels, prefix = layout.matrix(parameters, block), block.labels, _prefix(layout, block)
        moments |= {f"{prefix}sd({label})": np.sqrt(matrix[..., place, place]) for place, label in enumerate(labels)}
        correlation = correlations(matrix)
        if block.structure != "diagonal":
            for row, column in zip(*np.triu_indices(len(labels), 1), strict=True):
                moments[f"{prefix}corr({labels[row]},{labels[column]})"] = correlation[..., row, column]
    if (share := layout.between_share(parameters)) is not None:
        moments["rho"] = share
    return moments


def _with_errors(band: Band, result: FitRecord, layout: ParameterLayout) -> Band:
    """What the model fixes gets neither an error nor a band. At an edge the delta method fails."""
    vcov = np.array(result.vcov)
    errors = np.sqrt(np.where(np.diag(vcov) > 0, np.diag(vcov), 1))
    stepped = _moments(layout, result.estimates + 1j * _STEP * np.diag(errors))
    slopes = np.array(list(stepped.values())).imag / (_STEP * errors)
    se = np.sqrt(np.maximum(np.sum(slopes @ vcov * slopes, axis=1), 0))
    return (band._replace(se=se) if result.centre is None else band).without_errors((se == 0) | np.isnan(band.se))


def _with_skewed_correlations(band: Band, names: list[str]) -> Band:
    """A correlation's error shrinks as it nears ±1, so the end that lies towards zero is taken on Fisher's z scale."""
    steps = np.array(band[2:]) - band.estimate
    by_z = np.tanh(np.arctanh(band.estimate) + steps / (1 - band.estimate**2)) - band.estimate
    stretch = np.clip(np.nan_to_num(by_z / steps), 1, _MOST_SKEW)
    return Band(*band[:2], *np.where(_named("corr", names), band.estimate + stretch * steps, band[2:]))


def _named(word: str, names: list[str]) -> Flags:
    return np.array([word in name.split("(")[0] for name in names], bool)


def _about_the_maximum(result: FitRecord, bands: Bands, seed: int) -> Floats:
    """`bands.parameters`, with narrower draws about the estimates themselves, as in the table's intervals."""
    steps = normal_steps(result, bands.n_draws, seed) * NEAR_MAXIMUM + result.estimates - result.normal_estimates
    parameters = bands.parameters.copy()
    parameters[1 : bands.n_draws + 1] = take_steps(result, steps, pairwise=True)
    return parameters


def _with_plateaus(band: Band, result: FitRecord, names: list[str]) -> Band:
    """The standard deviation of a variance on a plateau takes the roots of its interval."""
    ends = [[row.lower, row.upper] if row.interval in _ON_PLATEAU else [None, None] for row in result.parameters]
    roots = _moments(layout_of(result), np.array(ends, float).T)
    profiled = np.where(_named("sd", names), np.array(list(roots.values())).T, np.nan)
    # A variance's interval always has a lower end, and one that the model fixes has no width.
    taken = np.isfinite(profiled[0]) & (profiled[0] != profiled[1])
    return Band(*band[:2], *np.where(taken, profiled, band[2:]))


def _with_whole_ranges(band: Band, result: FitRecord, names: list[str]) -> Band:
    """A correlation that rests on an entry with an interval but no error may be anything."""
    loose = np.array([row.se is None and row.interval is not None for row in result.parameters])
    moments = _moments(layout_of(result), np.where(loose, np.nan, result.estimates))
    is_loose = _named("corr", names) & np.isnan(list(moments.values())) & np.isfinite(band.estimate)
    return Band(*band[:2], *np.where(is_loose & np.isnan(band.lower), [[-1.0], [1.0]], band[2:]))


def _within_limits(band: Band, names: list[str]) -> Band:
    """Draws stop a hair short of the limits."""
    is_correlation, is_share = _named("corr", names), _named("rho", names)
    rounded = (np.where(is_correlation, end.round(9), end * (end > _ZERO * band.upper)) for end in band[2:])
    return Band(*band[:2], *rounded).within(-1.0 * is_correlation, np.where(is_correlation | is_share, 1, np.inf))
