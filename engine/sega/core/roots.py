"""Square roots of covariances that may be singular."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from sega.core.arrays import Floats
from sega.core.limits import MAX_PARAMETERS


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


def stored(root: Floats) -> tuple[tuple[float, ...], ...] | LowRank:
    """The covariance root · root′."""
    is_large = len(root) > MAX_PARAMETERS
    rows = tuple(map(tuple, (root if is_large else root @ root.T).tolist()))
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
