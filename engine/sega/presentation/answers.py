"""Each kind of answer, laid out as tables."""

from collections.abc import Iterable, Sequence
from functools import singledispatch

from sega.inference import answers
from sega.inference.answers import Answer, Interval
from sega.presentation.estimates import flagged
from sega.presentation.table import Table, decimals, number, p_value

Row = Sequence[str]


@singledispatch
def tables_of(answer: Answer) -> list[Table]:
    raise TypeError(f"{type(answer).__name__} has no tables")


def _table(answer: Answer, columns: Row, rows: Iterable[Row], n_labels: int = 1, first_note: str = "") -> Table:
    return Table(
        title=flagged(answer.title, answer.warnings),
        columns=tuple(columns),
        rows=tuple(map(tuple, rows)),
        n_labels=n_labels,
        notes=tuple(filter(None, (first_note, *answer.notes))),
    )


def _ends(level: float) -> list[str]:
    return [f"{level * 100:g}% lower", f"{level * 100:g}% upper"]


def _cells(interval: Interval) -> list[str]:
    return [number(value) for value in (interval.estimate, interval.se, interval.lower, interval.upper)]


def _bracketed(lower: float | None, upper: float | None) -> str:
    return "" if lower is None or upper is None else f"[{number(lower, 3)}, {number(upper, 3)}]"


@tables_of.register
def _wald(test: answers.WaldTest) -> list[Table]:
    columns = ["χ² statistic", "df", "p", *(f"Critical {level}" for level in test.critical_values)]
    statistic = decimals(test.statistic, 3) if test.statistic < 1e9 else number(test.statistic)
    row = [statistic, str(test.df), p_value(test.p_value), *(decimals(x, 3) for x in test.critical_values.values())]
    return [_table(test, columns, [row], 0, test.conclusion)]


@tables_of.register
def _functions(answer: answers.Functions) -> list[Table]:
    rows = ([row.name, *_cells(row), decimals(row.z, 2), p_value(row.p_value)] for row in answer.values)
    return [_table(answer, ["Function", "Estimate", "Std. error", *_ends(answer.level), "z", "p"], rows)]


@tables_of.register
def _measures(answer: answers.FitMeasures) -> list[Table]:
    values = {
        "Log-likelihood": answer.loglik,
        "Null log-likelihood": answer.null_loglik,
        "Log-likelihood at equal shares": answer.equal_shares_loglik,
        "McFadden's R²": answer.mcfadden_r2,
        "Adjusted McFadden's R²": answer.adjusted_r2,
        "Hit rate": answer.hit_rate,
        "Share of the commonest outcome": answer.commonest_share,
    }
    rows = [(name, decimals(value, 3)) for name, value in values.items() if value is not None]
    shares = Table(
        title="Observed and predicted shares",
        columns=("Outcome", "Observed", "Predicted"),
        rows=tuple((share.label, number(share.observed), number(share.predicted)) for share in answer.shares),
    )
    return [_table(answer, ["Measure", "Value"], rows), *[shares] * bool(shares.rows)]


@tables_of.register
def _curve(curve: answers.Curve) -> list[Table]:
    several = bool(curve.others)
    rows = (
        [*[line.label] * several, x if isinstance(x, str) else f"{x:.6g}", *map(number, values)]
        for line in curve.lines()
        for x, *values in zip(curve.x, line.estimate, line.lower, line.upper, strict=True)
    )
    return [_table(curve, [*["Of"] * several, curve.x_label, "Estimate", *_ends(curve.level)], rows, 1 + several)]


@tables_of.register
def _elasticities(matrix: answers.Elasticities) -> list[Table]:
    rows = []
    for label, estimates, lower, upper in zip(matrix.of, matrix.estimate, matrix.lower, matrix.upper, strict=True):
        rows.append([label, *map(number, estimates)])
        if any(bands := list(map(_bracketed, lower, upper))):
            rows.append(["", *bands])
    return [_table(matrix, ["Probability of", *matrix.moved], rows)]


