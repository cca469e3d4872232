"""An outcome model's reported parameters, and the latent index that they describe."""

import math
from dataclasses import dataclass

import numpy as np

from sega.core.arrays import Floats
from sega.core.parameters import ParameterLayout


@dataclass(frozen=True)
class OutcomeLayout(ParameterLayout):
    """Cuts are the last of the coefficients, and replace the intercept, which is the design's first column."""

    n_cuts: int = 0
    logistic: bool = False
    random_gram: tuple[tuple[float, ...], ...] = ()  # the random terms' mean cross-products, if they are known

    def index_coefficients(self, values: Floats) -> Floats:
        """One for each column of the design."""
        own = values[: len(self.coefficient_names) - self.n_cuts]
        return np.concatenate([[0], own]) if self.n_cuts else own

    def cuts(self, values: Floats) -> Floats:
        """A binary outcome's only cut is zero."""
        return self.coefficients(values)[-self.n_cuts :] if self.n_cuts else np.zeros(1)

    def error_variance(self, values: Floats) -> Floats:
        if self.has_error_variance:
            return super().error_variance(values)
        return np.full(values.shape[:-1], math.pi**2 / 3 if self.logistic else 1.0)

    def error_scale(self, values: Floats) -> float:
        """σ, or the 1 of a standard normal or logistic error."""
        return math.sqrt(self.error_variance(values)) if self.has_error_variance else 1.0

    def between_share(self, values: Floats) -> Floats | None:
        gram = self.random_gram or ((1.0,),) * (self.block.labels == ("Intercept",))
        if not gram:
            return None
        between = np.sum(self.matrix(values) * np.array(gram), axis=(-2, -1))
        return np.asarray(between / (between + self.error_variance(values)))
