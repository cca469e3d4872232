"""Σ or Ω as standard deviations and correlations."""

import numpy as np

from sega.core.arrays import Floats
from sega.core.covariance import correlations
from sega.core.parameters import ParameterLayout
from sega.core.record import FitRecord, layout_of
from sega.inference.answers import Covariance, Moment
from sega.inference.bands import Band, Bands, listed, on_boundary
from sega.inference.requests import CovarianceRequest

_STEP = 1e-20


def covariance(result: FitRecord, request: CovarianceRequest) -> Covariance:
    layout, estimates = layout_of(result), result.estimates
    bands, block = Bands(result, request, needs_covariance=not layout.has_error_variance), layout.block
    with np.errstate(all="ignore"):
        moments = _moments(layout, bands.parameters)
        band = bands.summarise(np.stack(list(moments.values()), axis=-1))
        if bands.n_draws:
            band = _with_errors(band, result, layout)
        correlation = correlations(layout.matrix(estimates))
    note = block.note or "sigma is the standard deviation of the rows' own error." * layout.has_error_variance
    note += " rho is the groups' share of the unexplained latent variance, over the fitted rows." * ("rho" in moments)
    return Covariance(
        **bands.heading(
            "Standard deviations and correlations", note, "Errors are by the delta method." * bool(bands.n_draws)
        ),
        symbol=block.symbol,
        labels=block.labels,
        matrix=listed(layout.matrix(estimates)),
        correlation=listed(correlation),
        moments=tuple(Moment(name=name, **band.values(place)) for place, name in enumerate(moments)),
    )


def _moments(layout: ParameterLayout, parameters: Floats) -> dict[str, Floats]:
    """Analytic in `parameters`, so that a complex step differentiates it."""
    matrix, labels = layout.matrix(parameters), layout.block.labels
    moments = {"sigma": np.sqrt(layout.error_variance(parameters))} if layout.has_error_variance else {}
    moments |= {f"sd({label})": np.sqrt(matrix[..., place, place]) for place, label in enumerate(labels)}
    correlation = correlations(matrix)
    if layout.block.structure != "diagonal":
        for row, column in zip(*np.triu_indices(len(labels), 1), strict=True):
            moments[f"corr({labels[row]},{labels[column]})"] = correlation[..., row, column]
    if (share := layout.between_share(parameters)) is not None:
        moments["rho"] = share
    return moments


def _with_errors(band: Band, result: FitRecord, layout: ParameterLayout) -> Band:
    """What the model fixes, and what lies at a boundary, gets neither an error nor a band."""
    vcov = np.array(result.vcov)
    errors = np.sqrt(np.where(np.diag(vcov) > 0, np.diag(vcov), 1))
    stepped = _moments(layout, result.estimates + 1j * _STEP * np.diag(errors))
    slopes = np.array(list(stepped.values())).imag / (_STEP * errors)
    se = np.sqrt(np.maximum(np.sum(slopes @ vcov * slopes, axis=1), 0))
    hidden = (se == 0) | (on_boundary(result) & slopes[:, layout.first_entry :].any(axis=1))
    return Band(band.estimate, *(np.where(hidden, np.nan, part) for part in (se, band.lower, band.upper)))
