"""The table of estimates, with the facts that a reader needs beside it."""

from sega.core.errors import Notice
from sega.core.record import FLAGS, FitRecord, family_of
from sega.presentation.table import Table, as_text, decimals, number, p_value


def model_name(result: FitRecord) -> str:
    return family_of(result).wording(result).title


def flagged(title: str, warnings: tuple[Notice, ...]) -> str:
    flags = ", ".join(words for code, words in FLAGS.items() if any(warning.code == code for warning in warnings))
    return f"{title} ({flags})" if flags else title


def estimates_table(result: FitRecord) -> Table:
    rows = []
    for row in result.reported():
        test = (decimals(row.z, 2), p_value(row.p_value), number(row.lower), number(row.upper))
        rows.append((row.name, number(row.estimate), number(row.se), *test, number(row.mc_se, 2)))
    return Table(
        title=flagged(f"{model_name(result)}: {result.spec.formula}", result.cautions),
        columns=("Parameter", "Estimate", "Std. error", "z", "p", "95% lower", "95% upper", "MC error"),
        rows=tuple(rows),
        notes=(*family_of(result).wording(result).notes, _likelihood(result), _errors(result), *_intervals(result)),
    )


def summary_text(result: FitRecord, warnings_apart: bool = False) -> str:
    """With `warnings_apart`, the caller shows them, and the title alone flags the serious ones."""
    return as_text([estimates_table(result)], () if warnings_apart else result.cautions)


def _intervals(result: FitRecord) -> list[str]:
    """How those were made that are not the estimate ± 1.96 standard errors."""
    notes = {
        "one_step": "Errors, z and intervals are those of the one-step estimates, which may cross the covariance's "
        "boundary. So intervals are not centred on the estimates, and a variance's is cut at zero.",
        "profile": "An interval without a z is from the profile likelihood. A missing end is open.",
        "reciprocal": "A loose variance, and a parameter that moves with it, has an interval that is longer on its "
        "far side, or open there.",
        "implied": "A covariance without an error may be anything that its variances' upper ends allow.",
    }
    return by_interval(result, notes)


def by_interval(result: FitRecord, notes: dict[str, str]) -> list[str]:
    """The notes on the kinds of interval that the fit shows."""
    return [note for kind, note in notes.items() if any(row.interval == kind for row in result.reported())]


def _likelihood(result: FitRecord) -> str:
    if result.loglik is None:
        return f"The log-likelihood could not be computed. {result.n_free} free parameters."
    noise = f" (Monte Carlo error {number(result.loglik_mc_se, 2)})" if result.loglik_mc_se else ""
    return (
        f"Log-likelihood {result.loglik:.3f}{noise}, AIC {decimals(result.aic, 1)}, BIC {decimals(result.bic, 1)}, "
        f"{result.n_free} free parameters."
    )


def observations(result: FitRecord) -> int:
    """Release 0.1.0 did not store them."""
    return result.n_observations or (result.n_rows if result.spec.group else result.n_units)


def errors_kind(result: FitRecord) -> str:
    if result.n_clusters:
        return f"robust to {result.n_clusters:,} clusters of {result.spec.cluster}"
    return "robust (sandwich)" if result.spec.se == "robust" else "from the Hessian"


def weighting(result: FitRecord) -> list[str]:
    spec = result.spec
    weighted = [f"Weighted by {spec.weights}."] * bool(spec.weights)
    return weighted + [f"Each counted by its frequency in {spec.frequency}."] * bool(spec.frequency)


def _errors(result: FitRecord) -> str:
    ending = "converged" if result.converged else "did not converge"
    method = f"Method {result.method}, seed {result.spec.seed}: {ending} in {result.iterations:,} iterations."
    return " ".join([f"Standard errors: {errors_kind(result)}.", *weighting(result), method])
