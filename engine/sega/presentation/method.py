"""A paragraph on how a fit was made, for a paper's section on methods."""

from sega.core.record import FitRecord
from sega.core.wording import quoted
from sega.presentation.estimates import by_interval, errors_kind, model_name, observations
from sega.presentation.table import number

PAPER = (
    "Frazier, Loaiza-Maya and Nibbering, “Scalable likelihood-based inference for limited dependent variable models”"
)
_ASCENT = f"maximum likelihood, with stochastically estimated gradient ascent ({PAPER})"
_METHODS = {
    "sega": (_ASCENT, "Each step used an unbiased estimate of the score, from a latent state of randomly shifted "
             "lattice points, where that paper uses Gibbs sampling. The estimates average the last iterates."),
    "sega-paper": (_ASCENT, "As published, latent variables were drawn by Gibbs sampling, steps were set by ADADELTA, "
                   "and the estimates average the iterates after a burn-in."),
    "sml": ("simulated maximum likelihood", "Probabilities came from the GHK simulator, with fixed draws."),
    "mss": ("the method of simulated scores", "Scores came from Gibbs sampling, with fixed draws."),
    "exact": ("maximum likelihood", "Probabilities were evaluated without simulation."),
    "quadrature": ("maximum likelihood", "Random effects were integrated out by Gauss–Hermite quadrature."),
}  # fmt: skip
_CLOSED_FORM = ("maximum likelihood", "The likelihood needed no simulation.")
_INTERVALS = {
    "one_step": "Standard errors, intervals and tests are those of the estimates after one unconstrained Newton step "
    "(Ketz, 2018).",
    "profile": "Where the likelihood is nearly flat, intervals are from the profile likelihood.",
    "reciprocal": "Intervals for a weakly determined variance, and for the parameters that move with it, take the "
    "reciprocal of its standard deviation as normal.",
    "implied": "A covariance that the data do not determine is bounded by the upper ends of its variances' intervals.",
}


def method_paragraph(result: FitRecord) -> str:
    spec, title = result.spec, model_name(result)
    noise = max(((row.mc_se or 0) / row.se for row in result.parameters if row.se), default=0)
    is_simulated = any(row.mc_se for row in result.parameters) or bool(result.loglik_mc_se)
    is_exact = result.method == "sega" and result.converged and not is_simulated
    estimator, how = _CLOSED_FORM if is_exact else _METHODS[result.method]
    groups = f" in {result.n_units:,} groups ({spec.group})" * bool(spec.group)
    model = title[0].lower() + title[1:]
    credit = "" if PAPER in estimator else f", which follows {PAPER}"
    sentences = [
        f"We estimated {'an' if model[0] in 'aeiou' else 'a'} {model} model on {observations(result):,} observations"
        f"{groups} by {estimator}, in the software SEGA {result.version}{credit}.",
        f"The sample was restricted to {spec.where}." * bool(spec.where),
        f"We removed {quoted(spec.exclude_alternatives or ())} from the choice sets, and dropped those choices."
        * bool(spec.exclude_alternatives),
        f"Observations were weighted by {spec.weights}." * bool(spec.weights),
        f"Each record was counted as often as {spec.frequency} says." * bool(spec.frequency),
        how,
        f"With seed {spec.seed}, the largest Monte Carlo error was {number(100 * noise, 2)}% of its standard error."
        * bool(noise),
        f"Standard errors are {errors_kind(result)}." * (result.vcov is not None),
        "The estimated covariance lies on the boundary of its range."
        * any(warning.code == "boundary" for warning in result.warnings),
        *by_interval(result, _INTERVALS),
        "THE FIT DID NOT CONVERGE, AND SHOULD NOT BE REPORTED." * (not result.converged),
    ]
    return " ".join(filter(None, sentences))
