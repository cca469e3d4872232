"""Likelihoods computed with NumPy and SciPy alone, sharing nothing with the kernels."""

import itertools

import numpy as np
from scipy import special

NODES, WEIGHTS = np.polynomial.legendre.leggauss(48)


def log_density(z):
    return -(z**2 + np.log(2 * np.pi)) / 2


def log_orthant(bounds, covariance):
    """log P(z < bounds) for z ~ N(0, covariance), rows of `bounds` at once, by nested Gauss–Legendre rules."""
    sd = np.sqrt(covariance[0, 0])
    if len(covariance) == 1:
        return special.log_ndtr(bounds[..., 0] / sd)
    top = np.minimum(bounds[..., :1] / sd, 7)
    bottom = np.minimum(top - 3, -9)
    first = bottom + (top - bottom) * (NODES + 1) / 2
    loading = covariance[1:, 0] / sd
    rest = log_orthant(
        bounds[..., None, 1:] - first[..., None] * loading, covariance[1:, 1:] - np.outer(loading, loading)
    )
    return special.logsumexp(rest + log_density(first) + np.log(WEIGHTS * (top - bottom) / 2), axis=-1)


def probit_logliks(frame, values):
    """Per case, for `choice ~ price` with alternatives a, b, ... and values in the reported order."""
    labels = sorted(name[-1] for name in frame.columns if name.startswith("price_"))
    prices, offered = (frame.select(f"{stem}_{label}" for label in labels).to_numpy() for stem in ("price", "offered"))
    utilities = values[0] * prices + np.append(0, values[1 : len(labels)])
    return choice_logliks(utilities, values[len(labels) :], np.searchsorted(labels, frame["choice"]), offered)


def choice_logliks(utilities, sigma_entries, chosen, offered):
    size = utilities.shape[1]
    sigma = np.zeros((size, size))
    sigma[1:, 1:][np.tril_indices(size - 1)] = np.append(1, sigma_entries)
    sigma += np.tril(sigma, -1).T
    logliks = np.empty(len(chosen))
    for choice, *available in np.unique(np.column_stack([chosen, offered]), axis=0):
        cases = (chosen == choice) & (offered == available).all(axis=1)
        contrast = np.eye(size)[[a for a in range(size) if available[a] and a != choice]] - np.eye(size)[choice]
        logliks[cases] = log_orthant(-utilities[cases] @ contrast.T, contrast @ sigma @ contrast.T)
    return logliks


def tobit_logliks(frame, values, lower=0.0, upper=np.inf, n_nodes=40):
    """Per group, for `y ~ x` with no, one or two random effects, by plain Gauss–Hermite quadrature."""
    n_effects = {3: 0, 4: 1, 6: 2}[len(values)]
    omega = np.zeros((n_effects, n_effects))
    omega[np.tril_indices(n_effects)] = values[3:]
    nodes, weights = np.polynomial.hermite_e.hermegauss(n_nodes)
    grid = np.array(list(itertools.product(range(n_nodes), repeat=n_effects)), int)
    effects = nodes[grid] @ np.linalg.cholesky(omega + np.tril(omega, -1).T).T
    regressors, y = np.column_stack([np.ones(len(frame)), frame["x"]]), frame["y"].to_numpy()[:, None]
    mean, sd = (regressors @ values[:2])[:, None] + regressors[:, :n_effects] @ effects.T, np.sqrt(values[2])
    censored = special.log_ndtr(np.where(y <= lower, lower - mean, mean - upper) / sd)
    rows = np.where((y <= lower) | (y >= upper), censored, log_density((y - mean) / sd) - np.log(sd))
    if n_effects == 0:
        return rows[:, 0]
    groups = np.add.reduceat(rows, np.unique(frame["id"], return_index=True)[1])
    return special.logsumexp(groups + np.log(weights / weights.sum())[grid].sum(axis=1), axis=1)


def maximum(logliks, start, weights=1.0, clusters=None):
    """(estimates, log-likelihood, Hessian errors, sandwich errors) from per-unit `logliks`, by finite differences."""

    def scores(values):
        moves = 1e-5 * np.eye(len(values))
        return np.stack([weights * (logliks(values + move) - logliks(values - move)) / 2e-5 for move in moves], axis=1)

    def inverse_information(values):
        centre = scores(values).sum(axis=0)
        moves = 1e-4 * np.eye(len(values))
        return np.linalg.inv([(centre - scores(values + move).sum(axis=0)) / 1e-4 for move in moves])

    found = start
    for _ in range(20):
        bread = inverse_information(found)
        step = bread @ scores(found).sum(axis=0)
        found = found + step
        if (np.abs(step) < 0.005 * np.sqrt(np.diag(bread))).all():
            break
    else:
        raise ArithmeticError("Newton's method did not converge.")
    unit_scores, factor = scores(found), 1
    if clusters is not None:
        unit_scores = np.stack([unit_scores[clusters == cluster].sum(axis=0) for cluster in np.unique(clusters)])
        factor = len(unit_scores) / (len(unit_scores) - 1)
    robust = factor * bread @ unit_scores.T @ unit_scores @ bread.T
    return found, np.sum(weights * logliks(found)), np.sqrt(np.diag(bread)), np.sqrt(np.diag(robust))
