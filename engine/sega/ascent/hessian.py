"""The observed information by Louis' identity: minus the mean augmented Hessian, less the scores' variance."""

from collections.abc import Callable

import numpy as np

from sega.ascent.curvature import Curvature
from sega.ascent.model import Model
from sega.ascent.sweep import fresh_keys
from sega.core.arrays import Floats, Integers
from sega.core.passes import sum_over
from sega.numerics.derivatives import jacobian

_STEP = 0.02  # standard errors: far above float32 rounding, and well inside the quadratic region
_LONGEST_STEP = 0.004  # step scales, for directions that are nearly flat
_ROUGH_STRETCH = 5  # longer steps average over sharp bends
_LONGEST_POLISH = 0.01
_REDUNDANT = 0.01


def observed_information(
    model: Model,
    theta: Floats,
    anchor: Floats,
    points: int,
    keys: Integers,
    guess: Curvature,
    *,
    seed: int,
    draw: int,
    central: bool,
    heartbeat: Callable[[float], None],
    axes: range | None = None,
) -> Floats:
    """The augmented Hessian is a difference of scores with the states held, along the axes of `guess`.

    Given only some `axes`, the answer is their share, and the shares of all add up to the information.
    """
    axes = range(len(theta)) if axes is None else axes

    def total_score(at: Floats) -> Floats:
        scorer = model.scorer(at, anchor, points)
        return sum_over(model.chunks, lambda chunk: [scorer.total_score(chunk, keys[None, chunk])])[0]

    # On a curved ridge, a score across it would pass for curvature along it. So first step onto these states' crest.
    theta = theta + guess.step(total_score(theta), _LONGEST_POLISH)[0]
    lengths = np.minimum(_STEP / np.sqrt(guess.values), _LONGEST_STEP) * (
        _ROUGH_STRETCH if model.is_rough(theta) else 1
    )
    steps = guess.directions * lengths
    centre = None if central else total_score(theta)
    falls = np.zeros_like(steps)
    for index in axes:
        heartbeat(index / len(theta))
        step = steps[:, index]
        ahead = total_score(theta + step)
        falls[:, index] = (total_score(theta - step) - ahead) / 2 if centre is None else centre - ahead
    if not model.deterministic:
        falls[:, axes] -= _score_covariance(model, theta, anchor, points, keys, seed, draw) @ steps[:, axes]
    # Each cross term is measured twice; the shorter step, along the stiffer axis, stays closer to the ridge.
    along_axes = np.triu(steps.T @ falls)
    back = np.linalg.inv(guess.directions) / lengths[:, None]
    return back.T @ (along_axes + np.triu(along_axes, 1).T) @ back


def _score_covariance(
    model: Model, theta: Floats, anchor: Floats, points: int, keys: Integers, seed: int, draw: int
) -> Floats:
    """Of the score with the gradient of log w̄, over latent states: what holding them leaves out of a derivative."""
    scorers = [model.scorer(theta, anchor, points)]
    if not model.scores_are_gradients(anchor):
        scorers.append(model.gradient_scorer(theta, anchor, points))

    def measure(chunk: slice) -> list[Floats]:
        pair = np.stack([keys[chunk], fresh_keys(seed, draw, chunk)])
        changes = [np.diff(scorer.unit_scores(chunk, pair)[1], axis=0)[0] for scorer in scorers]
        return [changes[0].T @ (changes[-1] * model.weights[chunk, None]) / 2]

    return sum_over(model.chunks, measure)[0]


def effective_basis(model: Model, theta: Floats) -> Floats:
    """Directions that change the model, (parameters, directions), orthonormal in step scales.

    The rest rotate factor loadings, or lift a singular covariance off its edge, which has no first-order effect.
    """
    scale = model.step_scale(theta)
    _, sizes, directions = np.linalg.svd(jacobian(model.shape, theta) * scale, full_matrices=False)
    return scale[:, None] * directions[sizes > _REDUNDANT].T
