"""The part of the gradient that comes from the mode and the curvature moving with θ."""

from sega.core.arrays import Floats
from sega.models.outcome.kernel.arrays import Workspace
from sega.models.outcome.kernel.mode import residual_of
from sega.numerics.cholesky import pull_back, solve_lower, solve_upper
from sega.numerics.compiler import subroutine
from sega.numerics.lanewise import filled
from sega.numerics.packs import packs


@subroutine
def follow_mode(n_rows: int, loadings: Floats, work: Workspace) -> None:
    """Add the gradient that flows through the curvature, then through the mode (by the implicit function theorem)."""
    n_effects = len(loadings)
    if n_effects == 0:
        return
    regressors, gap_score, loading_score = packs(work.regressors), packs(work.gap_score), packs(work.loading_score)
    factor, inverse_diagonal, gradient = packs(work.factor), packs(work.inverse_diagonal), packs(work.factor_score)
    product, row_form, half_form = packs(work.product), packs(work.cross), packs(work.slope)
    mode_score, effect, row_scores = packs(work.mean_slope), packs(work.effect), packs(work.hazard)

    pull_back(factor, inverse_diagonal, gradient, n_effects)
    for first in range(n_effects):
        for second in range(first):
            gradient[first, second] = gradient[second, first] = 0.5 * gradient[first, second]
    for first in range(n_effects):  # row_form = L · gradient · L′
        for second in range(n_effects):
            loaded, stiffened = filled(factor, 0.0), filled(factor, 0.0)
            for inner in range(n_effects):
                loaded += loadings[first, inner] * gradient[inner, second]
                stiffened += product[first, inner] * gradient[inner, second]
            half_form[second] = loaded
            loading_score[first, second] += 2.0 * stiffened
        for second in range(first + 1):
            total = filled(factor, 0.0)
            for inner in range(n_effects):
                total += half_form[inner] * loadings[second, inner]
            row_form[first, second] = total if first == second else 2.0 * total
    for row in range(n_rows):
        form = filled(factor, 0.0)
        for first in range(n_effects):
            total = filled(factor, 0.0)
            for second in range(first + 1):
                total += row_form[first, second] * regressors[row, second]
            form += total * regressors[row, first]
        row_scores[row] = form * packs(work.stiffness_slope)[row]
    _push_rows(n_rows, work)
    for column in range(n_effects):
        for row in range(n_effects):
            mode_score[column] -= loadings[row, column] * packs(work.pull)[row]

    solve_lower(factor, inverse_diagonal, mode_score, n_effects)
    solve_upper(factor, inverse_diagonal, mode_score, n_effects)
    for first in range(n_effects):
        total = filled(factor, 0.0)
        for second in range(n_effects):
            total += loadings[first, second] * mode_score[second]
            loading_score[first, second] -= packs(work.mode_pull)[first] * mode_score[second]
        effect[first] = total
    for row in range(n_rows):
        row_scores[row] = -packs(work.stiffness)[row] * residual_of(
            filled(gap_score, 0.0), regressors, row, effect, n_effects
        )
    _push_rows(n_rows, work)


@subroutine
def _push_rows(n_rows: int, work: Workspace) -> None:
    """Pass gradients in the mode's residuals, held in `hazard`, to the gaps and loadings. Sets `pull` from them."""
    regressors, row_scores, loading_score = packs(work.regressors), packs(work.hazard), packs(work.loading_score)
    for row in range(n_rows):
        packs(work.gap_score)[row] += row_scores[row]
    for first in range(len(work.point)):
        total = filled(regressors, 0.0)
        for row in range(n_rows):
            total += row_scores[row] * regressors[row, first]
        packs(work.pull)[first] = total
        for second in range(len(work.point)):
            loading_score[first, second] -= total * packs(work.mode)[second]
