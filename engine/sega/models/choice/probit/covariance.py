"""Unconstrained parameters for each covariance structure of the probit.

Every structure is a root B of the utilities' covariance, with alternatives in order of falling share and the first
two differing with variance one. A root may pass through zero, so a singular maximum is an ordinary stationary point
and not a limit at infinity. A small floor of independent noise keeps the GHK weights smooth there; it changes no
maximum that lies above it.

Each row of B is a length times a direction. The data fix an alternative's total variance far better than its
correlations, and with B's own entries as parameters that would make a narrow, curved ridge.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.numerics.derivatives import jacobian

FLOORS = (3e-3, 6e-4, 1.2e-4, 2.4e-5)


class Structure:
    def __init__(self, kind: str, factors: int, by_share: Integers, floor: float = FLOORS[-1]) -> None:
        self.floor = floor
        self.size = len(by_share)
        self.kind = "iid" if self.size == 2 else kind
        self.factors = factors
        self.by_share = by_share
        self._rank = np.argsort(by_share)
        # Rows from the second on, by share: the columns that each may use, its own last.
        self._columns = [
            np.arange(row) if self.kind == "full" else np.append(self.size + np.arange(factors), row)
            for row in range(1, 1 if self.kind == "iid" else self.size)
        ]
        if self.kind in ("independent", "factor"):
            # The first alternative's own error shares a unit length with the second's row.
            self._columns[0] = np.append(self._columns[0], 0)
        # A row's parameters are its length, which the second row lacks, then its direction.
        self._ends = np.cumsum([len(columns) for columns in self._columns], dtype=int) - 1
        self._lengths = self._ends[:-1]
        self._on_planes = np.setdiff1d(np.arange(self._ends.max(initial=0)), self._lengths)
        self._plane_rows = np.searchsorted(self._ends, self._on_planes, "right")
        self._in_row = np.eye(len(self._columns))[self._plane_rows]
        self._plane_columns = np.array([column for columns in self._columns for column in columns[:-1]], int)
        self._last_columns = np.array([columns[-1] for columns in self._columns], int)

    def root(self, parameters: Any) -> Any:
        """(..., alternatives, columns), in the design's order of alternatives. Analytic in `parameters`."""
        lead, size = parameters.shape[:-1], self.size
        if self.kind == "iid":
            return np.broadcast_to(np.eye(size) * np.sqrt(0.5), (*lead, size, size))
        root = np.zeros((*lead, size, size - 1 if self.kind == "full" else size + self.factors), parameters.dtype)
        # The stereographic projection: zero goes to the row's last column, and the unit circle to a zero there.
        planes, rows = parameters[..., self._on_planes], self._plane_rows
        radii = planes**2 @ self._in_row
        shrunk = np.concatenate([np.ones((*lead, 1)), parameters[..., self._lengths]], axis=-1) / (1 + radii)
        root[..., rows + 1, self._plane_columns] = 2 * planes * shrunk[..., rows]
        root[..., np.arange(1, size), self._last_columns] = (1 - radii) * shrunk
        if self.kind != "full":
            root[..., 0, 0], root[..., 1, 0] = root[..., 1, 0], 0
        return root[..., self._rank, :]

    def from_root(self, root: Floats) -> Floats:
        """The inverse of `root`, for rows in order of share, own entries positive and a first difference of one."""
        rows = [root[1, self._columns[0]] + root[0, self._columns[0]]]
        rows += [root[row, self._columns[row - 1]] for row in range(2, self.size)]
        lengths = [np.linalg.norm(row) for row in rows]
        parts = [np.append(length, row[:-1] / (length + row[-1])) for row, length in zip(rows, lengths, strict=True)]
        return np.concatenate(parts)[1:]

    def step_scale(self, parameters: Floats, radians: float) -> Floats:
        scale = np.full(len(parameters), radians / 2)
        scale[self._lengths] = np.maximum(np.abs(parameters[self._lengths]), 0.7)
        return scale

    def covariance(self, parameters: Any) -> Any:
        """Of the utilities, (..., alternatives, alternatives)."""
        root = self.root(parameters)
        covariance = root @ np.swapaxes(root, -1, -2)
        if self.kind != "iid":
            diagonal = np.arange(self.size)
            covariance[..., diagonal, diagonal] += self.floor * (1 + covariance[..., diagonal, diagonal]) / 2
        return covariance

    def pair_variances(self, parameters: Any) -> Any:
        """The variance of each pair's difference, in the kernel's order. The likelihood depends on nothing else."""
        return by_pair(self.covariance(parameters))

    def by_row(self, function: Callable[[Any], Any], parameters: Floats) -> Floats:
        """The Jacobian of `root`, or a function of each row of it. Each has its own parameters, so all move at once."""
        rows = np.searchsorted(self._ends, np.arange(len(parameters)), "right")
        places = np.arange(len(parameters)) - np.append(0, self._ends)[rows]
        moves = np.eye(places.max() + 1)[:, places]
        together = jacobian(lambda sizes: function(parameters + sizes @ moves), np.zeros(len(moves)))
        return together[..., places] * (np.maximum(self._rank - 1, 0)[:, None, None] == rows)

    def difference_slopes(self, parameters: Floats, first: Integers, second: Integers, base: Integers | int) -> Floats:
        """(entries, parameters), of the covariances of the errors of `first` and `second`, each less that of `base`."""
        if not len(parameters):
            return np.empty((len(first), 0))
        root, diagonal = self.root(parameters), np.arange(self.size)
        half = self.by_row(lambda moved: self.root(moved) @ root.T, parameters)
        half[diagonal, diagonal] *= 1 + self.floor / 2
        slopes = half[first, second] + half[second, first]
        for one in (first, second):
            slopes -= half[one, base] + half[base, one]
        return slopes + 2 * half[base, base]

    def pair_slopes(self, parameters: Floats) -> Floats:
        """(pairs, parameters), of `pair_variances`."""
        later, earlier = np.tril_indices(self.size, -1)
        return self.difference_slopes(parameters, later, later, earlier)

    def pair_gradient(self, parameters: Floats, weights: Floats) -> Floats:
        """Of the weighted sum of `pair_variances`."""
        by_entry = np.zeros((self.size, self.size))
        by_entry[np.tril_indices(self.size, -1)] = -weights
        by_entry += by_entry.T
        np.fill_diagonal(by_entry, -by_entry.sum(axis=1) * (1 + self.floor / 2))
        by_root = 2 * by_entry @ self.root(parameters)
        return self.by_row(lambda moved: (self.root(moved) * by_root).sum(-1, keepdims=True), parameters).sum((0, 1))

    def spreads(self, parameters: Floats) -> Floats:
        """Each alternative's standard deviation against the most chosen one, at least 1."""
        root = self.root(parameters)
        return np.maximum(np.linalg.norm(root - root[self.by_share[0]], axis=1), 1)

    def nearest_edge(self, parameters: Floats) -> float:
        """The least singular value of a full root, with each row in units of its spread."""
        rows = (self.root(parameters) / self.spreads(parameters)[:, None])[self.by_share[1:]]
        return float(np.linalg.svd(rows, compute_uv=False)[-1])

    def lifted(self, parameters: Floats, distance: float) -> Floats:
        """With no singular value of a full root, or no error's own deviation, below `distance` of its spread."""
        if self.kind == "iid":
            return parameters
        root, spreads = self.root(parameters)[self.by_share], self.spreads(parameters)[self.by_share]
        if self.kind == "full":
            left, sizes, _ = np.linalg.svd(root[1:] / spreads[1:, None])
            raised = spreads[1:, None] * left * np.maximum(sizes, distance)
            return self.from_sigma(raised @ raised.T / (raised[0] @ raised[0]))
        np.fill_diagonal(root, np.maximum(np.abs(root.diagonal()), distance * spreads))
        return self.from_root(root / np.linalg.norm(root[1] - root[0]))

    def start(self, independent: Floats | None = None) -> Floats:
        """Equal independent errors, or those of a fitted `independent` structure."""
        if self.kind == "iid":
            return np.empty(0)
        own = np.ones(self.size)
        if independent is not None:
            # A variance that had reached zero would hold the wider model at a saddle.
            fitted = Structure("independent", 0, self.by_share).root(independent)[self.by_share].diagonal()
            own = np.maximum(np.abs(fitted), 0.3)
        own /= np.hypot(own[0], own[1])
        if self.kind == "full":
            return self.from_sigma(np.diag(own[1:] ** 2) + own[0] ** 2)
        # So would loadings of zero. These are small, and unlike each other.
        loadings = 0.2 * np.sin(np.outer(np.arange(self.size), np.arange(1, self.factors + 1) * 2.4)) * own[:, None]
        return self.from_root(np.hstack([np.diag(own), loadings]))

    def spread_start(self, generator: np.random.Generator) -> Floats:
        """Errors of unequal sizes with random loadings. A full covariance draws two factors."""
        if self.kind == "iid":
            return np.empty(0)
        loadings = generator.normal(size=(self.size, 2 if self.kind == "full" else self.factors))
        root = np.hstack([np.eye(self.size) * 0.7, loadings]) * np.exp(generator.normal(0, 0.5, (self.size, 1)))
        root[:, self.size :] -= root[0, self.size :]
        root /= np.linalg.norm(root[1] - root[0])
        return self.from_sigma(differenced(root @ root.T)[1:, 1:]) if self.kind == "full" else self.from_root(root)

    def from_sigma(self, sigma: Floats) -> Floats:
        """Parameters of a full structure, for Σ in order of share with a first entry of one. Ignores the floor."""
        return self.from_root(np.vstack([np.zeros(len(sigma)), np.linalg.cholesky(sigma)]))


def by_pair(covariance: Any) -> Any:
    later, earlier = np.tril_indices(covariance.shape[-1], -1)
    return covariance[..., later, later] + covariance[..., earlier, earlier] - 2 * covariance[..., later, earlier]


def differenced(covariance: Any, base: int = 0) -> Any:
    """The covariance of utilities less that of `base`, whose row and column become zero."""
    column = covariance[..., :, base, None]
    return covariance - column - np.swapaxes(column, -1, -2) + covariance[..., base, base, None, None]
