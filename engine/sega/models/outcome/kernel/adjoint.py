"""The rows' part in how the mode and the curvature move with θ."""

from sega.core.arrays import Floats
from sega.models.mixing.kernel.adjoint import follow_curvature, follow_mode, push_pull
from sega.models.mixing.kernel.arrays import Mixing
from sega.models.outcome.kernel.arrays import Workspace
from sega.models.outcome.kernel.mode import residual_of, sum_pull
from sega.numerics.compiler import subroutine
from sega.numerics.lanewise import filled
from sega.numerics.packs import packs


@subroutine
def follow_proposal(n_rows: int, loadings: Floats, work: Workspace, mix: Mixing) -> None:
    """Add the gradient that flows through the curvature, then through the mode."""
    n_effects, regressors, row_scores = len(loadings), packs(work.regressors), packs(work.hazard)
    if n_effects == 0:
        return
    gradient, row_form, half_form = packs(mix.factor_score), packs(mix.cross), packs(mix.slope)
    zero = filled(gradient, 0.0)
    follow_curvature(mix)
    for first in range(n_effects):  # row_form = L · gradient · L′
        for second in range(n_effects):
            total = zero
            for inner in range(n_effects):
                total += loadings[first, inner] * gradient[inner, second]
            half_form[second] = total
        for second in range(first + 1):
            total = zero
            for inner in range(n_effects):
                total += half_form[inner] * loadings[second, inner]
            row_form[first, second] = total if first == second else 2.0 * total
    for row in range(n_rows):
        form = zero
        for first in range(n_effects):
            total = zero
            for second in range(first + 1):
                total += row_form[first, second] * regressors[row, second]
            form += total * regressors[row, first]
        row_scores[row] = form * packs(work.stiffness_slope)[row]
        if len(work.width):
            packs(work.width_score)[row] += form * packs(work.stiffness_by_width)[row]
    _push_rows(n_rows, loadings, work, mix)
    follow_mode(loadings, mix)
    for row in range(n_rows):
        by_hazard = residual_of(zero, regressors, row, packs(mix.effect), n_effects)
        row_scores[row] = -packs(work.stiffness)[row] * by_hazard
        if len(work.width):
            packs(work.width_score)[row] += packs(work.hazard_by_width)[row] * by_hazard
    _push_rows(n_rows, loadings, work, mix)


@subroutine
def _push_rows(n_rows: int, loadings: Floats, work: Workspace, mix: Mixing) -> None:
    """Pass gradients in the mode's residuals, held in `hazard`, to the gaps, the loadings and the mode."""
    for row in range(n_rows):
        packs(work.gap_score)[row] += packs(work.hazard)[row]
    sum_pull(n_rows, packs(work.hazard), packs(work.regressors), packs(mix.pull), len(loadings))
    push_pull(loadings, mix)
