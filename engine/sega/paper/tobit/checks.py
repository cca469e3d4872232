"""What the Tobit's estimators cost, and the designs that they refuse."""

import numpy as np

from sega.core.arrays import Integers
from sega.core.spec import Spec
from sega.models.outcome.design import OutcomeDesign
from sega.paper import settings

MOST_NODES_IN_ALL = 30_000
MOST_CENSORED_IN_GROUP = 500
_NODES = {1: 30, 2: 15, 3: 7}
_NODES_OTHERWISE = 5


def check_method(design: OutcomeDesign, spec: Spec) -> None:
    """Refuse a method that this design cannot support."""
    n_effects, n_free = len(design.random_names), design.layout.n_free
    if spec.method == "quadrature":
        nodes = quadrature_nodes(design, spec)
        if nodes**n_effects > MOST_NODES_IN_ALL:
            reason = (
                f"{nodes} nodes for each of {n_effects} random effects make {nodes**n_effects:,} points per group, "
                f"and the limit is {MOST_NODES_IN_ALL:,}"
            )
            settings.refuse(spec, reason, "nodes")
        per_point = len(design.outcome) * (4 + n_effects / 3) * 1e-9
        settings.check_cost(spec, (50 + 3 * n_free) * nodes**n_effects * per_point, "nodes")
    if spec.method == "sega-paper":
        censored = censored_counts(design).astype(np.float64)
        if censored.max() > MOST_CENSORED_IN_GROUP:
            reason = (
                f"its standard errors draw a group's censored rows jointly, one group has {censored.max():,.0f}, and "
                f"the limit is {MOST_CENSORED_IN_GROUP}"
            )
            settings.refuse(spec, reason)
        draw_cost = censored @ (40 + censored / 2) + n_free * (len(design.outcome) + design.n_units * n_free) / 5
        settings.check_published(spec, design.n_units, gibbs_cost(design), float(draw_cost) * 1e-9)


def quadrature_nodes(design: OutcomeDesign, spec: Spec) -> int:
    return spec.nodes or _NODES.get(len(design.random_names), _NODES_OTHERWISE)


def censored_counts(design: OutcomeDesign) -> Integers:
    return np.add.reduceat(design.censoring != 0, design.group_starts[:-1], dtype=np.int64)


def gibbs_cost(design: OutcomeDesign) -> float:
    """Nominal core-seconds for one Gibbs sweep and its score."""
    n_effects = len(design.random_names)
    per_group = 10 + 10 * n_effects + n_effects**2
    return (
        len(design.outcome) * (12 + 3 * n_effects) + 2 * len(design.fixed.values) + design.n_units * per_group
    ) * 1e-9
