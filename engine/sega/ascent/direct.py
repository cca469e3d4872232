"""The observed information of a model that gives its own Hessian, or that of its first parameters."""

import numpy as np

from sega.ascent.curvature import Curvature
from sega.ascent.frame import scaled
from sega.ascent.hessian import believed, over_states, score_falls
from sega.ascent.model import At, Keys, Model
from sega.core.arrays import Floats, Integers
from sega.core.passes import Heartbeat, sum_over


def direct_information(
    model: Model, at: At, keys: Keys, guess: Curvature, expected: Floats | None, *, seed: int, draw: int,
    heartbeat: Heartbeat,
) -> Floats:  # fmt: skip
    """As `observed_information`. Without `expected`, it is believed whole."""
    if expected is not None:
        covariance, noise = over_states(model, at, keys, seed, draw, guess.whitening)
    elif model.deterministic:
        covariance = np.zeros_like(guess.given)
    else:
        covariance = model.frame.in_theta(model.total(_score_covariance, at, keys, seed, draw)[0])
    [held] = model.total(_held_information, at, keys, heartbeat=heartbeat)
    if len(held) < len(at.theta):
        axes, passes = _following(guess, len(held)), model.information_passes or 1
        falls = score_falls(
            model, at, keys, axes, model.deterministic, lambda done: heartbeat(1 - (axes.shape[1] - done) / passes)
        )
        found = _completed(held, axes, falls - covariance @ axes)
    else:
        found = held - covariance
    if expected is None:
        return np.array([found, np.zeros_like(found)])
    return believed(found @ guess.whitening, expected, guess.whitening, noise, range(len(found)))


def _following(guess: Curvature, count: int) -> Floats:
    """Axes for all but the first `count` parameters. Those follow the ridge, so that their errors stay their own."""
    values, turns = np.linalg.eigh(guess.whitening[count:] @ guess.whitening[count:].T)
    return np.asarray(guess.whitening @ (guess.whitening[count:].T @ turns) / np.sqrt(values))


def _completed(block: Floats, axes: Floats, falls: Floats) -> Floats:
    """The symmetric matrix that begins with `block`, and gives `falls` along `axes`."""
    count = len(block)
    back = np.linalg.inv(axes[count:])
    cross = (falls[:count] - block @ axes[:count]) @ back
    rest = (falls[count:] - cross.T @ axes[:count]) @ back
    return np.block([[block, cross], [cross.T, (rest + rest.T) / 2]])


def _held_information(model: Model, at: At, keys: Integers, heartbeat: Heartbeat | None) -> list[Floats]:
    return [model.held_information(*at, keys, heartbeat)]


def _score_covariance(model: Model, at: At, keys: Integers, seed: int, draw: int) -> list[Floats]:
    scorer = model.scorer(*at)

    def measure(chunk: slice) -> list[Floats]:
        held, fresh = scorer.unit_scores(chunk, np.stack([keys[chunk], model.fresh_keys(seed, draw, chunk)]))[1]
        change = scaled(fresh - held, np.sqrt(model.weights[chunk] / 2))
        return [model.frame.cross(chunk, change, change)]

    return sum_over(model.chunks, measure)
