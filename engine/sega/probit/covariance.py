"""Unconstrained parameters for each covariance structure of the probit.

Every structure is a root B of the utilities' covariance, with alternatives in order of falling share and the first
two differing with variance one. A root may pass through zero, so a singular maximum is an ordinary stationary point
and not a limit at infinity. A small floor of independent noise keeps the GHK weights smooth there.
"""

from typing import Any

import numpy as np

from sega.arrays import Floats, Integers

FLOOR = 2e-4


class Structure:
    def __init__(self, kind: str, factors: int, by_share: Integers) -> None:
        self.size = len(by_share)
        self.kind = "iid" if self.size == 2 else kind
        self.factors = factors
        self.by_share = by_share
        self._rank = np.argsort(by_share)
        self._rows, self._columns = (index[1:] for index in np.tril_indices(self.size - 1))
        others = np.arange(2, self.size)
        owners = {
            "iid": others[:0],
            "full": self._rows + 1,
        }.get(self.kind, np.concatenate([np.ones(1 + factors, int), others, np.repeat(others, factors)]))
        self.owners = by_share[owners]  # the alternative whose error each parameter shapes

    def root(self, parameters: Any) -> Any:
        """(..., alternatives, columns), in the design's order of alternatives. Analytic in `parameters`."""
        lead, size = parameters.shape[:-1], self.size
        if self.kind == "iid":
            return np.broadcast_to(np.eye(size) * np.sqrt(0.5), (*lead, size, size))
        if self.kind == "full":
            root = np.zeros((*lead, size, size - 1), parameters.dtype)
            root[..., 1, 0] = 1
            root[..., self._rows + 1, self._columns] = parameters
            return root[..., self._rank, :]
        # The first two alternatives' terms lie on a unit sphere, reached by stereographic projection.
        plane, own, loadings = np.split(parameters, [1 + self.factors, self.factors + size - 1], axis=-1)
        radius = np.sum(plane**2, axis=-1, keepdims=True)
        sphere = np.concatenate([1 - radius, 2 * plane], axis=-1) / (1 + radius)
        root = np.zeros((*lead, size, size + self.factors), parameters.dtype)
        root[..., np.arange(size), np.arange(size)] = np.concatenate([sphere[..., :2], own], axis=-1)
        root[..., 1, size:] = sphere[..., 2:]
        root[..., 2:, size:] = loadings.reshape(*lead, size - 2, self.factors)
        return root[..., self._rank, :]

    def covariance(self, parameters: Any) -> Any:
        """Of the utilities, (..., alternatives, alternatives)."""
        root = self.root(parameters)
        covariance = root @ np.swapaxes(root, -1, -2)
        if self.kind != "iid":
            diagonal = np.arange(self.size)
            covariance[..., diagonal, diagonal] += FLOOR * (1 + covariance[..., diagonal, diagonal]) / 2
        return covariance

    def pair_variances(self, parameters: Any) -> Any:
        """The variance of each pair's difference, in the kernel's order. The likelihood depends on nothing else."""
        covariance = self.covariance(parameters)
        later, earlier = np.tril_indices(self.size, -1)
        return covariance[..., later, later] + covariance[..., earlier, earlier] - 2 * covariance[..., later, earlier]

    def spreads(self, parameters: Floats) -> Floats:
        """Each alternative's standard deviation against the most chosen one, at least 1."""
        root = self.root(parameters)
        return np.maximum(np.linalg.norm(root - root[self.by_share[0]], axis=1), 1)

    def start(self, independent: Floats | None = None) -> Floats:
        """Equal independent errors, or those of a fitted `independent` structure."""
        if self.kind == "iid":
            return np.empty(0)
        if independent is None:
            independent = np.concatenate([[np.sqrt(2) - 1], np.full(self.size - 2, np.sqrt(0.5))])
        if self.kind == "independent":
            return independent
        # A variance that had reached zero would hold the wider model at a saddle.
        own = np.abs(Structure("independent", 0, self.by_share).root(independent)[self.by_share].diagonal())
        own = np.maximum(own, 0.3)
        own /= np.hypot(own[0], own[1])
        if self.kind == "full":
            return self.from_sigma(np.diag(own[1:] ** 2) + own[0] ** 2)
        # So would loadings of zero. These are small, and unlike each other.
        loadings = 0.2 * np.sin(np.outer(np.arange(1, self.size), np.arange(1, self.factors + 1) * 2.4)) * own[1:, None]
        plane = np.concatenate([own[1:2], loadings[0]]) / (1 + own[0])
        return np.concatenate([plane, own[2:], loadings[1:].ravel()])

    def from_sigma(self, sigma: Floats) -> Floats:
        """Parameters of a full structure, for Σ in order of share with a first entry of one. Ignores the floor."""
        return np.linalg.cholesky(sigma)[self._rows, self._columns]


def differenced(covariance: Any, base: int = 0) -> Any:
    """The covariance of utilities less that of `base`, whose row and column become zero."""
    column = covariance[..., :, base, None]
    return covariance - column - np.swapaxes(column, -1, -2) + covariance[..., base, base, None, None]
