"""Each unit's log-likelihood at reported parameters, with no latent draws and no kernel."""

import numpy as np
from scipy import special, stats

from sega.paper.probit.bivariate import log_cdf


def probit_logliks(design, layout, values):
    covariance = np.pad(layout.matrix(values), (1, 0))
    utilities, offered = design.regressors.utilities(layout.coefficients(values)), design.regressors.offered
    contrasts = np.eye(3)[np.array([[1, 2], [0, 2], [0, 1]])[design.choices]] - np.eye(3)[design.choices, None]
    differenced = contrasts @ covariance @ contrasts.transpose(0, 2, 1)
    spreads = np.sqrt(differenced[:, [0, 1], [0, 1]])
    bounds = -(contrasts @ np.where(offered, utilities, -30)[:, :, None])[:, :, 0] / spreads
    return log_cdf(*bounds.T, differenced[:, 0, 1] / spreads.prod(axis=1))


def tobit_logliks(design, layout, values):
    """A plain grid over the two standardised effects."""
    grid = np.stack(np.meshgrid(*[np.linspace(-5.5, 5.5, 45)] * 2)).reshape(2, -1)
    fixed, sigma = design.fixed, np.sqrt(layout.error_variance(values))
    means = np.add.reduceat(fixed.values * layout.coefficients(values)[fixed.columns], fixed.starts[:-1])
    residuals = (
        (design.outcome - means)[:, None] - design.random @ np.linalg.cholesky(layout.matrix(values)) @ grid
    ) / sigma
    rows, censored = -(residuals**2) / 2 - np.log(sigma * np.sqrt(2 * np.pi)), design.censoring != 0
    rows[censored] = special.log_ndtr(-design.censoring[censored, None] * residuals[censored])
    prior = special.log_softmax(stats.norm.logpdf(grid).sum(axis=0))
    return special.logsumexp(np.add.reduceat(rows, design.group_starts[:-1]) + prior, axis=1)
