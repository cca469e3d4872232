"""The arrays behind a fit of choices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sega.core.arrays import Flags, Floats, Integers
from sega.core.covariance import Block
from sega.core.design import Design
from sega.core.parameters import ParameterLayout
from sega.core.spec import Spec
from sega.models.choice.tastes import Tastes


@dataclass(frozen=True, kw_only=True)
class Regressors:
    """The three parts of the formula, in float64, with zeros where an alternative was not offered.

    Coefficients run: generic; each case variable for every alternative but the base; each specific attribute for
    every alternative.
    """

    generic: Floats  # (cases, alternatives, attributes with one coefficient)
    case: Floats  # (cases, case variables), the constant included
    specific: Floats  # (cases, alternatives, attributes with one coefficient per alternative)
    offered: Flags  # (cases, alternatives)

    @property
    def n_coefficients(self) -> int:
        count = self.offered.shape[1]
        return self.generic.shape[2] + self.case.shape[1] * (count - 1) + self.specific.shape[2] * count

    def take(self, cases: Integers | slice) -> "Regressors":
        return Regressors(
            generic=self.generic[cases],
            case=self.case[cases],
            specific=self.specific[cases],
            offered=self.offered[cases],
        )

    def utilities(self, coefficients: Floats) -> Floats:
        """Mean utilities, (cases, alternatives)."""
        n_cases, n_alternatives, n_generic = self.generic.shape
        end_case = n_generic + self.case.shape[1] * (n_alternatives - 1)
        flat = self.generic.reshape(n_cases * n_alternatives, n_generic)
        utilities = np.dot(flat, coefficients[:n_generic]).reshape(n_cases, n_alternatives)
        utilities[:, 1:] += np.dot(self.case, coefficients[n_generic:end_case].reshape(-1, n_alternatives - 1))
        if self.specific.shape[2]:
            utilities += np.einsum("iak,ka->ia", self.specific, coefficients[end_case:].reshape(-1, n_alternatives))
        return utilities

    def columns(self, positions: Sequence[int]) -> Floats:
        """What the coefficients at `positions` multiply: (cases, alternatives, positions)."""
        found = np.empty((*self.offered.shape, len(positions)))
        for place, position in enumerate(positions):
            if position < self.generic.shape[2]:
                found[..., place] = self.generic[..., position]
            else:
                found[..., place] = self.utilities(np.eye(1, self.n_coefficients, position)[0]) * self.offered
        return found

    def coefficient_scores(self, utility_scores: Floats) -> Floats:
        """Chain scores for the utilities, (cases, alternatives), to the coefficients: (cases, coefficients)."""
        n_cases = len(utility_scores)
        generic = np.einsum("ia,iak->ik", utility_scores, self.generic)
        case = self.case[:, :, None] * utility_scores[:, None, 1:]
        specific = self.specific.transpose(0, 2, 1) * utility_scores[:, None, :]
        return np.concatenate([generic, case.reshape(n_cases, -1), specific.reshape(n_cases, -1)], axis=1)

    def total_coefficient_score(self, utility_scores: Floats) -> Floats:
        """`coefficient_scores`, summed over cases."""
        generic = np.tensordot(utility_scores, self.generic)
        specific = np.einsum("ia,iak->ka", utility_scores, self.specific)
        return np.concatenate([generic, (self.case.T @ utility_scores)[:, 1:].ravel(), specific.ravel()])


@dataclass(frozen=True, kw_only=True)
class ChoiceDesign(Design):
    """`gram` is the mean, over offered alternatives, of the cross-product of columns centred within each case."""

    alternatives: tuple[str, ...]  # the base first, then the one that sets the scale
    regressors: Regressors
    choices: Integers  # (cases,) positions on the regressors' second axis: in `alternatives`, or slots
    tastes: Tastes
    group_starts: Integers | None  # (groups + 1,) with random tastes. Cases are then in order of group, the unit.

    @property
    def n_observations(self) -> int:
        return int(sum(self.summary["chosen"].values()))


def parameter_layout(
    spec: Spec, names: tuple[str, ...], errors: tuple[Block, ...], random: tuple[str, ...], signs: Sequence[int]
) -> ParameterLayout:
    logged = ", ".join(f"'{label}'" for label, sign in zip(random, signs, strict=True) if sign)
    note = f"For the lognormal {logged}, these describe the logarithm of its size, and 'tastes' the coefficient itself."
    omega = Block(random, spec.random_covariance, remark=note * any(signs))
    return ParameterLayout(names, (*errors, omega) if random else errors)
