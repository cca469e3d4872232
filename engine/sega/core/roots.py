"""Square roots of covariances that may be singular."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from sega.core.arrays import Floats
from sega.core.limits import MAX_PARAMETERS

_NOTHING_LEFT = 1e-10  # of a parameter's variance


class LowRank(BaseModel):
    """root · root′, which reads as its rows. A restricted Σ of 100 alternatives has 25 million covariances in full."""

    model_config = ConfigDict(frozen=True)

    root: tuple[tuple[float, ...], ...]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        root = np.array(self.root, dtype)
        return root @ root.T

    def __len__(self) -> int:
        return len(self.root)

    def __getitem__(self, row: int) -> tuple[float, ...]:
        return tuple((np.array(self.root) @ self.root[row]).tolist())

    def __iter__(self) -> Iterator[tuple[float, ...]]:  # type: ignore[override]
        return (tuple(row.tolist()) for row in np.array(self))


def stored(vcov: Floats) -> tuple[tuple[float, ...], ...] | LowRank:
    is_large = len(vcov) > MAX_PARAMETERS
    rows = tuple(map(tuple, (_pivoted_root(vcov) if is_large else vcov).tolist()))
    return LowRank(root=rows) if is_large else rows


def root_of(vcov: tuple[tuple[float, ...], ...] | LowRank | None) -> Floats:
    if isinstance(vcov, LowRank):
        return np.array(vcov.root)
    return scaled_root(np.array(vcov))


def scaled_root(vcov: Floats) -> Floats:
    """R with R R′ = `vcov`, which may be singular. It comes from the correlations, so units do not matter."""
    errors = np.sqrt(np.maximum(np.diag(vcov), 0))
    divisors = np.where(errors > 0, errors, 1)
    values, vectors = np.linalg.eigh(vcov / np.outer(divisors, divisors))
    kept = values > np.finfo(float).eps * len(values) * values.max()
    # The symmetric root does not depend on the signs that the eigenvectors happen to have.
    return errors[:, None] * ((vectors[:, kept] * np.sqrt(values[kept])) @ vectors[:, kept].T)


def _pivoted_root(vcov: Floats) -> Floats:
    """Cholesky's, which stops at the rank: no more than the free parameters."""
    variances = np.maximum(np.diag(vcov), 1e-300)
    left, columns = np.diag(vcov).copy(), np.empty((MAX_PARAMETERS, len(vcov)))
    for rank in range(MAX_PARAMETERS):
        pivot = int(np.argmax(left / variances))
        if left[pivot] < _NOTHING_LEFT * variances[pivot]:
            return columns[:rank].T
        columns[rank] = (vcov[pivot] - columns[:rank, pivot] @ columns[:rank]) / np.sqrt(left[pivot])
        left -= columns[rank] ** 2
    return columns.T
