"""Finding columns that others explain, whatever their units and origins.

Cross-products of raw columns lose the digits that tell a calendar year from its square. So they are taken about a
shift, with constants added, and the shift is undone on their square root, where it costs half as many digits.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sega.core.arrays import Floats
from sega.core.errors import SegaError
from sega.core.wording import quoted
from sega.numerics.matrices import compact, is_above

COLLINEAR = 1e-6  # what is left of a column after regression on the others, as a share of its spread
ROUNDING = 1e-13  # the same, as a share of its size
FACTORISABLE = 2e-8  # below this share of its size, the raw cross-products are singular in float64


@dataclass(frozen=True)
class Moments:
    """`shifted` holds the mean cross-products of some columns Z, and the model's columns are Z @ `transform`."""

    shifted: Floats
    transform: Floats
    spreads: Floats  # of the model's columns about their shifts

    @cached_property
    def gram(self) -> Floats:
        transform = compact(self.transform)
        gram = transform.T @ self.shifted @ transform
        return (gram + gram.T) / 2

    def root(self) -> Floats:
        """A matrix whose cross-product is `gram`."""
        scale = np.sqrt(np.diag(self.shifted).clip(0))
        divisor = np.where(scale > 0, scale, 1)
        variances, axes = np.linalg.eigh(self.shifted / divisor / divisor[:, None])
        variances[variances < 4e-15 * len(variances) ** 0.5 * variances[-1]] = 0
        return np.sqrt(variances)[:, None] * axes.T * scale @ self.transform

    def dependencies(self) -> Iterator[tuple[int, Floats]]:
        """Each column that earlier ones explain, with the combination of columns that is zero."""
        if self._are_far_from_dependent():
            return
        root = self.root()
        sizes = np.linalg.norm(root, axis=0)
        floors = np.maximum(COLLINEAR * self.spreads, ROUNDING * sizes)
        reach = np.where(self.spreads > 0, self.spreads, sizes)
        free = list(range(root.shape[1]))
        while free:
            triangle = np.asarray(np.linalg.qr(root[:, free], mode="r"))
            explained = np.flatnonzero(np.abs(np.diag(triangle)) <= floors[free])
            if not len(explained):
                return
            at = int(explained[0])
            combination = np.zeros(root.shape[1])
            combination[free[:at]] = -np.linalg.solve(triangle[:at, :at], triangle[:at, at])
            column = free.pop(at)
            combination[column] = 1
            combination[np.abs(combination) * reach < COLLINEAR * reach[column]] = 0
            yield column, combination

    def _are_far_from_dependent(self) -> bool:
        sizes = np.sqrt(np.diag(self.gram).clip(0))
        return bool(sizes.all()) and is_above(self.gram / sizes / sizes[:, None], COLLINEAR)


def check_rank(moments: Moments, names: Sequence[str], owners: Sequence[str], key: str, among: str = "") -> Floats:
    """The Gram matrix of columns that are linearly independent. `owners` names each column's term."""
    if not np.isfinite(moments.shifted).all():
        raise SegaError("infinite_values", "A term's values are too large to square. Divide it by a large number.", key)
    for column, combination in moments.dependencies():
        others = [other for other in np.flatnonzero(combination).tolist() if other != column]
        terms = list(dict.fromkeys(owners[other] for other in others if owners[other] != owners[column]))
        is_flat = moments.spreads[column] <= ROUNDING * np.abs(moments.transform[:, column]).max()
        if not others or (is_flat and terms == ["Intercept"]):
            message = (
                f"'{names[column]}' is {'constant' if others else 'zero'} in every row used{among}, so its effect "
                f"cannot be estimated. Remove '{owners[column]}', or use data in which it varies."
            )
            raise SegaError("constant_column", message, key)
        subject = f"'{owners[column]}'" + f" (at '{names[column]}')" * (names[column] != owners[column])
        message = (
            f"{subject} is collinear with {quoted(terms or [names[other] for other in others])}{among}: "
            "one can be computed from the others, so their effects cannot be told apart. Remove one of them."
        )
        if "**" in owners[column]:
            message += " If they are powers of a large number, centre it first, as in I((year - 2000) ** 3)."
        raise SegaError("collinear", message, key)
    gram = moments.gram
    size = np.sqrt(np.diag(gram))
    try:
        pivots = np.diag(np.linalg.cholesky(gram / size / size[:, None]))
    except np.linalg.LinAlgError:
        pivots = np.zeros(1)
    if pivots.min(initial=1) < FACTORISABLE:
        worst = owners[int(np.argmin(np.where(moments.spreads > 0, moments.spreads / size, np.inf)))]
        message = (
            f"'{worst}' varies too little beside its size to be told from the other terms. Subtract a round number "
            "near its mean, as in I(year - 2000) and I((year - 2000) ** 2)."
        )
        raise SegaError("collinear", message, key)
    return gram
