"""One pass over the data: a Metropolis update of every unit's latent state, and the scores that come with it."""

from typing import Any, NamedTuple, cast

import numpy as np

from sega.ascent.frame import scaled
from sega.ascent.model import At, Keys, Model, Weigher
from sega.core.arrays import Flags, Floats, Integers
from sega.core.passes import Rows, sum_over
from sega.numerics.generator import derive, uniforms

_ACCEPTANCE_STREAM, _SECOND_STREAM = 2**40, 2**41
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

    def plus(self, height: float, slopes: Floats) -> "Sweep":
        """With a known function of θ added to the log-likelihood."""
        return self._replace(
            held_loglik=self.held_loglik + height, kept_loglik=self.kept_loglik + height,
            held_score=self.held_score + slopes, kept_score=self.kept_score + slopes, score=self.score + slopes,
        )  # fmt: skip


def first_keys(model: Model, seed: int, draw: int) -> Keys:
    return model.update(_first_keys, seed, draw)[1]


def sweep(model: Model, at: At, keys: Keys, seed: int, draw: int, afresh: bool = False) -> tuple[Sweep, Keys]:
    """Propose a fresh state for each unit, accepted with probability min(1, w̄′/w̄). Returns the new keys too.

    With `afresh`, for a model that weighs quickly, the score has half the noise, but none that a later one shares.
    """
    if model.deterministic:
        loglik, score, outer = map(model.frame.in_theta, model.total(_score, at, keys))
        return Sweep(loglik, score, loglik, score, score, outer, np.zeros_like(outer), 0.0), keys
    totals, kept_keys = model.update(_propose_pair if afresh else _propose, at, keys, seed, draw)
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
        accepted = _is_accepted(proposed, acceptance)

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


def _propose_pair(model: Model, at: At, keys: Integers, seed: int, draw: int) -> tuple[list[Any], Integers]:
    """Score two fresh states, and only weigh the held one, whose score would repeat the last sweep's noise.

    A fresh state's w̄ times its score is unbiased for the likelihood's gradient. The mean w̄ of the held state and
    the other fresh one is independent of that, and its reciprocal is unbiased for the likelihood's.
    """
    frame, scorer = model.frame, cast(Weigher, model.scorer(*at))

    def update(chunk: slice) -> tuple[Any, ...]:
        weights, proposed = model.weights[chunk], model.fresh_keys(seed, draw, chunk)
        [held] = scorer.log_weights(chunk, keys[None, chunk])
        fresh, scores = scorer.unit_scores(chunk, np.stack([proposed, derive(proposed, _SECOND_STREAM)]))
        first, second = map(scaled, scores, 2 * np.exp(fresh - np.logaddexp(held, fresh[::-1])))
        accepted = _is_accepted(proposed, np.exp(fresh[0] - held))
        score, error = frame.total(chunk, weights / 2, first + second), scaled(second - first, weights / 2)
        sums = Sweep(
            held_loglik=weights @ held,
            held_score=score,
            kept_loglik=weights @ np.where(accepted, fresh[0], held),
            kept_score=score,
            score=score,
            outer=frame.cross(chunk, first, scaled(second, weights)),
            noise=frame.cross(chunk, error, error),
            loglik_noise=weights**2 @ (fresh[0] - held) ** 2 / 2,
        )
        return *sums, Rows(np.where(accepted, proposed, keys[chunk]), chunk, len(keys))

    *totals, kept_keys = sum_over(model.chunks, update)
    return totals, kept_keys


def _is_accepted(proposed: Integers, chance: Floats) -> Flags:
    return np.asarray(uniforms(derive(proposed, _ACCEPTANCE_STREAM)) < chance)
