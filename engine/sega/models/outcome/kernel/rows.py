"""Moving rows from the design into lanes, and their gradients back."""

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.models.mixing.kernel.arrays import LANES, Mixing
from sega.models.outcome.design import BETWEEN
from sega.models.outcome.kernel.arrays import Panel, Parameters, Scores, Workspace
from sega.models.outcome.kernel.errors import NO_WIDTH
from sega.numerics.compiler import subroutine
from sega.numerics.lanewise import maximum, minimum
from sega.numerics.normal import exp
from sega.numerics.packs import packs


@subroutine
def gather(panel: Panel, members: Integers, parameters: Parameters, work: Workspace) -> int:
    n_effects = len(parameters.loadings)
    n_rows = 0
    for group in members:
        n_rows = max(n_rows, panel.group_starts[group + 1] - panel.group_starts[group])
    for lane in range(LANES):
        start, size, n_observed = 0, 0, 0
        if lane < len(members):
            start = panel.group_starts[members[lane]]
            size = panel.group_starts[members[lane] + 1] - start
        for place in range(size):
            row = np.uintp(start + place)
            gap = panel.outcome[row] + (parameters.cuts[panel.cut_codes[row]] if len(panel.cut_codes) else 0.0)
            for entry in range(np.uintp(panel.entry_starts[row]), np.uintp(panel.entry_starts[row + np.uintp(1)])):
                gap -= panel.entry_values[entry] * parameters.coefficients[np.uintp(panel.entry_columns[entry])]
            sign = -1.0 if panel.censoring[row] > 0 else 1.0
            n_observed += panel.censoring[row] == 0
            work.gap[place, lane] = sign * gap * (1 / parameters.sigma)
            work.censored[place, lane] = panel.censoring[row] != 0
            for effect in range(n_effects):
                work.regressors[place, effect, lane] = sign * panel.random[row, effect]
        for place in range(size, n_rows):  # an observed row of zeros adds nothing
            work.gap[place, lane] = work.censored[place, lane] = 0.0
            for effect in range(n_effects):
                work.regressors[place, effect, lane] = 0.0
        work.n_observed[0, lane] = n_observed
    if len(work.width):
        _gather_widths(panel, members, n_rows, parameters, work)
    return n_rows


@subroutine
def _gather_widths(panel: Panel, members: Integers, n_rows: int, parameters: Parameters, work: Workspace) -> None:
    for place in range(n_rows):
        packs(work.width)[place] = NO_WIDTH
    for lane in range(len(members)):
        start = panel.group_starts[members[lane]]
        for row in range(start, panel.group_starts[members[lane] + 1]):
            if panel.censoring[row] != BETWEEN:
                continue
            if len(panel.cut_codes):
                width = parameters.cuts[panel.cut_codes[row]] - parameters.cuts[panel.cut_codes[row] - 1]
            else:
                width = panel.widths[row]
            work.width[row - start, lane] = width / parameters.sigma
    for place in range(n_rows if work.logistic else 0):
        rest = exp(-minimum(packs(work.width)[place], 1e3))
        packs(work.share)[place] = maximum(1.0 - rest, 1e-15)
        packs(work.share_slope)[place] = rest / packs(work.share)[place]


@subroutine
def scatter(
    panel: Panel,
    members: Integers,
    weights: Floats,
    first: int,
    n_rows: int,
    parameters: Parameters,
    work: Workspace,
    mix: Mixing,
    scores: Scores,
    shift: int,
) -> None:
    """Gaps, widths and loadings are all divided by σ, which gives σ's gradient from theirs."""
    n_effects, n_coefficients = len(parameters.loadings), len(parameters.coefficients)
    scaled = packs(work.n_observed)[0]
    for row in range(n_rows):
        scaled += packs(work.gap_score)[row] * packs(work.gap)[row]
    for row in range(min(n_rows, len(work.width))):
        scaled += packs(work.width_score)[row] * packs(work.width)[row]
    for row in range(n_effects):
        for column in range(n_effects):
            scaled += packs(mix.loading_score)[row, column] * parameters.loadings[row, column]
    packs(work.sigma_score)[0] = -scaled
    for lane in range(len(members)):
        unit = first + lane
        scores.log_weight[shift, unit] = work.log_weight[0, lane]
        gradient = scores.gradient[shift, min(unit, scores.gradient.shape[1] - 1)]
        weight = weights[unit] / parameters.sigma
        start = panel.group_starts[members[lane]]
        for place in range(panel.group_starts[members[lane] + 1] - start):
            at = np.uintp(start + place)
            score = work.gap_score[place, lane] * (weight if panel.censoring[at] > 0 else -weight)
            for entry in range(np.uintp(panel.entry_starts[at]), np.uintp(panel.entry_starts[at + np.uintp(1)])):
                gradient[np.uintp(panel.entry_columns[entry])] += score * panel.entry_values[entry]
            if len(panel.cut_codes):
                cut = n_coefficients + 1 + n_effects * n_effects + panel.cut_codes[at]
                by_width = weight * work.width_score[place, lane] if panel.censoring[at] == BETWEEN else 0.0
                gradient[cut] += by_width - score
                gradient[cut - 1] -= by_width
        gradient[n_coefficients] += weight * work.sigma_score[0, lane]
        for effect in range(n_effects):
            for column in range(n_effects):
                position = n_coefficients + 1 + effect * n_effects + column
                gradient[position] += weight * mix.loading_score[effect, column, lane]
