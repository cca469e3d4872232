"""How a probit covariance can reach the edge of its space, in words that name the alternatives."""

import numpy as np

from sega.ascent.diagnosis import list_names
from sega.ascent.model import Edge
from sega.core.arrays import Floats
from sega.models.choice.probit.covariance import Structure
from sega.numerics.derivatives import jacobian


def covariance_edges(structure: Structure, parameters: Floats, alternatives: tuple[str, ...]) -> list[Edge]:
    """Gradients are in the covariance's parameters alone."""
    if structure.kind == "iid":
        return []
    spreads = structure.spreads(parameters)
    root = structure.root(parameters) / spreads[:, None]
    slopes = jacobian(structure.root, parameters) / spreads[:, None, None]
    top, others = structure.by_share[0], structure.by_share[1:]

    def weakest(columns: slice) -> tuple[float, Floats, Floats]:
        left, sizes, right = np.linalg.svd(root[others, columns], full_matrices=False)
        return sizes[-1], np.einsum("a,acp,c->p", left[:, -1], slopes[others, columns], right[-1]), left[:, -1]

    if structure.kind == "full":
        distance, gradient, combination = weakest(slice(None))
        contrast = np.zeros(len(alternatives))
        contrast[others] = combination
        contrast[top] = -np.sum(combination / spreads[others])
        involved = np.flatnonzero(np.abs(contrast) > 0.15 * np.abs(contrast).max())
        names = list_names([alternatives[index] for index in involved])
        return [Edge(distance, gradient, f"it is singular, with the errors of {names} perfectly dependent")]
    edges = [
        Edge(
            abs(root[index, rank]),
            slopes[index, rank],
            f"the error of {alternatives[index]} has no variance of its own",
        )
        for rank, index in enumerate(structure.by_share)
    ]
    if structure.factors:
        edges.append(Edge(*weakest(slice(structure.size, None))[:2], "one factor has no loadings"))
    return edges