@tables_of.register
def _effects(answer: answers.Effects) -> list[Table]:
    headings = {"variable": "Variable", "alternative": "Of", "change": "Change", "of": "On", "statistic": "Statistic"}
    shown = [key for key in headings if key == "variable" or any(getattr(row, key) for row in answer.effects)]
    rows = ([*(getattr(row, key) or "" for key in shown), *_cells(row)] for row in answer.effects)
    columns = [*(headings[key] for key in shown), "Estimate", "Std. error", *_ends(answer.level)]
    return [_table(answer, columns, rows, len(shown))]


@tables_of.register
def _shares(answer: answers.Shares) -> list[Table]:
    rows = []
    for share in answer.shares:
        parts = (share.baseline, share.scenario, share.change)
        rows.append([share.alternative, *(number(part.estimate) for part in parts)])
        if any(bands := [_bracketed(part.lower, part.upper) for part in parts]):
            rows.append(["", *bands])
    if (surplus := answer.surplus) is not None:
        rows.append(["Consumer surplus", "", "", number(surplus.estimate)])
        rows += [["", "", "", band] for band in filter(None, [_bracketed(surplus.lower, surplus.upper)])]
    return [_table(answer, ["Alternative", "Baseline", "Scenario", "Change"], rows)]


@tables_of.register
def _distributions(answer: answers.Distributions) -> list[Table]:
    rows = (
        [own.label, name.replace("_", " "), *_cells(interval)]
        for own in answer.distributions
        for name, interval in own.statistics.items()
    )
    return [_table(answer, ["Taste", "Statistic", "Estimate", "Std. error", *_ends(answer.level)], rows, 2)]


@tables_of.register
def _covariance(answer: answers.Covariance) -> list[Table]:
    rows = ([moment.name, *_cells(moment)] for moment in answer.moments)
    return [_table(answer, ["Quantity", "Estimate", "Std. error", *_ends(answer.level)], rows)]


@tables_of.register
def _comparison(answer: answers.Comparison) -> list[Table]:
    rows = []
    for parameter in answer.parameters:
        rows.append([parameter.name, *("" if value is None else number(value) for value in parameter.estimates)])
        if any(errors := ["" if value is None else f"({number(value)})" for value in parameter.se]):
            rows.append(["", *errors])
    facts = [
        {
            "Covariance": fit.covariance,
            "Cases, groups or rows": f"{fit.n_units:,}",
            "Free parameters": str(fit.n_free),
            "Log-likelihood": decimals(fit.loglik, 3),
            "Its Monte Carlo error": number(fit.loglik_mc_se, 2),
            "AIC": decimals(fit.aic, 1),
            "BIC": decimals(fit.bic, 1),
            "Converged": "yes" if fit.converged else "NO",
        }
        for fit in answer.fits
    ]
    rows += [[fact, *(column[fact] for column in facts)] for fact in facts[0]]
    notes = ("Standard errors are in parentheses.", *(f"{fit.name}: {fit.formula}" for fit in answer.fits))
    estimates = _table(answer, ["Parameter", *(fit.name for fit in answer.fits)], rows)
    # Pairs grow with the square of the fits, and among many variants most are not nested.
    listed = [test for test in answer.tests if test.valid or len(answer.fits) <= 3]
    untested = len(answer.tests) - len(listed)
    rest = [f"{untested} of the pairs have no valid test. Compare two fits alone to read why."] * bool(untested)
    tests = Table(
        title="Likelihood-ratio tests",
        columns=("Restricted", "General", "Statistic", "MC error", "df", "p"),
        rows=tuple(
            (
                test.restricted,
                test.general,
                decimals(test.statistic, 2),
                decimals(test.mc_se, 2),
                decimals(test.df, 0),
                p_value(test.p_value),
            )
            for test in listed
        ),
        n_labels=2,
        notes=(*(test.conclusion for test in listed), *rest, *answer.notes),
    )
    return [estimates.model_copy(update={"notes": notes}), tests]
