"""The tables of docs/validation.md, from whatever fits the studies' files hold. The paper's figures go in brackets."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import fmean, median

import reproduce_plan as plan

from sega.experiments.journal import Journal
from sega.experiments.study import Job, Study
from sega.experiments.summary import MethodSummary, summarise
from sega.presentation.table import MISSING, decimals, number

Rows = Iterator[Sequence[str]]  # the header first
COUNTS = ("Replications", "Not converged", "Boundary")


class Results:
    def __init__(self, folder: Path) -> None:
        self._journals = {
            study: Journal.read(path)
            for study in {study for study, _, _ in plan.PLAN}
            if (path := folder / plan.file_name(study)).exists()
        }

    def of(self, study: Study, method: str) -> MethodSummary | None:
        if study not in self._journals:
            return None
        found = summarise(self._journals[study], [method], 10**6).methods[0]
        return found if found.parameters else None

    def gap(self, study: Study, method: str) -> float | None:
        """From `sega` on the same data, in its standard errors: the worst parameter's, as a median over data sets."""
        records, gaps = self._journals[study].records, []
        for job, record in records.items():
            default = records.get(Job(job.replication, "sega"))
            if job.method == method != "sega" and default and record.estimates and any(default.se):
                triples = zip(record.estimates, default.estimates, default.se, strict=True)
                gaps.append(max(abs(value - other) / se for value, other, se in triples if se))
        return median(gaps) if gaps else None


def rewrite(page: str, folder: Path) -> str:
    """Fill each `<!-- table: NAME -->` … `<!-- end -->` of the page."""
    results = Results(folder)

    def fill(match: re.Match[str]) -> str:
        header, *rows = TABLES[match[1]](results)
        lines = [header, ["---"] * len(header), *([*row, *[MISSING] * (len(header) - len(row))] for row in rows)]
        return "\n".join(
            [f"<!-- table: {match[1]} -->", *(f"| {' | '.join(line)} |" for line in lines), "<!-- end -->"]
        )

    return re.sub(r"<!-- table: ([\w-]+) -->.*?<!-- end -->", fill, page, flags=re.DOTALL)


def coverage(results: Results) -> Rows:
    yield ("Design", "n", *COUNTS, "β₁", "β₂", "Price", "Σ₁₂", "Σ₂₂")
    for (design, size), paper in plan.PAPER_COVERAGE.items():
        found = results.of(Study.of(design, size), "sega")
        rates = {parameter.name: parameter.coverage for parameter in found.parameters} if found else {}
        cells = (_beside(rates.get(name), 3, rate, 2) for name, rate in zip(plan.COVERAGE_NAMES, paper, strict=True))
        yield (design, f"{size:,}", *_counts(found), *cells)


def wide_coverage(results: Results) -> Rows:
    yield ("Design", "n", *COUNTS, "Fewest intervals", "Least", "Median", "Most")
    for (design, size), paper in plan.PAPER_WIDE_COVERAGE.items():
        found = results.of(Study.of(design, size), "sega")
        fewest = f"{min(parameter.n_intervals for parameter in found.parameters):,}" if found else MISSING
        rates = _over_parameters(found, (min, median, max))
        yield (design, f"{size:,}", *_counts(found), fewest, *map(_beside, rates, [2] * 3, paper))


def probit_accuracy(results: Results) -> Rows:
    yield ("Design", "n", "Method", *COUNTS, "Abs. bias", "Its floor", "RMSE", "RMSE of β", "Gap to `sega`", "CPU s")
    for (design, size), paper in plan.PAPER_PROBIT.items():
        study = Study.of(design, size)
        for method in ("sega", plan.AS_PUBLISHED, *list(paper)[1:]):
            bias, rmse, minutes = paper.get(method, paper["sega"])
            found = results.of(study, method)
            yield (
                design, f"{size:,}", _label(method), *_counts(found),
                _beside(found.absolute_bias if found else None, 3, bias), decimals(_bias_floor(found), 3),
                _beside(found.rmse if found else None, 3, rmse), decimals(_coefficient_rmse(found), 3),
                number(results.gap(study, method) if found else None, 2),
                f"{number(found.seconds if found else None, 2)} ({number(60 * minutes, 2)})",
            )  # fmt: skip


