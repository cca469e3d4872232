"""What every estimator hands back, before it is dressed as a `Result`."""

from dataclasses import dataclass, field

from sega.core.arrays import Flags, Floats
from sega.core.errors import Notice


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Arrays follow the reported parameters (see `ParameterLayout`), in the data's own units."""

    values: Floats
    # root · root′ is the covariance, of the kind that the specification asks for. None when that means nothing.
    root: Floats | None
    withheld: Flags  # parameters whose standard error must not be shown
    weak: Flags | bool = False  # those whose standard error is shown, but is a poor guide to an interval
    # What each variance would gain, were the curvature along a plateau not floored. None where that is unknown.
    unfloored: Floats | None = None
    mc_se: Floats | None  # zeros for an exact method; None when unknown
    loglik: float
    loglik_mc_se: float | None
    converged: bool
    iterations: int
    warnings: tuple[Notice, ...]
    centre: Floats | None = None  # at a singular covariance: the estimator that `root` belongs to, which may cross it
    profiles: dict[int, tuple[float, float]] = field(default_factory=dict)  # intervals by place; an open end is ±inf
    theta: Floats | None = None  # the estimate in the working parameters of an `ascent.model.Model`

    @property
    def normal_values(self) -> Floats:
        return self.values if self.centre is None else self.centre

    @property
    def loose(self) -> Flags:
        return self.withheld | self.weak
