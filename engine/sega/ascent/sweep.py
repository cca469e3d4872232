"""One pass over the data: a Metropolis update of every unit's latent state, and the scores that come with it."""

from typing import Any, NamedTuple

import numpy as np

from sega.ascent.model import Model, Scorer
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


def fresh_keys(seed: int, draw: int, units: slice) -> Integers:
    return derive(seed, draw, np.arange(units.start, units.stop))


def sweep(model: Model, scorer: Scorer, keys: Integers, seed: int, draw: int) -> tuple[Sweep, Integers]:
    """Propose a fresh state for each unit, accepted with probability min(1, w̄′/w̄). Returns the new keys too."""

    def update(chunk: slice) -> tuple[Any, ...]:
        weights = model.weights[chunk]
        if model.deterministic:
            return *_without_noise(weights, *scorer.unit_scores(chunk, keys[None, chunk])), Rows(
                keys[chunk], chunk, len(keys)
            )
        proposed = fresh_keys(seed, draw, chunk)
        log_weights, scores = scorer.unit_scores(chunk, np.stack([keys[chunk], proposed]))
        log_ratio = log_weights[1] - log_weights[0]
        acceptance = np.exp(np.minimum(log_ratio, 0))
        accepted = uniforms(derive(proposed, _ACCEPTANCE_STREAM)) < acceptance

        held, change = scores
        change -= held
        held_loglik, held_score = weights @ log_weights[0], weights @ held
        kept_change, mean_change = np.stack([weights * accepted, weights * acceptance]) @ change
        cross = held.T @ ((held + change) * weights[:, None])
        # A state that is hard to leave repeats its error, which multiplies its variance by about 2/acceptance − 1.
        change *= (weights * np.sqrt(1 / np.maximum(acceptance, _LEAST_ACCEPTANCE) - 0.5))[:, None]
        sums = Sweep(
            held_loglik=held_loglik,
            held_score=held_score,
            kept_loglik=held_loglik + (weights * accepted) @ log_ratio,
            kept_score=held_score + kept_change,
            score=held_score + mean_change,
            outer=(cross + cross.T) / 2,
            noise=change.T @ change,
            loglik_noise=weights**2 @ log_ratio**2 / 2,
        )
        return *sums, Rows(np.where(accepted, proposed, keys[chunk]), chunk, len(keys))

    *totals, kept_keys = sum_over(model.chunks, update)
    return Sweep(*totals), kept_keys


def _without_noise(weights: Floats, log_weights: Floats, scores: Floats) -> Sweep:
    loglik, score = weights @ log_weights[0], weights @ scores[0]
    rooted = scores[0] * np.sqrt(weights)[:, None]
    outer = rooted.T @ rooted
    return Sweep(loglik, score, loglik, score, score, outer, np.zeros_like(outer), 0.0)
