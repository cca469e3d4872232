"""Wald tests of presets and typed restrictions."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np
from scipy.special import chdtrc, chdtri

from sega.core.arrays import Floats
from sega.core.covariance import ZERO
from sega.core.errors import Notice, SegaError
from sega.core.intervals import NEAR_MAXIMUM
from sega.core.parameters import ParameterLayout
from sega.core.record import FitRecord, layout_of
from sega.core.roots import root_of
from sega.core.wording import nearest, quoted
from sega.inference.answers import WaldTest
from sega.inference.few_groups import sandwich_units, small_sample_test
from sega.inference.hypothesis import Restriction, fixing, parse_hypothesis, spellings
from sega.inference.loose_errors import bonferroni, rests_on_loose_errors
from sega.inference.presets import NOTES, ORDER_FREE, PAPERS_FORM, TITLES, free_of_scale, preset_values
from sega.inference.requests import WaldRequest
from sega.inference.restrictions import independent, linearised, null_point, tangent
from sega.inference.whole_covariance import WholeNull, by_roots, past_the_edge, whole_null

LEVELS = {"10%": 0.10, "5%": 0.05, "1%": 0.01}
_NO_VARIATION = 1e-7  # a standard error, against those of the terms that it is made of

_BY_ROOTS = (
    "The statistic is Wald's on the matrix's square root. On its entries it is {:.4g}, but that test of a whole "
    "covariance rejects too often."
)
_ONE_BY_ONE = (
    "The data hardly fix the variances involved, so Wald's joint statistic, {:.4g}, rejects far too often. The p-value "
    "is the least of the restrictions' own, times their number, and the statistic is the one that matches it. That "
    "has little power, and depends on the order of the alternatives. Prefer to compare with the simpler model's fit."
)
_ON_BOUNDARY = "The null lies on or past the boundary of the covariance (a zero variance or a perfect correlation)"
_AT_BOUNDARY = {  # by the word that qualifies the conclusion
    "one-sided": ", so the test is one-sided.",
    "conservative": ". The χ² distribution also counts departures that no covariance can make, so p errs high.",
    "rough": ", where the χ² distribution does not hold for an equation that is not linear. Take the p-value as a "
    "rough guide, and prefer to fit the simpler model and compare the two.",
}


def wald_test(result: FitRecord, request: WaldRequest) -> WaldTest:
    estimates, hypothesis = result.estimates, request.hypothesis.strip()
    asked = _restrictions(result, hypothesis)
    restrictions, untested = _determined_part(result, asked) if hypothesis in TITLES else (asked, [])
    _check_testable(result, restrictions)
    form = PAPERS_FORM if hypothesis == ORDER_FREE and untested else hypothesis
    vcov = np.array(result.vcov)
    errors = np.sqrt(np.where(np.diag(vcov) > 0, np.diag(vcov), 1))
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            kept, redundant = independent(restrictions, estimates, errors)
            stated = free_of_scale(result, kept) if form == ORDER_FREE else kept
            at_centre, at_maximum, structural = _distances(result, stated, errors)
            # From a singular fit, every null would look singular.
            inner = estimates + errors * layout_of(result).is_variance * (result.centre is not None)
            null = null_point(kept, inner, errors)
            is_plain = hypothesis == PAPERS_FORM or result.is_from_first_release
            plain, statistic = _statistics(result, at_centre, at_maximum, whole_null(result, kept, null), is_plain)
            manner = _manner_at_boundary(result, kept, errors, inner, null)
    except FloatingPointError:
        _refuse("The hypothesis leads to numbers too large or too small to compute with. Write it another way.")
    tested = [restriction.text for place, restriction in enumerate(kept) if place not in structural]
    left_out = [restriction.text for restriction in (*redundant, *(kept[place] for place in structural))]
    if not tested:
        _refuse(f"There is nothing to test: {quoted(left_out)} always holds in this model. Test something else.")
    cautions = [_BY_ROOTS.format(plain)] * (statistic < plain)
    if not is_plain and rests_on_loose_errors(result, kept, errors):
        bound = bonferroni(result, kept, errors, null, len(tested))
        statistic, cautions = (bound, [_ONE_BY_ONE.format(plain)]) if bound < statistic else (statistic, cautions)
    share = 0.5 if manner == "one-sided" else 1
    p_value = share * float(chdtrc(len(tested), statistic))
    small_sample_p_value, few = small_sample_test(result, statistic, len(tested), share)
    subject = "the testable part of the hypothesis" if untested else "the hypothesis"
    reasons = {"the others or the model imply them": left_out, "the data do not determine them": untested}
    notes = [NOTES[form]] if form in NOTES else []
    notes += [f"Left out, as {reason}: {quoted(texts)}." for reason, texts in reasons.items() if texts]
    notes += ["The statistic is on the one-step estimates, which are normal at a singular covariance."] * (
        result.centre is not None
    )
    notes += cautions
    boundary = [Notice(code="null_on_boundary", message=_ON_BOUNDARY + _AT_BOUNDARY[manner])] if manner else []
    if small_sample_p_value is not None:
        verdict = conclusion(subject, small_sample_p_value, "by the small-sample test")
    else:
        verdict = conclusion(subject, p_value, f"{manner}, as the null is on a boundary" * bool(manner))
    return WaldTest(
        title=f"Wald test: {TITLES.get(hypothesis, hypothesis)}",
        hypothesis=hypothesis,
        statistic=statistic,
        df=len(tested),
        p_value=p_value,
        small_sample_p_value=small_sample_p_value,
        critical_values={name: float(chdtri(len(tested), level / share)) for name, level in LEVELS.items()},
        conclusion=verdict,
        on_boundary=bool(manner),
        restrictions=tuple(tested),
        redundant=tuple(left_out),
        notes=tuple(notes),
        warnings=(*result.cautions, *boundary, *few),
    )


def conclusion(subject: str, p_value: float, caveat: str = "") -> str:
    shown = ", ".join(filter(None, ["p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}", caveat]))
    if p_value < LEVELS["5%"]:
        return f"The data reject {subject} at the {'1%' if p_value < LEVELS['1%'] else '5%'} level ({shown})."
    return f"The data do not reject {subject} at the 5% level ({shown})."


def _refuse(message: str) -> NoReturn:
    raise SegaError("untestable", message, "hypothesis")


def _restrictions(result: FitRecord, hypothesis: str) -> list[Restriction]:
    positions, constants = spellings(layout_of(result))
    if hypothesis in TITLES:
        return [fixing(name, positions[name], value) for name, value in preset_values(result, hypothesis).items()]
    if hypothesis.lower().startswith(("sigma_", "omega_")) and "=" not in hypothesis:
        message = f"There is no preset '{hypothesis:.60}'. {nearest(hypothesis, list(TITLES))}"
        raise SegaError("bad_hypothesis", message, "hypothesis")
    return parse_hypothesis(hypothesis, positions, constants)


def _determined_part(result: FitRecord, restrictions: list[Restriction]) -> tuple[list[Restriction], list[str]]:
    """A preset's restrictions on parameters with standard errors, and the rest's texts. To reject part rejects all."""
    loose = [one for one in restrictions if any(result.parameters[place].se is None for place in one.parameters)]
    if len(loose) == len(restrictions):
        return restrictions, []
    return [one for one in restrictions if one not in loose], [one.text for one in loose]


def _check_testable(result: FitRecord, restrictions: Sequence[Restriction]) -> None:
    if not result.converged or result.vcov is None:
        cause = "did not converge" if not result.converged else "has no standard errors"
        _refuse(f"The fit {cause}, so no test on it holds. Follow its warnings, and fit again.")
    named = dict.fromkeys(place for restriction in restrictions for place in restriction.parameters)
    if withheld := [result.parameters[place].name for place in named if result.parameters[place].se is None]:
        _refuse(
            f"The fit has no standard error for {quoted(withheld, 4)}, so a Wald test would mean nothing. See its "
            "warnings. You can fit the restricted model and compare the two."
        )
    estimates = result.estimates
    for restriction in restrictions:
        if not restriction.parameters:
            _refuse(f"'{restriction.text:.200}' names no free parameter, so there is nothing to test. Remove it.")
        if restriction.at(estimates) is None:
            _refuse(f"'{restriction.text:.200}' has no finite value or slope at the estimates. Write it another way.")


def _statistics(
    result: FitRecord, at_centre: float, at_maximum: float, whole: WholeNull | None, is_plain: bool
) -> tuple[float, float]:
    """The statistic on the parameters as they are listed, and the one to test with."""
    statistic = min(at_centre, at_maximum / NEAR_MAXIMUM**2)
    if whole and result.centre is not None:
        # As in a likelihood ratio, since no valid covariance is nearer than the maximum.
        statistic = min(statistic, max(at_centre - past_the_edge(result, whole), at_maximum))
    elif whole and not is_plain:
        return statistic, by_roots(result, whole, statistic)
    return statistic, statistic


def _distances(
    result: FitRecord, restrictions: Sequence[Restriction], errors: Floats
) -> tuple[float, float, list[int]]:
    """Wald's statistic at the normal estimates and at the maximum.

    Then the places of the restrictions that a restricted covariance makes follow from the earlier ones.
    """
    estimates, centre = result.estimates, result.normal_estimates
    echelon = linearised(restrictions, centre, errors) or linearised(restrictions, estimates, errors)
    if echelon is None or len(echelon.rows) < len(restrictions):
        _refuse("The restrictions' slopes at the estimates are zero or dependent. Write them another way.")
    root = root_of(result.vcov)
    count, noun = sandwich_units(result)
    basis, standardised, structural = np.empty((0, root.shape[1])), np.empty((0, 2)), []
    for place, row in enumerate(echelon.rows):
        size = np.abs(row[:-1]) @ errors
        response = row[:-1] @ root / size
        value = (np.array([centre, estimates]) @ row[:-1] + row[-1]) / size
        for _ in range(2):  # a second pass restores orthogonality
            shared = basis @ response
            response, value = response - shared @ basis, value - shared @ standardised
        spread = np.linalg.norm(response)
        if result.spec.se == "robust" and len(basis) == count - 1 and (spread > _NO_VARIATION or abs(value[0]) > 1e-4):
            _refuse(f"{count} {noun}s support at most {len(basis)} restrictions at once. Test fewer.")
        if spread > _NO_VARIATION:
            basis, standardised = np.vstack([basis, response / spread]), np.vstack([standardised, value / spread])
        elif abs(value[0]) < 1e-4 and layout_of(result).block.structure == "independent":
            structural.append(place)
        else:
            _refuse(
                f"'{restrictions[place].text:.200}' has no sampling variation of its own, under this covariance "
                "and beside the other restrictions. Remove it, or fit covariance 'full'."
            )
    at_centre, at_maximum = np.sum(standardised**2, axis=0).tolist()
    return at_centre, at_maximum, structural


def _manner_at_boundary(
    result: FitRecord, restrictions: Sequence[Restriction], errors: Floats, inner: Floats, null: Floats | None
) -> str:
    """A key of `_AT_BOUNDARY`, or nothing if `null` is not on one. It was reached from the regular point `inner`."""
    layout = layout_of(result)
    if null is None or not _on_boundary(layout, inner, null):
        return ""
    if not all((equation := tangent(one, inner, errors)) and equation.exact for one in restrictions):
        return "rough"
    place, *others = {place for one in restrictions for place in one.parameters}
    vanishes = not others and layout.is_variance[place] and null[place] <= 0
    return "one-sided" if vanishes and not result.is_from_first_release else "conservative"


def _on_boundary(layout: ParameterLayout, estimates: Floats, null: Floats) -> bool:
    """Only what the restrictions force counts."""
    if layout.has_error_variance and layout.error_variance(null) < ZERO * layout.error_variance(estimates):
        return True
    pairs = {block: (layout.matrix(estimates, block), layout.matrix(null, block)) for block in layout.blocks}
    return any(not np.array_equal(*pair) and block.is_on_boundary(*pair) for block, pair in pairs.items())
