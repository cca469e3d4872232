"""Ω's parameters: a root on whitened terms. It may pass through zero, so a singular maximum is an ordinary point."""

from functools import partial
from typing import Any

import numpy as np

from sega.ascent.model import Edge
from sega.core.arrays import Floats
from sega.core.wording import list_names
from sega.numerics.derivatives import jacobian
from sega.numerics.matrices import whitener


class Omega:
    """The methods take a whole θ, whose last `size` parameters are the root's. `gram` is that of the random terms."""

    def __init__(self, names: tuple[str, ...], gram: Floats, diagonal: bool, fallback: str) -> None:
        self.names = names
        self.entries: Any = np.diag_indices(len(names)) if diagonal else np.tril_indices(len(names))
        self.size = len(self.entries[0])
        self._column_sizes = np.sqrt(np.diag(gram))
        self.whitening = np.diag(1 / self._column_sizes) if diagonal else whitener(gram)
        fewer = "Try fewer random terms" + ("." if diagonal else ", or the simpler covariance 'diagonal'.")
        self.advice = ("", fallback, fewer)[min(len(names), 2)]

    def start(self, spread: float) -> Floats:
        """Equal, independent parts of a total `spread`."""
        return (np.eye(len(self.names)) * spread / np.sqrt(max(len(self.names), 1)))[self.entries]

    def whitened_root(self, theta: Any) -> Any:
        root = np.zeros((*theta.shape[:-1], len(self.names), len(self.names)), theta.dtype)
        root[..., *self.entries] = theta[..., theta.shape[-1] - self.size :]
        return root

    def root(self, theta: Any) -> Any:
        return self.whitening @ self.whitened_root(theta)

    def working(self, omega: Floats) -> Floats:
        inverse = np.linalg.inv(self.whitening)
        return np.linalg.cholesky(inverse @ omega @ inverse.T)[self.entries]

    def shape(self, theta: Any, scale: float) -> Any:
        root = self.whitened_root(theta) / scale
        return (root @ np.swapaxes(root, -1, -2))[..., *self.entries]

    def lifted(self, theta: Floats, least: float) -> Floats:
        """`theta`, with no singular value of the root below `least`."""
        left, sizes, _ = np.linalg.svd(self.whitened_root(theta))
        root = np.linalg.cholesky(left * np.maximum(sizes, least) ** 2 @ left.T)
        return np.concatenate([theta[: len(theta) - self.size], root[self.entries]])

    def edges(self, theta: Floats, scale: float) -> list[Edge]:
        left, sizes, right = np.linalg.svd(self.whitened_root(theta) / scale)
        moves = np.einsum("ak,abp->kbp", left, jacobian(self.whitened_root, theta, len(theta) - self.size) / scale)

        def describe(axis: int) -> str:
            # A combination of effects with no variance, in units of the effects' influence on the outcome.
            combination = np.abs(np.linalg.solve(self.whitening.T, left[:, axis]) / self._column_sizes)
            involved = (combination > 0.15 * combination.max()) | (sizes[0] < 0.01)
            names = list_names([name for name, flag in zip(self.names, involved, strict=True) if flag])
            if sizes[0] < 0.01 or involved.sum() == 1:
                return f"the random effect of {names} has no variance"
            return f"it is singular, with the random effects of {names} perfectly correlated"

        return [Edge(sizes[at], right[at] @ parts, partial(describe, at), parts) for at, parts in enumerate(moves)]


def principal_root(omega: Floats) -> Floats:
    """A root of a possibly singular Ω, with the widest axes first, where a lattice is best."""
    sizes = np.sqrt(np.maximum(np.diag(omega), 1e-300))
    values, vectors = np.linalg.eigh(omega / np.outer(sizes, sizes))
    return np.ascontiguousarray(sizes[:, None] * (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1])
