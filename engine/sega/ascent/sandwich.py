"""The last pass over the data: the log-likelihood, the score and the middle of the sandwich."""

from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from sega.ascent.frame import scaled
from sega.ascent.model import At, Keys, Model, Weigher
from sega.core.arrays import Floats, Integers
from sega.core.passes import Rows, sum_over
from sega.numerics.matrices import compact


class Tally(NamedTuple):
    """With sampling weights scaled to a mean of one."""

    loglik: float
    loglik_variance: float
    score: Floats
    score_noise: Floats
    outer: Floats  # of unit scores, each counted by its weight: the information, if the model is right
    meat: Floats  # of weighted scores, summed within clusters first


def tally(model: Model, at: At, keys: Keys, seed: int, draw: int) -> Tally:
    """Score each unit twice, independently. The pair measures the noise, and removes its bias from logs and squares."""
    loglik, loglik_variance, score, noise, outer, meat, *shared = model.total(_score_twice, at, keys, seed, draw)
    if count := model.n_clusters:
        meat = (sum((sums.values.T @ sums.values for sums in shared), meat) - noise) * count / (count - 1)
    return Tally(loglik, loglik_variance, *map(model.frame.in_theta, (score, noise, outer, meat)))


def _score_twice(model: Model, at: At, keys: Integers, seed: int, draw: int) -> list[Any]:
    """A cluster that other files have too must be added up before it is squared, so its sum comes last."""
    frame, scorer, count = (
        model.frame,
        model.scorer(*at),
        0 if model.clusters is None else int(model.clusters.max()) + 1,
    )

    def measure(chunk: slice) -> list[Any]:
        weights = model.weights[chunk]
        pair = (
            [keys[chunk]] if model.deterministic else [model.fresh_keys(seed, draw + turn, chunk) for turn in range(2)]
        )
        log_weights, scores = scorer.unit_scores(chunk, np.stack(pair))
        mean, half_change = (scores[0] + scores[-1]) / 2, (scores[-1] - scores[0]) / 2
        score = frame.total(chunk, weights, mean + scaled(half_change, 2 * np.tanh(_half_gap(log_weights))))
        weighted, error, cross = scaled(mean, weights), scaled(half_change, weights), partial(frame.cross, chunk)
        noise = cross(error, error)
        meat: Any
        if model.clusters is not None:
            meat = frame.by_cluster(chunk, weighted, model.clusters[chunk], count)
        elif model.frequencies is None:
            meat = cross(weighted, weighted) - noise
        else:  # the units that one stands for are independent of each other
            copies = model.frequencies[chunk, None]
            meat = cross(weighted, weighted / copies) - cross(error, error / copies)
        return [*_jackknife(weights, log_weights), score, noise, cross(weighted, mean), meat]

    *totals, meat = sum_over(model.chunks, measure)
    if model.shared_clusters is None:
        return [*totals, meat.T @ meat if count else meat]
    places, n_shared, _ = model.shared_clusters
    own = meat[places < 0]
    return [*totals, own.T @ own, Rows(meat[places >= 0], places[places >= 0], n_shared)]


def weigh_twice(model: Model, theta: Floats, points: int, seed: int, draw: int) -> list[Any]:
    """The first two parts of a `Tally`, for `Model.total`."""
    at = At(theta, theta, points)
    weigh = cast(Weigher, model.gradient_scorer(*at) or model.scorer(*at)).log_weights

    def measure(chunk: slice) -> list[Any]:
        pair = np.stack([model.fresh_keys(seed, draw + turn, chunk) for turn in range(2)])
        return _jackknife(model.weights[chunk], weigh(chunk, pair))

    return sum_over(model.chunks, measure)


def _jackknife(weights: Floats, log_weights: Floats) -> list[Any]:
    """The log-likelihood and its variance. It is twice the pooled estimate, less the mean of the two separate ones."""
    half_gap = _half_gap(log_weights)
    pooled = log_weights.mean(axis=0) + 2 * (np.logaddexp(half_gap, -half_gap) - np.log(2))
    return [weights @ pooled, weights**2 @ half_gap**2]


def _half_gap(log_weights: Floats) -> Floats:
    return np.asarray(log_weights[-1] - log_weights[0]) / 2


def design_effects(last: Tally, directions: Floats) -> Floats:
    """For each row, how far weights or clusters raise the score's variance along it. At least 1."""
    sampled, independent = (np.sum(directions @ part * directions, axis=1) for part in (last.meat, last.outer))
    return np.maximum(sampled / np.maximum(independent, 1e-300), 1)


def covariance_root(robust: bool, slopes: Floats, root: Floats, meat: Floats) -> Floats:
    """By the delta method. `slopes` are the reported parameters' in θ, and root root′ is the inverse information.

    Removing noise can leave the meat slightly indefinite, and few clusters leave it singular.
    """
    slopes = compact(slopes)
    if not robust:
        return slopes @ root
    try:
        return slopes @ (root @ root.T) @ np.linalg.cholesky(meat)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(root.T @ meat @ root)
        return slopes @ root @ (vectors * np.sqrt(np.maximum(values, 0)))
