"""Starting values for the Tobit."""

from statistics import NormalDist

import numpy as np

from sega.core.arrays import Floats
from sega.models.outcome.design import TobitDesign

_ROWS_AT_ONCE = 500_000


def rough_fit(design: TobitDesign, whitening: Floats) -> tuple[Floats, float]:
    """Coefficients and residual spread by least squares, with censored rows set typically far past their limit."""
    normal, n_rows = NormalDist(), len(design.outcome)
    shares = {side: np.count_nonzero(design.censoring == side) / n_rows for side in (-1, 1)}
    observed_spread = float(design.outcome[design.censoring == 0].std()) or float(design.outcome.std()) or 1.0
    cut = normal.inv_cdf(max(*shares.values(), 1e-9))
    hazard = normal.pdf(cut) / (1 - normal.cdf(cut))
    spread = observed_spread / np.sqrt(1 - hazard * (hazard - cut))

    filled = design.outcome.copy()
    for side, share in shares.items():
        if share:
            cut = normal.inv_cdf(share)
            filled[design.censoring == side] += side * spread * (normal.pdf(cut) / share + cut)
    fixed, moments = design.fixed, np.zeros(design.fixed.n_columns)
    for first in range(0, n_rows, _ROWS_AT_ONCE):
        starts = fixed.starts[first : first + _ROWS_AT_ONCE + 1]
        entries = slice(starts[0], starts[-1])
        products = fixed.values[entries] * np.repeat(filled[first : first + _ROWS_AT_ONCE], np.diff(starts))
        moments += np.bincount(fixed.columns[entries], products, fixed.n_columns)
    whitened = moments / n_rows @ whitening
    unexplained = max(filled @ filled / n_rows - whitened @ whitened, 1e-6 * spread**2)
    return whitening @ whitened, float(np.sqrt(unexplained + (spread * sum(shares.values())) ** 2 * 0.8))
