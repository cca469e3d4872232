"""Bias, RMSE, coverage and time by method. No fit is left out for failing to converge: such fits are counted."""

from collections.abc import Sequence
from statistics import fmean, median

import numpy as np
from pydantic import BaseModel

from sega.core.intervals import NORMAL_975
from sega.experiments.journal import Journal
from sega.experiments.study import Record, Study
from sega.presentation.table import Table, decimals, number


class ParameterSummary(BaseModel):
    name: str
    truth: float
    bias: float
    rmse: float
    sd: float | None
    mean_se: float | None
    mc_se: float | None  # the root mean square of those reported
    coverage: float | None  # of the 95% intervals, among the fits that gave one
    n_intervals: int


class MethodSummary(BaseModel):
    method: str
    replications: int
    n_refused: int  # data sets that could not be fitted; every other replication enters the bias and the RMSE
    n_not_converged: int
    n_boundary: int
    absolute_bias: float | None  # as the paper's: a mean over parameters
    rmse: float | None
    seconds: float | None  # the median, which leaves out the loading of kernels
    parameters: list[ParameterSummary]

    @property
    def coverages(self) -> list[float]:
        return [parameter.coverage for parameter in self.parameters if parameter.coverage is not None]


class Summary(BaseModel):
    study: Study
    methods: list[MethodSummary]

    def tables(self) -> list[Table]:
        study = self.study
        title = f"{study.design}, n = {study.size:,}, simulated" + (", one data set" if study.same_data else "")
        columns = ("Method", "Replications", "Refused", "Not converged", "Boundary", "Abs. bias", "RMSE", "Coverage")
        note = (
            "Bias and RMSE are means over parameters, and take in every fit, converged or not. Coverage is the range, "
            "over parameters, for 95% intervals, among the fits that gave one. CPU s is the median per fit on "
            "one thread."
        )
        overview = Table(title=title, columns=(*columns, "CPU s"), rows=tuple(map(_row, self.methods)), notes=(note,))
        return [overview, *(_by_parameter(method) for method in self.methods if method.parameters)]


def summarise(journal: Journal, methods: Sequence[str], replications: int) -> Summary:
    """Of the first `replications`, as far as the journal holds them."""
    records = [record for job, record in sorted(journal.records.items()) if job.replication < replications]
    summaries = [
        _summarise_method(method, [record for record in records if record.method == method], journal.header.truth)
        for method in dict.fromkeys(methods)
    ]
    return Summary(study=journal.header.study, methods=summaries)


def _summarise_method(method: str, records: list[Record], truth: dict[str, float]) -> MethodSummary:
    fits = [record for record in records if record.error is None]
    parameters = [_summarise_parameter(fits, index, *item) for index, item in enumerate(truth.items())] if fits else []
    return MethodSummary(
        method=method,
        replications=len(records),
        n_refused=len(records) - len(fits),
        n_not_converged=sum(not fit.converged for fit in fits),
        n_boundary=sum("boundary" in fit.warnings for fit in fits),
        absolute_bias=fmean(abs(parameter.bias) for parameter in parameters) if fits else None,
        rmse=fmean(parameter.rmse for parameter in parameters) if fits else None,
        seconds=median(fit.seconds for fit in fits) if fits else None,
        parameters=parameters,
    )


def _summarise_parameter(fits: list[Record], index: int, name: str, truth: float) -> ParameterSummary:
    errors = np.array([fit.estimates[index] for fit in fits]) - truth
    se, mc_se = np.array([(fit.se[index], fit.mc_se[index]) for fit in fits], float).T
    given, mc_se = np.isfinite(se), mc_se[np.isfinite(mc_se)]
    by_errors = np.where(given, np.abs(errors) <= NORMAL_975 * se, np.nan)
    covered = np.array([fit.covered[index] if fit.covered else by_errors[at] for at, fit in enumerate(fits)], float)
    covered = covered[np.isfinite(covered)]
    return ParameterSummary(
        name=name,
        truth=truth,
        bias=errors.mean(),
        rmse=np.sqrt(np.mean(errors**2)),
        sd=errors.std(ddof=1) if len(fits) > 1 else None,
        mean_se=se[given].mean() if given.any() else None,
        mc_se=np.sqrt(np.mean(mc_se**2)) if len(mc_se) else None,
        coverage=covered.mean() if len(covered) else None,
        n_intervals=len(covered),
    )


def _row(method: MethodSummary) -> tuple[str, ...]:
    counts = (method.replications, method.n_refused, method.n_not_converged, method.n_boundary)
    coverage = f"{min(method.coverages):.3f}–{max(method.coverages):.3f}" if method.coverages else decimals(None, 3)
    accuracy = (decimals(method.absolute_bias, 4), decimals(method.rmse, 4))
    return (method.method, *(f"{count:,}" for count in counts), *accuracy, coverage, number(method.seconds, 3))


def _by_parameter(method: MethodSummary) -> Table:
    rows = tuple(
        (
            row.name,
            *(decimals(value, 4) for value in (row.truth, row.bias, row.rmse, row.sd, row.mean_se, row.mc_se)),
            decimals(row.coverage, 3),
            f"{row.n_intervals:,}",
        )
        for row in method.parameters
    )
    title = f"{method.method}: {method.replications:,} replications, {method.n_not_converged:,} not converged"
    columns = ("Parameter", "Truth", "Bias", "RMSE", "SD", "Mean SE", "MC SE", "Coverage", "Intervals")
    return Table(title=title, columns=columns, rows=rows)
