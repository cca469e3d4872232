"""Small simulated data sets, and ways to look inside a model."""

import numpy as np
import polars as pl

from sega import Spec
from sega.ascent.model import At
from sega.ascent.sweep import first_keys, sweep
from sega.core.monitor import Monitor
from sega.families import FAMILIES
from sega.fitting import fit_design, prepare

CHOICE = {"model": "mnp", "formula": "choice ~ price"}
PANEL = {"model": "tobit", "formula": "y ~ x", "group": "id"}


def choices(n, sigma, constants=None, slope=-0.8, seed=0, offered_share=1.0):
    """Wide data on alternatives a, b, ...; `sigma` is differenced against a."""
    generator = np.random.default_rng(seed)
    size = len(sigma) + 1
    prices = generator.normal(size=(n, size))
    offered = (generator.random((n, size)) < offered_share) | (np.arange(size) < 2)
    utilities = slope * prices + (np.zeros(size) if constants is None else constants)
    utilities[:, 1:] += generator.multivariate_normal(np.zeros(size - 1), sigma, n)
    labels = np.array(list("abcdefgh"[:size]))
    columns = {"choice": labels[np.where(offered, utilities, -np.inf).argmax(axis=1)]}
    columns |= {"income": generator.normal(size=n), "weight": generator.uniform(0.5, 3, n), "town": np.arange(n) % 40}
    for index, label in enumerate(labels):
        columns |= {f"price_{label}": prices[:, index], f"offered_{label}": offered[:, index].astype(int)}
    return pl.DataFrame(columns)


def panel(n_groups, longest, omega, intercept=0.3, seed=0):
    """An unbalanced panel with effects on the constant and x. A specification's limits censor its latent outcome."""
    generator = np.random.default_rng(seed)
    ids = np.repeat(np.arange(n_groups), generator.integers(1, longest + 1, n_groups))
    regressors = np.column_stack([np.ones(len(ids)), generator.normal(size=len(ids))])
    effects = generator.multivariate_normal(np.zeros(len(omega)), omega, n_groups)[ids]
    y = (
        regressors @ [intercept, 1]
        + np.sum(regressors[:, : len(omega)] * effects, axis=1)
        + generator.normal(size=len(ids))
    )
    return pl.DataFrame({"id": ids, "x": regressors[:, 1], "y": y, "season": generator.integers(0, 3, len(ids))})


def equicorrelated(size):
    return (np.eye(size) + 1) / 2


def model_of(frame, spec):
    spec = Spec.parse(spec)
    return FAMILIES[spec.model].model(prepare(frame, spec), spec)


class EveryCheckpoint:
    def __init__(self, resume_from=None):
        self.resume_from = resume_from
        self.saved = []

    def load(self):
        return self.resume_from

    def due(self):
        return True

    def save(self, checkpoint):
        self.saved.append(checkpoint)


def checkpointed_fit(frame, spec, checkpoints, threads=None, on_progress=None):
    return fit_design(prepare(frame, spec), spec, Monitor(on_progress, checkpoints), threads)


def unit_scores(model, theta, anchor, points):
    """log w̄ and its gradient for one fixed state of every unit."""
    scorer = model.gradient_scorer(theta, anchor, points) or model.scorer(theta, anchor, points)
    found = [scorer.unit_scores(chunk, model.fresh_keys(0, 0, chunk)[None]) for chunk in model.chunks]
    return tuple(np.concatenate([part[0] for part in parts]) for parts in zip(*found, strict=True))


def central_differences(function, at, step):
    return np.stack([(function(at + move) - function(at - move)) / (2 * step) for move in step * np.eye(len(at))], -1)


def score_errors(model, theta, points, exact, n_sweeps, afresh=False):
    """How far mean scores lie from `exact`, in standard errors: the chain's, and simulated likelihood's."""
    scorer = model.scorer(theta, theta, points)
    keys = first_keys(model, 1, 0)
    chain, plain = [], []
    for draw in range(1, n_sweeps + 21):
        found, keys = sweep(model, At(theta, theta, points), keys, 1, draw, afresh)
        chain.append(found.score)
        plain.append(sum(scorer.total_score(chunk, model.fresh_keys(2, draw, chunk)[None]) for chunk in model.chunks))
    batches = np.array([chain[20:], plain[20:]]).reshape(2, 40, -1, len(theta)).mean(axis=2)
    return (batches.mean(axis=1) - exact) / (batches.std(axis=1, ddof=1) / np.sqrt(40))
