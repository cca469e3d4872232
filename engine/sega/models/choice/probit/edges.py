"""How a probit covariance can reach the edge of its space, in words that name the alternatives."""

from collections.abc import Callable
from functools import partial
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
    moves = np.tensordot(left.T, slopes[others, columns], 1)

    def collapse(axis: int, describe: Callable[[], str]) -> Edge:
        parts = moves[axis]
        return Edge(sizes[axis], right[axis] @ parts, describe, parts)

    def dependence(axis: int) -> str:
        contrast = np.zeros(len(alternatives))
        contrast[others], contrast[top] = left[:, axis], -np.sum(left[:, axis] / spreads[others])
        involved = np.flatnonzero(np.abs(contrast) > 0.15 * np.abs(contrast).max())
        names = list_names([alternatives[at] for at in involved])
        return f"it is singular, with the errors of {names} perfectly dependent"

    if is_full:
        return [collapse(-axis, partial(dependence, -axis)) for axis in range(1, len(sizes) + 1)]
    no_variance = "the error of {} has no variance of its own".format
    edges = [Edge(abs(root[at, 0]), slopes[at, 0], partial(no_variance, alternatives[at])) for at in structure.by_share]
    return [*edges, collapse(-1, lambda: "one factor has no loadings")] if structure.factors else edges
