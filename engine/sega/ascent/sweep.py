"""One pass over the data: a Metropolis update of every unit's latent state, and the scores that come with it."""

from typing import Any, NamedTuple

import numpy as np

from sega.ascent.frame import scaled
from sega.ascent.model import At, Keys, Model
from sega.core.arrays import Floats, Integers
from sega.core.passes import Rows, sum_over
from sega.numerics.generator import derive, uniforms

_ACCEPTANCE_STREAM = 2**40
_LEAST_ACCEPTANCE = 0.1


class Sweep(NamedTuple):
    """Weighted sums over units. "Held" is with the states that came in, "kept" with those that go out."""

    held_loglik: float
    held_score: Floats
    kept_loglik: float
    kept_score: Floats
    score: Floats  # averaged over both states with the acceptance probability: unbiased for any number of points
    outer: Floats  # of the unit scores, taken across the two states so that their noise drops out
    noise: Floats  # long-run covariance of `score`
    loglik_noise: float  # variance of `kept_loglik`


def first_keys(model: Model, seed: int, draw: int) -> Keys:
    return model.update(_first_keys, seed, draw)[1]


def sweep(model: Model, at: At, keys: Keys, seed: int, draw: int) -> tuple[Sweep, Keys]:
    """Propose a fresh state for each unit, accepted with probability min(1, w̄′/w̄). Returns the new keys too."""
    if model.deterministic:
        loglik, score, outer = map(model.frame.in_theta, model.total(_score, at, keys))
        return Sweep(loglik, score, loglik, score, score, outer, np.zeros_like(outer), 0.0), keys
    totals, kept_keys = model.update(_propose, at, keys, seed, draw)
    found = Sweep(*map(model.frame.in_theta, totals))
    return found._replace(outer=(found.outer + found.outer.T) / 2), kept_keys


def _first_keys(model: Model, seed: int, draw: int) -> tuple[list[Any], Integers]:
    return [], model.fresh_keys(seed, draw, slice(0, len(model.weights)))


def _score(model: Model, at: At, keys: Integers) -> list[Any]:
    frame, scorer = model.frame, model.scorer(*at)

    def measure(chunk: slice) -> tuple[Any, ...]:
        weights, ((log_weights,), (scores,)) = model.weights[chunk], scorer.unit_scores(chunk, keys[None, chunk])
        rooted = scaled(scores, np.sqrt(weights))
        return weights @ log_weights, frame.total(chunk, weights, scores), frame.cross(chunk, rooted, rooted)

    return sum_over(model.chunks, measure)


def _propose(model: Model, at: At, keys: Integers, seed: int, draw: int) -> tuple[list[Any], Integers]:
    frame, scorer = model.frame, model.scorer(*at)

    def update(chunk: slice) -> tuple[Any, ...]:
        weights, proposed = model.weights[chunk], model.fresh_keys(seed, draw, chunk)
        log_weights, scores = scorer.unit_scores(chunk, np.stack([keys[chunk], proposed]))
        log_ratio = log_weights[1] - log_weights[0]
        acceptance = np.exp(np.minimum(log_ratio, 0))
        accepted = uniforms(derive(proposed, _ACCEPTANCE_STREAM)) < acceptance

        held, change = scores
        cross = frame.cross(chunk, held, scaled(change, weights))
        change -= held
        held_score = frame.total(chunk, weights, held)
        kept_change, mean_change = (frame.total(chunk, weights * share, change) for share in (accepted, acceptance))
        # A state that is hard to leave repeats its error, which multiplies its variance by about 2/acceptance − 1.
        change = scaled(change, weights * np.sqrt(1 / np.maximum(acceptance, _LEAST_ACCEPTANCE) - 0.5))
        sums = Sweep(
            held_loglik=weights @ log_weights[0],
            held_score=held_score,
            kept_loglik=weights @ (log_weights[0] + accepted * log_ratio),
            kept_score=held_score + kept_change,
            score=held_score + mean_change,
            outer=cross,
            noise=frame.cross(chunk, change, change),
            loglik_noise=weights**2 @ log_ratio**2 / 2,
        )
        return *sums, Rows(np.where(accepted, proposed, keys[chunk]), chunk, len(keys))

    *totals, kept_keys = sum_over(model.chunks, update)
    return totals, kept_keys
