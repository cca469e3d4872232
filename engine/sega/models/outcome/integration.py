"""Calls into the outcome models' kernel."""

import numpy as np

from sega.core.arrays import Floats, Integers, read_only
from sega.models.mixing.covariance import principal_root
from sega.models.mixing.kernel.arrays import LANES, mixing_room
from sega.models.mixing.posterior import Posteriors
from sega.models.outcome import kernel
from sega.models.outcome.design import OutcomeDesign
from sega.models.outcome.kernel.arrays import Workspace
from sega.numerics.generator import derive
from sega.numerics.lattice import lattice


def integrate(
    design: OutcomeDesign,
    groups: Integers,
    parameters: kernel.Parameters,
    keys: Integers,
    points: kernel.Points,
    summed_with: Floats | None = None,
    widenings: Floats | None = None,
    keep_points: bool = False,
) -> kernel.Scores:
    """Score `groups`, the longest first. Given weights in `summed_with`, only the weighted total gradient is kept.

    Without `widenings`, the proposals suit these very parameters.
    """
    fixed, n_effects = design.fixed, design.random.shape[1]
    panel = kernel.Panel(*map(read_only, design.arrays))
    n_kept = len(groups) if summed_with is None else 1
    scores = kernel.Scores(
        np.empty(keys.shape),
        np.empty((-(-len(groups) // LANES), len(points.positions) * keep_points, n_effects + 1, LANES)),
        np.zeros((len(keys), n_kept, fixed.n_columns + 1 + n_effects**2 + len(parameters.cuts))),
    )
    weights = np.ones(len(groups)) if summed_with is None else summed_with
    widenings = np.full(len(groups), -1.0) if widenings is None else widenings
    work, mix = workspace_for(design, groups), mixing_room(n_effects)
    kernel.score_groups(panel, groups, weights, widenings, parameters, keys, points, work, mix, scores)
    return scores


def workspace_for(design: OutcomeDesign, groups: Integers) -> Workspace:
    """For `groups`, the longest first."""
    longest = int(design.group_starts[groups[0] + 1] - design.group_starts[groups[0]])
    return kernel.workspace(longest, design.random.shape[1], design.layout.logistic, design.has_widths)


def posteriors(design: OutcomeDesign, values: Floats) -> Posteriors:
    """Each group's random effects, given its data. `values` are the reported parameters."""
    layout, omega = design.layout, design.layout.matrix(values)
    root, sigma = principal_root(omega), layout.error_scale(values)
    cuts = np.sort(layout.cuts(values))[: layout.n_cuts]  # a draw may cross the cuts around a rare level
    parameters = kernel.Parameters(np.array(layout.index_coefficients(values), np.float64), sigma, root / sigma, cuts)

    def draw(groups: Integers, count: int) -> tuple[Floats, Floats]:
        points, keys = kernel.Points(lattice(count, len(omega)), np.empty(0)), derive(0, groups)[None]
        packed = integrate(design, groups, parameters, keys, points, np.ones(len(groups)), keep_points=True).points
        found = np.moveaxis(packed, -1, 1).reshape(-1, count, len(omega) + 1)[: len(groups)]
        return found[..., :-1] @ root.T, found[..., -1]

    return Posteriors(np.diff(design.group_starts), len(omega), draw)
