"""Independent draws of a group's censored outcomes and random effects, and the augmented derivatives at them."""

import numpy as np
from scipy.sparse import csr_array

from sega.core.arrays import Floats, Integers
from sega.core.parameters import ParameterLayout
from sega.models.outcome.design import OutcomeDesign
from sega.paper.gaussian import Gaussian
from sega.paper.louis import Posterior, Sampler
from sega.paper.tilting import TruncatedNormals
from sega.paper.tobit.checks import censored_counts


class TobitPosterior(Posterior):
    """The censored outcomes come first, with the effects integrated out, and then the effects given every outcome."""

    def __init__(self, design: OutcomeDesign, layout: ParameterLayout, values: Floats) -> None:
        self.n_parameters = len(values)
        self._design = design
        self._entries = layout.entries
        self._variance = float(layout.error_variance(values))
        self._precision = np.linalg.inv(layout.matrix(values))
        fixed = design.fixed
        self._fixed = csr_array((fixed.values, fixed.columns, fixed.starts), (len(design.outcome), fixed.n_columns))
        self._gaps = design.outcome - self._fixed @ layout.coefficients(values)
        self._sizes, self._censored = np.diff(design.group_starts), censored_counts(design)

    def kinds(self) -> Integers:
        return self._sizes * (self._censored.max() + 1) + self._censored

    def size(self, unit: int) -> int:
        return int(self._sizes[unit])

    def sampler(self, units: Integers, weights: Floats) -> Sampler:
        design, variance = self._design, self._variance
        n_rows, hidden = self._sizes[units[0]], self._censored[units[0]]
        rows = design.group_starts[units, None] + np.arange(n_rows)
        rows = np.take_along_axis(rows, np.argsort(design.censoring[rows] == 0, axis=1, kind="stable"), axis=1)
        mean, covariance = self._excess_moments(rows, hidden)
        order = np.argsort(-mean / np.sqrt(np.diagonal(covariance, axis1=1, axis2=2)), axis=1, kind="stable")
        rows[:, :hidden] = np.take_along_axis(rows, order, axis=1)
        excesses = TruncatedNormals(*self._excess_moments(rows, hidden))

        random, sides = design.random[rows], design.censoring[rows[:, :hidden], None]
        columns = self._fixed[rows.ravel()].toarray().reshape(*rows.shape, -1).transpose(0, 2, 1)
        spread = self._effect_covariance(random)
        to_means, root = spread @ random.transpose(0, 2, 1) / variance, np.linalg.cholesky(spread)
        gaussian = Gaussian(np.broadcast_to(self._precision, spread.shape), self._entries)
        coefficient_block = np.tensordot(weights, columns @ columns.transpose(0, 2, 1), 1) / variance
        middle = columns.shape[1]

        def sample(keys: Integers, count: int) -> tuple[Floats, Floats]:
            errors = np.repeat(self._gaps[rows, None], count, axis=2)
            errors[:, :hidden] -= sides * excesses.draw(keys, count)
            effects = to_means @ errors + root @ np.random.default_rng(keys).standard_normal((*root.shape[:2], count))
            errors -= random @ effects
            by_coefficient, pulls = columns @ errors / variance, self._precision @ effects
            squares = np.einsum("its,its->is", errors, errors) / variance
            complete = np.zeros((self.n_parameters, self.n_parameters))
            complete[:middle, :middle] = count * coefficient_block
            complete[middle, :middle] = complete[:middle, middle] = weights @ by_coefficient.sum(axis=2) / variance
            complete[middle, middle] = weights @ (squares - n_rows / 2).sum(axis=1) / variance**2
            complete[middle + 1 :, middle + 1 :] = gaussian.information(weights, pulls)
            by_variance = (squares[:, None] - n_rows) / (2 * variance)
            return np.concatenate([by_coefficient, by_variance, gaussian.scores(pulls)], axis=1), complete

        return sample

    def _excess_moments(self, rows: Integers, hidden: int) -> tuple[Floats, Floats]:
        """Of side × (limit − y*), which is negative, for the first `hidden` rows given the observed ones."""
        random, gaps = self._design.random[rows], self._gaps[rows, None]
        seen, sides = random[:, hidden:], self._design.censoring[rows[:, :hidden], None]
        spread = self._effect_covariance(seen)
        effects = spread @ seen.transpose(0, 2, 1) @ gaps[:, hidden:] / self._variance
        signed = sides * random[:, :hidden]
        covariance = signed @ spread @ signed.transpose(0, 2, 1) + self._variance * np.eye(hidden)
        return (sides * gaps[:, :hidden] - signed @ effects)[:, :, 0], covariance

    def _effect_covariance(self, random: Floats) -> Floats:
        return np.linalg.inv(self._precision + random.transpose(0, 2, 1) @ random / self._variance)
