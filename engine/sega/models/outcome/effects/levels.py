"""Each level's probability, under normal or logistic errors and normal random effects."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from scipy.special import expit, ndtr

from sega.core.arrays import Floats, Integers
from sega.files.labels import require_label
from sega.models.outcome.effects.index import Index
from sega.models.outcome.effects.view import Limits, View
from sega.models.outcome.encoding import Encoding, Rows

_COMPONENTS = 10


class Levels(View):
    def __init__(self, encoding: Encoding) -> None:
        super().__init__(encoding)
        self._names = {level: f"probability[{level}]" for level in encoding.levels}
        self.effects, self.effects_note = self._names, "On each level's probability"
        if not self.layout.n_cuts:
            event = encoding.levels[-1]
            self._names[event] = "probability"
            self.effects, self.effects_note = {event: "probability"}, f"On the probability of {event}"
        self.predicted = self.given_group = tuple(self.effects.values())
        self.classes = encoding.levels
        is_mixture = self.layout.logistic and self.layout.block.labels
        self.cost = (len(encoding.levels) - 1) * (60 + 25 * _COMPONENTS * bool(is_mixture))

    def values(self, names: Sequence[str], index: Index, parameters: Floats, limits: Limits) -> list[Floats]:
        """A distribution function is a step and a tail. Differenced apart, small probabilities keep their digits."""
        gaps = self._gaps(index, parameters)
        if self.layout.logistic and not np.any(index.between):
            tails = expit(-np.abs(gaps))
        else:
            tails = sum(weight * ndtr(-np.abs(gaps) / scale) for weight, scale in self._normals(index))
        above = gaps > 0
        return self._named(names, _differences(above * 1.0, 1) + _differences(np.where(above, -tails, tails), 0))

    def slopes(
        self, names: Sequence[str], index: Index, slopes: Index, parameters: Floats, limits: Limits
    ) -> list[Floats]:
        gaps = self._gaps(index, parameters)
        if self.layout.logistic and not np.any(index.between):
            return self._named(names, _differences(-expit(gaps) * expit(-gaps) * slopes.location, 0))
        density, tilt = np.zeros((2, *gaps.shape))
        for weight, scale in self._normals(index):
            height = weight / np.sqrt(2 * np.pi) / scale * np.exp(-((gaps / scale) ** 2) / 2)
            density, tilt = density + height, tilt + height / (2 * scale**2)
        return self._named(names, _differences(-density * slopes.location - tilt * gaps * slopes.between, 0))

    def classify(self, rows: Rows, index: Index, parameters: Floats) -> tuple[Integers, Floats]:
        by_level = self.values(list(self._names.values()), index, parameters, (rows.lower, rows.upper))
        return np.asarray(rows.ranks), np.concatenate(by_level)

    def lines(self, quantity: str, of: str | None) -> Mapping[str | None, str]:
        if of is None:
            return dict(self.effects.items())
        levels = self.encoding.levels
        level = levels[require_label(of, levels, "unknown_level", "The outcome has no level", "of")]
        return {level: self._names[level]}

    def _gaps(self, index: Index, parameters: Floats) -> Floats:
        """(cuts, ...). A draw may cross the cuts around a rare level, which then has no probability."""
        return np.subtract.outer(np.maximum.accumulate(self.layout.cuts(parameters)), index.location)

    def _normals(self, index: Index) -> list[tuple[float, Floats]]:
        """The error plus the random effects, as weights and scales of normal distributions."""
        mixture = _logistic_mixture() if self.layout.logistic else [(1.0, 1.0)]
        return [(weight, np.sqrt(variance + index.between)) for weight, variance in mixture]

    def _named(self, names: Sequence[str], by_level: Floats) -> list[Floats]:
        found = dict(zip(self._names.values(), by_level, strict=True))
        return [found[name] for name in names]


def _differences(at_cuts: Floats, last: float) -> Floats:
    return np.diff(at_cuts, axis=0, prepend=0, append=last)


@cache
def _logistic_mixture() -> list[tuple[float, float]]:
    """Weights and variances. A logistic variable is a normal one times twice a Kolmogorov variable K.

    So this is the Gauss rule for the distribution of log K, from its orthogonal polynomials on a fine grid.
    """
    logs, terms = np.linspace(-1.6, 1.6, 400), np.arange(1, 60)[:, None]
    exponents = 2 * (terms * np.exp(logs)) ** 2
    masses = np.maximum(np.sum(-((-1.0) ** terms) * exponents * np.exp(-exponents), axis=0), 0)
    basis = np.linalg.qr(np.sqrt(masses)[:, None] * np.polynomial.chebyshev.chebvander(logs / 1.6, _COMPONENTS - 1))[0]
    nodes, vectors = np.linalg.eigh(basis.T @ (logs[:, None] * basis))
    return list(zip((vectors[0] ** 2).tolist(), (4 * np.exp(2 * nodes)).tolist(), strict=True))
