"""The observed information by Louis' identity: minus the mean augmented Hessian, less the scores' variance."""

from collections.abc import Callable, Iterable

import numpy as np

from sega.ascent.curvature import Curvature
from sega.ascent.model import At, Keys, Model, Scorer
from sega.core.arrays import Floats, Integers
from sega.core.passes import Heartbeat, sum_over
from sega.numerics.matrices import compact, is_above

_STEP = 0.02  # standard errors: far above float32 rounding, and well inside the quadratic region
_LONGEST_STEP = 0.004  # step scales, for directions that are nearly flat
_LONGEST_POLISH = 0.01  # step scales
_REDUNDANT = 0.01  # a direction that changes the model's shape by less than this, per step scale, changes nothing
# A measured curvature is believed if its noise is below this share of it, or below this share of its surprise.
_TOLERABLE_NOISE = 0.25
_PROBE = 0.002  # standard errors along every axis at once
_AXES_PER_MESSAGE = 8  # to a cluster, where each costs a round trip


def observed_information(
    model: Model, theta: Floats, anchor: Floats, points: int, keys: Keys, guess: Curvature, expected: Floats, *,
    seed: int, draw: int, central: bool, heartbeat: Callable[[float], None], axes: range | None = None,
    polish: bool = True,
) -> Floats:  # fmt: skip
    """The information and the part of it that is assumed, (2, parameters, parameters).

    The augmented Hessian is a difference of scores with the states held, along the axes of `guess`. Where w̄ bends
    sharply, as near a singular covariance, that is mostly noise, and gives way to the `expected` information.
    Given only some `axes`, the answer is their share, and the shares of all add up.
    """
    axes, central = range(len(theta)) if axes is None else axes, central or model.stretch > 1

    def total_scores(thetas: Iterable[Floats]) -> list[Floats]:
        return model.total(_total_scores, [At(at, anchor, points) for at in thetas], keys)

    # On a curved ridge, a score across it would pass for curvature along it. So first step onto these states' crest.
    theta = theta + guess.step(total_scores([theta])[0], _LONGEST_POLISH)[0] if polish else theta
    errors = guess.directions / np.sqrt(guess.values)  # one standard error along each axis
    lengths = model.stretch * np.minimum(_STEP * np.sqrt(model.copies), _LONGEST_STEP * np.sqrt(guess.values))
    centre, falls = None if central else total_scores([theta])[0], np.zeros_like(errors)
    at_once = 1 if model.files is None else _AXES_PER_MESSAGE
    for some in (axes[first : first + at_once] for first in range(0, len(axes), at_once)):
        heartbeat(some[0] / len(theta))
        steps = (lengths[some] * errors[:, some]).T
        ahead = np.array(total_scores(theta + steps))
        falls[:, some] = ((total_scores(theta - steps) - ahead) / 2 if centre is None else centre - ahead).T / lengths[
            some
        ]
    covariance, noise = _over_states(model, At(theta, anchor, points), keys, seed, draw, errors)
    return _believed(falls - covariance @ errors, expected, errors, noise, axes)


def _believed(falls: Floats, expected: Floats, errors: Floats, noise: Floats, axes: range) -> Floats:
    """`falls` is the measured information times `errors`. Entries that `noise` hides give way to the expected."""
    expected, back = errors.T @ expected @ errors, np.linalg.inv(errors)
    surprise = errors.T @ falls - expected
    trust = 1 / (1 + (np.outer(noise, noise) / (1 + surprise**2) / _TOLERABLE_NOISE**2) ** 2)
    # Each cross term is measured twice; the shorter step, along the stiffer axis, stays closer to the ridge.
    parts = np.triu([expected + trust * surprise, np.diag(np.diag((1 - trust) * expected))])
    parts *= np.isin(range(len(errors)), axes)
    return back.T @ (parts + np.triu(parts, 1).swapaxes(1, 2)) @ back