def tobit_accuracy(results: Results) -> Rows:
    coverages = ("Coverage: least", "Median", "Mean", "Most")
    accuracy = ("Abs. bias", "Its floor", "RMSE", "Gap to `sega`")
    yield ("Design", "Groups", "Method", *COUNTS, *accuracy, *coverages, "CPU s")
    for (design, size), (bias, rmse, *paper) in plan.PAPER_TOBIT.items():
        study = Study.of(design, size)
        for method in ("sega", plan.POINT_ESTIMATE_ONLY):
            found = results.of(study, method)
            yield (
                design, f"{size:,}", _label(method), *_counts(found),
                _beside(found.absolute_bias if found else None, 4, bias), decimals(_bias_floor(found), 4),
                _beside(found.rmse if found else None, 4, rmse),
                number(results.gap(study, method) if found else None, 2),
                *map(_beside, _over_parameters(found, (min, median, fmean, max)), [3] * 4, paper),
                number(found.seconds if found else None, 2),
            )  # fmt: skip


def noise(results: Results) -> Rows:
    yield ("Design", "Method", *COUNTS[:2], "Mean less `sml`'s", "SD", "Reported `mc_se`", "CPU s")
    for study in plan.NOISE:
        reference = results.of(study, "sml")
        for method in ("sml", "sega", plan.POINT_ESTIMATE_ONLY, *plan.MSS[10], *plan.MSS[100]):
            found = results.of(study, method)
            cells = []
            if found and reference:
                price = found.parameters[0]
                sizes = (price.bias - reference.parameters[0].bias, price.sd, price.mc_se)
                cells = [*(decimals(size, 5) for size in sizes), number(found.seconds, 2)]
            yield (study.design, _label(method), *_counts(found)[:2], *cells)


TABLES: dict[str, Callable[[Results], Rows]] = {
    "coverage": coverage,
    "wide-coverage": wide_coverage,
    "probit": probit_accuracy,
    "tobit": tobit_accuracy,
    "noise": noise,
}


def _label(method: str) -> str:
    if settings := re.fullmatch(r"mss:draws=(\d+),gibbs_steps=(\d+)", method):
        return f"`mss`, R = {settings[1]}, G = {settings[2]}"
    return f"`{method.partition(':')[0]}`"


def _counts(found: MethodSummary | None) -> list[str]:
    if found is None:
        return ["not run", MISSING, MISSING]
    refused = f", {found.n_refused} refused" if found.n_refused else ""
    return [f"{found.replications:,}{refused}", f"{found.n_not_converged:,}", f"{found.n_boundary:,}"]


def _beside(ours: float | None, places: int, paper: float, paper_places: int | None = None) -> str:
    return f"{decimals(ours, places)} ({decimals(paper, paper_places or places)})"


def _over_parameters(
    found: MethodSummary | None, statistics: Sequence[Callable[[list[float]], float]]
) -> list[float | None]:
    return [statistic(found.coverages) if found and found.coverages else None for statistic in statistics]


def _coefficient_rmse(found: MethodSummary | None) -> float | None:
    return fmean(row.rmse for row in found.parameters if not row.name.startswith("Sigma[")) if found else None


def _bias_floor(found: MethodSummary | None) -> float | None:
    """The absolute bias that an unbiased estimator is expected to show over this many replications."""
    if found is None or found.replications - found.n_refused < 2:
        return None
    spread = fmean(parameter.sd or 0.0 for parameter in found.parameters)
    return spread * math.sqrt(2 / math.pi / (found.replications - found.n_refused))
