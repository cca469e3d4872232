"""Method `sml`: maximise the likelihood that the GHK simulator gives with fixed draws, by its analytic score."""

from dataclasses import replace

import numpy as np

from sega.ascent.model import At
from sega.ascent.run import ascend
from sega.ascent.sandwich import tally
from sega.core.arrays import Floats, Integers
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.spec import Spec
from sega.models.choice.design import ChoiceDesign
from sega.models.choice.ghk import kernel
from sega.models.choice.ghk.kernel.arrays import ALL_SCORES
from sega.models.choice.probit.model import ProbitModel
from sega.paper.audit import FIRST_DRAW, audit, conclude_fixed_draws
from sega.paper.probit.checks import ghk_cost
from sega.paper.probit.fixed import FixedRuleModel
from sega.paper.settings import sml_draws


def estimate(design: ChoiceDesign, spec: Spec, monitor: Monitor) -> Estimate:
    model = simulated_model(design, spec, sml_draws(spec, len(design.alternatives)))
    simulated = ascend(model, spec, monitor)
    if not simulated.converged or simulated.theta is None:
        return replace(simulated, mc_se=None, loglik_mc_se=None)
    theta = simulated.theta
    model.deterministic = False  # so that `tally` compares two other sets of draws, and measures their mean's noise
    keys = np.zeros(design.n_units, np.uint64)
    noise = 2 * tally(model, At(theta, model.anchor, 0), keys, spec.seed, 2 * FIRST_DRAW).score_noise
    found = audit(ProbitModel(design, spec), theta, spec, monitor)
    return conclude_fixed_draws(found, noise, spec, simulated.iterations)


def simulated_model(design: ChoiceDesign, spec: Spec, draws: int) -> FixedRuleModel:
    n_alternatives = len(design.alternatives)
    points = hammersley(draws, n_alternatives - 2)

    def rule(cases: kernel.Cases, keys: Integers) -> kernel.Scores:
        pairs = np.zeros((*keys.shape, n_alternatives * (n_alternatives - 1) // 2), np.float32)
        scores = kernel.Scores(np.empty(keys.shape), np.zeros((*keys.shape, n_alternatives)), pairs)
        kernel.score_cases(cases, keys, points, ALL_SCORES, points, kernel.workspace(n_alternatives - 1), scores)
        return scores

    return FixedRuleModel(design, spec, rule, ghk_cost(design, draws))


def hammersley(count: int, dimensions: int) -> Floats:
    """(count, dimensions): an even grid, then radical inverses in the prime bases. Each case shifts them at random."""
    points = np.zeros((count, dimensions))
    points[:, :1] = np.arange(count)[:, None] / count
    primes = (base for base in range(2, 10**4) if all(base % divisor for divisor in range(2, base)))
    for column, base in zip(range(1, dimensions), primes, strict=False):
        digits, place = np.arange(count), 1 / base
        while digits.any():
            points[:, column] += digits % base * place
            digits, place = digits // base, place / base
    return points
