"""Starting values for random tastes, from a rough logit with fixed ones."""

import numpy as np

from sega.core.across import overall_mean, total
from sega.core.arrays import Floats
from sega.models.choice.design import ChoiceDesign

_MOST_CELLS, _FEWEST_CASES = 500_000, 500
_MOST_STEPS = 30
_LEAST_INFLUENCE = 0.05  # a term's standard deviation in the utilities


def rough_means(design: ChoiceDesign, weights: Floats, scale: float) -> tuple[Floats, str]:
    """Latent means near the fixed tastes times `scale`, and advice on any lognormal whose sign those put in doubt.

    One that they clearly contradict is refused. `weights` are the cases'.
    """
    tastes, (coefficients, errors) = design.tastes, _fixed_tastes(design, weights)
    tastes.check_signs(coefficients, errors)
    least = _LEAST_INFLUENCE / np.sqrt(np.diag(design.gram))
    coefficients = scale * np.copysign(np.maximum(np.abs(coefficients), least), coefficients)
    means = tastes.in_own_units(coefficients)
    advice = []
    for position, label, sign in zip(tastes.random, tastes.labels, tastes.signs, strict=True):
        if sign * means[position] < 0:
            advice.append(f"The data lean against the sign of the lognormal '{label}': make it 'normal', or remove it.")
        means[position] = np.log(abs(means[position])) if sign else means[position]
    return means, " ".join(advice)


def _fixed_tastes(design: ChoiceDesign, weights: Floats) -> tuple[Floats, Floats]:
    """Coefficients and standard errors by Newton's method on some cases. A weak prior keeps them finite."""
    n_cases, size = len(design.choices), len(design.gram)
    most = max(_FEWEST_CASES, _MOST_CELLS // (design.regressors.offered.shape[1] * size))
    count = min(n_cases, -(-most * n_cases // total(n_cases)))
    cases = np.arange(count) * n_cases // count
    regressors, chosen = design.regressors.take(cases), (np.arange(count), design.choices[cases])
    columns, weights, prior = (
        regressors.columns(range(size)),
        weights[cases] / overall_mean(weights[cases]),
        design.gram / 4,
    )
    trusted, step, best, information = np.zeros(size), np.zeros(size), -np.inf, prior
    for _ in range(_MOST_STEPS):
        trial = trusted + step
        logs = np.where(regressors.offered, regressors.utilities(trial), -np.inf)
        logs -= np.logaddexp.reduce(logs, axis=1, keepdims=True)
        if not (reached := total(weights @ logs[chosen]) - trial @ prior @ trial / 2) > best:
            step /= 2
            continue
        shares = np.exp(logs)
        centred = columns - shares[:, None] @ columns
        rooted = (centred * np.sqrt(shares * weights[:, None])[..., None]).reshape(-1, size)
        squares, slopes = total((rooted.T @ rooted, weights @ centred[chosen]))
        information, score = squares + prior, slopes - prior @ trial
        trusted, best, step = trial, reached, np.linalg.solve(information, score)
        if score @ step < 1:
            break
    return trusted + step, np.sqrt(np.diag(np.linalg.inv(information)))
