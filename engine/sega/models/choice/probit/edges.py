"""How a probit covariance can reach the edge of its space, in words that name the alternatives."""

from typing import Any

import numpy as np

from sega.ascent.model import Edge
from sega.core.arrays import Floats
from sega.core.wording import list_names
from sega.models.choice.probit.covariance import Structure


def covariance_edges(structure: Structure, theta: Floats, first: int, alternatives: tuple[str, ...]) -> list[Edge]:
    """The covariance's parameters are those of `theta` from `first` on."""
    if structure.kind == "iid":
        return []
    spreads, is_full = structure.spreads(theta[first:]), structure.kind == "full"

    def entries(parameters: Any) -> Any:
        """A full root. Or each error's own entry, then its loadings."""
        root = structure.root(parameters) / spreads[:, None]
        if is_full:
            return root
        own = root[..., np.arange(structure.size), np.argsort(structure.by_share), None]
        return np.concatenate([own, root[..., structure.size :]], axis=-1)

    root = entries(theta[first:])
    slopes = np.pad(structure.by_row(entries, theta[first:]), ((0, 0), (0, 0), (first, 0)))
    top, others, columns = structure.by_share[0], structure.by_share[1:], slice(0 if is_full else 1, None)
    left, sizes, right = np.linalg.svd(root[others, columns], full_matrices=False)

    def collapse(axis: int, description: str) -> Edge:
        parts = np.tensordot(left[:, axis], slopes[others, columns], 1)
        return Edge(sizes[axis], right[axis] @ parts, description, parts)

    def dependence(axis: int) -> str:
        contrast = np.zeros(len(alternatives))
        contrast[others], contrast[top] = left[:, axis], -np.sum(left[:, axis] / spreads[others])
        involved = np.flatnonzero(np.abs(contrast) > 0.15 * np.abs(contrast).max())
        names = list_names([alternatives[at] for at in involved])
        return f"it is singular, with the errors of {names} perfectly dependent"

    if is_full:
        return [collapse(-axis, dependence(-axis)) for axis in range(1, len(sizes) + 1)]
    edges = [
        Edge(abs(root[at, 0]), slopes[at, 0], f"the error of {alternatives[at]} has no variance of its own")
        for at in structure.by_share
    ]
    return [*edges, collapse(-1, "one factor has no loadings")] if structure.factors else edges
