"""Why a choice model could not be estimated, found before it is tried."""

import numpy as np

from sega.core.across import total
from sega.core.arrays import Integers
from sega.core.covariance import Block
from sega.core.errors import SegaError
from sega.core.wording import counted, quoted
from sega.formula.rank import Moments
from sega.formula.terms import INTERCEPT
from sega.models.choice.encoding import Cases
from sega.models.choice.gather import Sample
from sega.models.choice.slots import by_slot


def check_chosen(sample: Sample, own_parameters: bool) -> None:
    """An alternative with parameters of its own must be chosen at least once."""
    unchosen = (sample.times_chosen() if own_parameters else total(sample.total_by_label(sample.offered))) == 0
    if unchosen.any():
        n_cases = int(total((sample.offered & by_slot(unchosen, sample.slots)).any(axis=1).sum()))
        message = (
            f"Nobody chose {quoted(np.array(sample.alternatives)[unchosen])}, offered in {counted(n_cases, 'case')} "
            "of those used, so its parameters cannot be estimated. To leave it out, list the other alternatives in "
            "'alternatives'."
        )
        many = " With this many labels, use attributes alone, and end the formula with '| 0'."
        raise SegaError("never_chosen", message + many * (sample.slots is not None), "alternatives")


def check_attributes(cases: Cases, moments: Moments, errors: Block) -> None:
    generic, case, specific = cases.encoding.terms
    may_be_long = cases.encoding.spec.case is None and len(cases.alternatives) == 2
    long = " If each alternative has its own row, give 'case' and 'alternative'." * may_be_long
    for column in np.flatnonzero(moments.spreads[: generic.width] == 0):
        name, term = generic.names[column], generic.owners[column]
        message = (
            f"'{name}' is the same for every alternative within each of the {cases.n_all:,} cases, so with one "
            f"coefficient it cancels out of the choice. Move it after the | to give it one for each alternative, as "
            f"in 'choice ~ price | {term}', or remove it.{long}"
        )
        raise SegaError("constant_within_case", message, "formula")
    covariance = errors.structure
    if generic.width or specific.width or not errors.n_free:
        return
    if covariance != "independent" or case.width == case.has_intercept:
        message = (
            f"The formula has no attribute that varies over the {len(cases.alternatives)} alternatives, and without "
            f"one the '{covariance}' covariance is not identified in practice. Add an attribute such as a price, or "
            "set covariance to 'iid'."
        )
        raise SegaError("no_attributes", message, "covariance")


def check_random(cases: Cases, starts: Integers, errors: Block) -> None:
    spec, tastes = cases.encoding.spec, cases.encoding.tastes
    if (n_groups := total(len(starts) - 1)) <= len(tastes.random):
        message = (
            f"'{spec.group}' has only {counted(n_groups, 'group')}, too few to show how "
            f"{counted(len(tastes.random), 'coefficient')} vary. Name the column that identifies who chooses."
        )
        raise SegaError("too_few_groups", message, "group")
    owners = cases.encoding.by_coefficient("owners")
    if n_groups < cases.n_all or INTERCEPT not in (owners[position] for position in tastes.random):
        return
    # Random constants then only add to the errors' covariance, whose scale and free entries take their place.
    if errors.n_free or spec.random_covariance == "full" or len(cases.alternatives) == 2:
        beside = f"a '{errors.structure}' covariance of the errors" if errors.n_free else "the errors and their scale"
        simpler = " and covariance 'iid'" * bool(errors.n_free)
        message = (
            f"With one case for each decision maker, random constants cannot be told from {beside}. Remove the 1 "
            "from 'random', or name the decision maker in 'group' if each chose several times."
            + f" Or set random_covariance 'diagonal'{simpler}."
            * (len(cases.alternatives) > 2)
        )
        raise SegaError("random_constants", message, "random")
