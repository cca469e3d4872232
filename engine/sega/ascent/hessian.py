"""The observed information by Louis' identity: minus the mean augmented Hessian, less the scores' variance."""

from collections.abc import Callable, Iterable

import numpy as np

from sega.ascent.curvature import Curvature
from sega.ascent.frame import scaled
from sega.ascent.model import At, Keys, Model, Scorer
from sega.core.arrays import Floats, Integers
from sega.core.passes import sum_over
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
    axes, at = range(len(theta)) if axes is None else axes, At(theta, anchor, points)
    if polish:  # On a curved ridge, a score across it would pass for curvature along it. So step onto the crest first.
        at = at._replace(theta=theta + guess.step(model.total(_total_scores, [at], keys)[0], _LONGEST_POLISH)[0])
    errors, falls = guess.whitening, np.zeros_like(expected)
    falls[:, axes] = score_falls(
        model, at, keys, errors[:, axes], central, lambda done: heartbeat(axes[done] / len(theta))
    )
    covariance, noise = over_states(model, at, keys, seed, draw, errors)
    return believed(falls - covariance @ errors, expected, errors, noise, axes)


def score_falls(
    model: Model, at: At, keys: Keys, errors: Floats, central: bool, count: Callable[[int], None]
) -> Floats:
    """Minus the augmented Hessian times `errors`, which are columns one standard error long."""

    def total_scores(thetas: Iterable[Floats]) -> Floats:
        return np.array(model.total(_total_scores, [at._replace(theta=theta) for theta in thetas], keys))

    longest = _LONGEST_STEP / np.linalg.norm(errors / model.step_scale(at.theta)[:, None], axis=0)
    lengths = model.stretch * np.minimum(_STEP * np.sqrt(model.copies), longest)
    centre = None if central or model.stretch > 1 else total_scores([at.theta])
    at_once, steps, falls = 1 if model.files is None else _AXES_PER_MESSAGE, (lengths * errors).T, []
    for first in range(0, len(steps), at_once):
        count(first)
        some = steps[first : first + at_once]
        ahead = total_scores(at.theta + some)
        falls.append((total_scores(at.theta - some) - ahead) / 2 if centre is None else centre - ahead)
    return np.concatenate(falls).T / lengths


def believed(falls: Floats, expected: Floats, errors: Floats, noise: Floats, axes: range) -> Floats:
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


def over_states(model: Model, at: At, keys: Keys, seed: int, draw: int, errors: Floats) -> tuple[Floats, Floats]:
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
    scorers += filter(None, [model.gradient_scorer(*at)])

    def measure(chunk: slice) -> list[Floats]:
        pair, weights = np.stack([keys[chunk], model.fresh_keys(seed, draw, chunk)]), model.weights[chunk]
        changes = [np.diff(scorer.unit_scores(chunk, pair)[1], axis=0)[0] for scorer in scorers]
        bends = (changes[0] - changes[1]) @ errors.astype(changes[0].dtype)
        return [model.frame.cross(chunk, changes[1], scaled(changes[-1], weights / 2)), weights**2 / 2 @ bends**2]

    return sum_over(model.chunks, measure)


def effective_basis(model: Model, theta: Floats, inside: bool = False) -> Floats:
    """Directions that change the model, (parameters, directions), orthonormal in step scales.

    The rest rotate factor loadings, or lift a singular covariance off its edge, which has no first-order effect. Just
    `inside` an edge, the way off it is kept, and a large step along it is one that is large in the variance.
    """
    scale = model.step_scale(theta)
    slopes, steps = model.shape_slopes(theta, theta) * scale, np.diag(scale)
    if inside:
        stretch = _edge_stretch(model, theta)
        slopes, steps = slopes @ compact(stretch), scale[:, None] * stretch
    if is_above(gram := compact(slopes).T @ slopes, _REDUNDANT**2):
        return steps
    squares, directions = np.linalg.eigh(gram)
    return np.asarray(compact(steps) @ directions[:, squares > _REDUNDANT**2])


def _edge_stretch(model: Model, theta: Floats) -> Floats:
    """In step scales. A distance d that moves by L moves its square by 2dL at first, and in all by about L²."""
    scale, stretch = model.step_scale(theta), np.eye(len(theta))
    for edge in model.edges(theta):
        length = float(np.linalg.norm(towards := edge.gradient * scale))
        if length > 2 * edge.distance > 0:
            stretch += (length / (2 * edge.distance) - 1) * np.outer(towards, towards) / length**2
    return stretch
