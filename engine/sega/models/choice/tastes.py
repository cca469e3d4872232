"""How the reported coefficients become those of the utilities: which vary, by what law, and in which units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sega.core.arrays import Floats
from sega.core.errors import SegaError

_CONTRADICTED = 3.0  # standard errors on the wrong side of zero


@dataclass(frozen=True)
class Tastes:
    """A person's latent vector is the reported coefficients, plus a normal with covariance Ω at `random`."""

    random: tuple[int, ...] = ()  # positions among the coefficients, in Ω's order
    labels: tuple[str, ...] = ()
    signs: tuple[int, ...] = ()  # 0 for a normal coefficient, and otherwise the sign of a lognormal one
    price: int | None = None  # with one, every other latent entry is a willingness to pay

    def values(self, latent: Any) -> Any:
        """Each taste in its own units: a coefficient, or a willingness to pay. Analytic, and keeps leading axes."""
        values = np.array(latent)
        values[..., list(self.random)] = self.random_values(values[..., list(self.random)])
        return values

    def random_values(self, latent: Any) -> Any:
        """`values`, from the random entries alone."""
        values = np.array(latent)
        for term in np.flatnonzero(self.signs).tolist():
            values[..., term] = self.signs[term] * np.exp(values[..., term])
        return values

    def is_valued(self, position: int) -> bool:
        """Whether that taste is a willingness to pay."""
        return self.price not in (None, position)

    def coefficients(self, latent: Any) -> Any:
        """Those of the utilities. Analytic, and keeps leading axes."""
        values = self.values(latent)
        if self.price is None:
            return values
        return np.where(self._is_price(values), values, -values[..., self.price, None] * values)

    def in_own_units(self, coefficients: Any) -> Any:
        """The `values` that give these coefficients."""
        if self.price is None:
            return coefficients
        price = coefficients[..., self.price, None]  # a climb starts with every coefficient at zero
        return np.where(self._is_price(coefficients), coefficients, -coefficients / np.where(price == 0, 1, price))

    def names(self, columns: list[str]) -> tuple[str, ...]:
        logged = {position for position, sign in zip(self.random, self.signs, strict=True) if sign}
        return tuple(
            f"mu[{name}]" if at in logged else f"wtp[{name}]" if self.is_valued(at) else name
            for at, name in enumerate(columns)
        )

    def check_signs(self, coefficients: Floats, errors: Floats) -> None:
        """Refuse a lognormal on the wrong side of zero, given the utility coefficients of a fit with fixed tastes."""
        values = self.in_own_units(coefficients)
        for position, label, sign in zip(self.random, self.labels, self.signs, strict=True):
            if sign * values[position] < 0 and abs(coefficients[position]) > _CONTRADICTED * errors[position]:
                given, other = ("lognormal", "-lognormal")[::sign]
                noun = "willingness to pay" if self.is_valued(position) else "coefficient"
                message = (
                    f"A {given} {noun} is always {'positive' if sign > 0 else 'negative'}, but with fixed tastes that "
                    f"of '{label}' is {values[position]:.3g}, clearly not. Use '{other}' for it, or 'normal'."
                )
                raise SegaError("wrong_sign", message, "distributions")

    def _is_price(self, values: Any) -> Any:
        return np.arange(values.shape[-1]) == self.price
