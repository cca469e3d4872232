"""Why a choice model could not be estimated, found before it is tried."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sega.core.arrays import Flags, Floats, Integers
from sega.core.covariance import Block
from sega.core.errors import SegaError
from sega.core.wording import counted, quoted
from sega.formula.rank import Moments
from sega.formula.terms import INTERCEPT, Terms
from sega.formula.variables import Values
from sega.models.choice.encoding import Cases
from sega.models.choice.gather import Sample
from sega.models.choice.slots import by_slot

SCREENED_CASES = 4096
SEPARATION_REMEDY = (
    "Its coefficient would run to infinity. Remove the term, merge that level with another, or drop those cases."
)


def check_chosen(sample: Sample, own_parameters: bool) -> None:
    """An alternative with parameters of its own must be chosen at least once."""
    n_chosen = np.bincount(sample.chosen, minlength=len(sample.alternatives))
    unchosen = (n_chosen if own_parameters else sample.total_by_label(sample.offered)) == 0
    if unchosen.any():
        n_cases = int((sample.offered & by_slot(unchosen, sample.slots)).any(axis=1).sum())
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
            f"'{name}' is the same for every alternative within each of the {len(cases):,} cases, so with one "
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
    if len(starts) - 1 <= len(tastes.random):
        message = (
            f"'{spec.group}' has only {counted(len(starts) - 1, 'group')}, too few to show how "
            f"{counted(len(tastes.random), 'coefficient')} vary. Name the column that identifies who chooses."
        )
        raise SegaError("too_few_groups", message, "group")
    owners = cases.encoding.by_coefficient("owners")
    if np.diff(starts).max() > 1 or INTERCEPT not in (owners[position] for position in tastes.random):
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


def check_separation(cases: Cases) -> None:
    """Refuse a column or level along which the likelihood rises without end.

    Each test is exact, so no model with a finite maximum is refused. Most columns are cleared on a few cases.
    """
    suspects = None  # a few cases would miss most of many labels
    if cases.slots is None:
        few = cases.take(slice(None, None, max(1, len(cases) // SCREENED_CASES)))
        suspects = {suspect for suspect, _, _ in _separations(few, None)}
    for _, cause, marked in _separations(cases, suspects) if suspects != set() else ():
        if marked.any():
            raise SegaError("separation", f"{cause}: {cases.units.describe(marked)}. {SEPARATION_REMEDY}", "formula")


Suspect = tuple[int, str, int]  # the formula's part, the column and the alternative


def _separations(cases: Cases, only: set[Suspect] | None) -> Iterator[tuple[Suspect, str, Flags]]:
    """Each direction that no case contradicts, with the cases that it decides."""
    assert cases.choices is not None
    regressors, (generic, case, specific) = cases.regressors, cases.encoding.terms
    for name, column in _columns(generic, regressors.generic, cases.raw, True):
        if only is None or (0, name, 0) in only:
            margins = (column[np.arange(len(cases)), cases.choices][:, None] - column) * cases.offered
            if margins.min() >= 0 or margins.max() <= 0:
                side = "higher" if margins.min() >= 0 else "lower"
                cause = f"'{name}' determines the choice, since no rival is ever {side} on it than the one chosen"
                yield (0, name, 0), cause, np.asarray(margins.any(axis=1))
    offers = _offers(cases) if case.width or specific.width else []
    for part, terms, matrix in ((1, case, regressors.case[:, None]), (2, specific, regressors.specific)):
        for name, column in _columns(terms, matrix, cases.raw, case.has_intercept):
            for position, (rows, slots) in enumerate(offers):
                if only is None or (part, name, position) in only:
                    own = np.broadcast_to(column, cases.offered.shape)[rows, slots]
                    found = _split(own, cases.choices[rows] == slots, cases.offered[rows, slots], case.has_intercept)
                    if found is not None and (found[0].any() or name != "Intercept"):
                        marked = np.zeros(len(cases), bool)
                        marked[rows] = found[0]
                        yield (part, name, position), _cause(name, cases.alternatives[position], own, *found), marked


def _offers(cases: Cases) -> list[tuple[Any, Any]]:
    """For each alternative, an index to cells that include all those in which it is offered."""
    if cases.slots is None:
        return [(slice(None), position) for position in range(len(cases.alternatives))]
    order, ends = np.argsort(cases.slots[cases.offered]), np.cumsum(cases.total_by_label(cases.offered))
    rows, slots = (np.split(index[order], ends[:-1]) for index in np.nonzero(cases.offered))
    return list(zip(rows, slots, strict=True))


def _columns(terms: Terms, matrix: Floats, raw: Values, with_bases: bool) -> Iterator[tuple[str, Floats]]:
    """Each column, and the indicator of each category's base level, which the constant and the dummies imply."""
    yield from ((name, matrix[..., column]) for column, name in enumerate(terms.names))
    for block in terms.blocks if with_bases else ():
        if len(block.pieces) == 1 and block.codings and (base := block.codings[0].base) is not None:
            coding = block.codings[0]
            indicator = np.broadcast_to(raw.indicator(coding.column, base), matrix.shape[:2])
            yield f"{coding.factor.name}[{coding.levels[base]}]", indicator.astype(np.float64)


def _split(column: Floats, chose: Flags, offered: Flags, has_constants: bool) -> tuple[Flags, bool] | None:
    """The cases that a threshold on `column` decides, and whether they chose the alternative. None if none does."""
    refused = offered & ~chose
    if not chose.any() or not refused.any():
        one_sign = column[offered].min(initial=0) == 0 or column[offered].max(initial=0) == 0
        return (offered & (column != 0), bool(chose.any())) if has_constants or one_sign else None
    for signed in (column, -column):
        highest_refusal, lowest_choice = signed[refused].max(), signed[chose].min()
        threshold = highest_refusal if has_constants else 0
        if highest_refusal <= threshold <= lowest_choice:
            always = chose & (signed > threshold)
            return (always, True) if always.any() else (refused & (signed < threshold), False)
    return None


def _cause(name: str, label: str, column: Floats, marked: Flags, chose: bool) -> str:
    verb = "always" if chose else "never"
    if name == "Intercept" or not marked.any():
        return f"'{label}' is {verb} chosen where it is offered"
    low, high = column[marked].min(), column[marked].max()
    where = f"{low:g}" if low == high else f"between {low:g} and {high:g}"
    return f"'{name}' determines the choice, since '{label}' is {verb} chosen where it is {where}"