def _total_scores(model: Model, places: list[At], keys: Integers) -> list[Floats]:
    def total_score(scorer: Scorer) -> Floats:
        return sum_over(model.chunks, lambda chunk: [scorer.total_score(chunk, keys[None, chunk])])[0]

    return [total_score(model.scorer(*at)) for at in places]


def _over_states(model: Model, at: At, keys: Keys, seed: int, draw: int, errors: Floats) -> tuple[Floats, Floats]:
    """What holding the states leaves out of a derivative: the covariance of the score with the gradient of log w̄.

    And the noise in each row of the Hessian on the axes `errors`, from how two states disagree on a step along all.
    """
    if model.deterministic:
        return np.zeros_like(errors), np.zeros_like(at.theta)
    probe = _PROBE * model.stretch**1.5 * np.sqrt(model.copies)
    covariance, variances = model.total(_compare_states, at, keys, seed, draw, errors, probe)
    return covariance, np.sqrt(variances) / probe


def _compare_states(
    model: Model, at: At, keys: Integers, seed: int, draw: int, errors: Floats, probe: float
) -> list[Floats]:
    scorers = [model.scorer(*at._replace(theta=at.theta + probe * errors.sum(axis=1))), model.scorer(*at)]
    if not model.scores_are_gradients(at.anchor) and not model.information_passes:  # whose Hessian is of its own scores
        scorers.append(model.gradient_scorer(*at))

    def measure(chunk: slice) -> list[Floats]:
        pair, weights = np.stack([keys[chunk], model.fresh_keys(seed, draw, chunk)]), model.weights[chunk]
        changes = [np.diff(scorer.unit_scores(chunk, pair)[1], axis=0)[0] / np.sqrt(2) for scorer in scorers]
        return [changes[1].T @ (changes[-1] * weights[:, None]), weights**2 @ ((changes[0] - changes[1]) @ errors) ** 2]

    return sum_over(model.chunks, measure)


def direct_information(
    model: Model, at: At, keys: Keys, guess: Curvature, expected: Floats | None, *, seed: int, draw: int,
    heartbeat: Heartbeat,
) -> Floats:  # fmt: skip
    """As `observed_information`, for a model that gives its own Hessian. Without `expected`, it is believed whole."""
    [held] = model.total(_held_information, at, keys, heartbeat=heartbeat)
    if expected is not None:
        covariance, noise = _over_states(model, at, keys, seed, draw, guess.whitening)
        return _believed((held - covariance) @ guess.whitening, expected, guess.whitening, noise, range(len(held)))
    if not model.deterministic:
        held = held - model.frame.in_theta(model.total(_score_covariance, at, keys, seed, draw)[0])
    return np.array([held, np.zeros_like(held)])


def _held_information(model: Model, at: At, keys: Integers, heartbeat: Heartbeat | None) -> list[Floats]:
    return [model.held_information(*at, keys, heartbeat)]


def _score_covariance(model: Model, at: At, keys: Integers, seed: int, draw: int) -> list[Floats]:
    scorer = model.scorer(*at)

    def measure(chunk: slice) -> list[Floats]:
        held, fresh = scorer.unit_scores(chunk, np.stack([keys[chunk], model.fresh_keys(seed, draw, chunk)]))[1]
        change = (fresh - held) * np.sqrt(model.weights[chunk, None] / 2)
        return [model.frame.cross(chunk, change, change)]

    return sum_over(model.chunks, measure)


def effective_basis(model: Model, theta: Floats) -> Floats:
    """Directions that change the model, (parameters, directions), orthonormal in step scales.

    The rest rotate factor loadings, or lift a singular covariance off its edge, which has no first-order effect.
    """
    scale = model.step_scale(theta)
    slopes = model.shape_slopes(theta, theta) * scale
    if is_above(gram := compact(slopes).T @ slopes, _REDUNDANT**2):
        return np.diag(scale)
    squares, directions = np.linalg.eigh(gram)
    return scale[:, None] * directions[:, squares > _REDUNDANT**2]
