"""Which values depend on parameters that have no standard error: a few more rows of parameters find out."""

import numpy as np

from sega.core.arrays import Flags, Floats
from sega.core.record import FitRecord, layout_of
from sega.inference.draws import take_steps

_CORRELATED = 0.5**0.5  # a value then owes most of its variance to the parameter
_NEGLIGIBLE, _ROUNDING = 0.2, 1e-9  # what a long move may change: in standard errors, and as a share of the value


class Probes:
    """A coefficient that the data leave loose together with a covariance's entry lies on a ridge, along which many
    values stay put. It is probed along that ridge, and any other by long moves of its own."""

    def __init__(self, result: FitRecord, needs_covariance: bool) -> None:
        """Without `needs_covariance`, loose entries of a covariance cost no band by themselves."""
        layout, vcov = layout_of(result), np.array(result.vcov)
        loose = np.array([parameter.se is None for parameter in result.parameters])
        entry, errors = np.arange(len(loose)) >= layout.first_entry, np.sqrt(np.maximum(np.diag(vcov), 0))
        tied = np.abs(vcov[:, loose & entry]) > _CORRELATED * np.outer(errors, errors[loose & entry])
        on_ridge = loose & ~entry & tied.any(axis=1)
        alone = loose & ~on_ridge & (~entry | needs_covariance)
        self.names = [name for name, flag in zip(layout.names, on_ridge | alone, strict=True) if flag]
        self._n_ridges = int(on_ridge.sum())
        along = vcov[on_ridge] / errors[on_ridge, None]
        ridges = [take_steps(result, np.concatenate([along, -along]))] if self._n_ridges else []
        moves = _long_moves(3 * errors + np.abs(result.estimates) / 2, np.flatnonzero(alone).tolist())
        self.parameters = np.concatenate(
            [*ridges, result.estimates + np.where(layout.is_variance, np.abs(moves), moves)]
        )

    def moved(self, value: Floats, probed: Floats, se: Floats) -> Flags:
        """Where `value` depends on them. `probed` has a row for each of `parameters`."""
        ahead, behind, alone = np.split(probed, [self._n_ridges, 2 * self._n_ridges])
        rounding = _ROUNDING * np.abs(value)
        still = (np.abs(ahead - behind) / 2 <= _CORRELATED * se + rounding).all(axis=0)
        return ~(still & (np.abs(alone - value) <= _NEGLIGIBLE * se + rounding).all(axis=0)) & np.isfinite(value)


def _long_moves(sizes: Floats, places: list[int]) -> Floats:
    """Both ways along two directions, so that the effects of several parameters cannot cancel."""
    moves = np.zeros((2 if places else 0, len(sizes)))
    moves[:, places] = sizes[places] * np.random.default_rng(0).uniform(0.5, 1.5, (len(moves), len(places)))
    moves[1:, places[::2]] *= -1
    return np.concatenate([moves, -moves])
