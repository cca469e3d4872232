"""Every quantity, listed once for the library, the command line and the REST API."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from sega.core.errors import SegaError
from sega.core.record import FitRecord, family_of, layout_of
from sega.core.threads import thread_pool
from sega.inference import answers, requests
from sega.inference.covariance import covariance
from sega.inference.functions import functions
from sega.inference.presets import presets_for
from sega.inference.variables import random_terms, variables_of
from sega.inference.wald import wald_test
from sega.spread.choose import in_parts_or_whole


@dataclass(frozen=True)
class Analysis:
    name: str
    summary: str
    request: type[requests.Request]
    answer: type[answers.Answer] | None  # None: a polars frame, with a row for each unit
    data: Literal["never", "for averages", "always"] = "never"
    needs: str = "a choice model"  # for whoever asks it of another fit

    def needs_data(self, request: requests.Request) -> bool:
        return self.data == "always" or (self.data == "for averages" and getattr(request, "over", None) != "means")

    def run(
        self, result: FitRecord, request: requests.Request | Mapping[str, Any], data: Any = None, client: Any = None
    ) -> Any:
        """`data` is anything that `sega.read` takes. With `client`, that cluster averages over a folder."""
        function = _functions(result).get(self.name)
        if function is None:
            raise SegaError("not_applicable", f"This is not defined for this fit: it needs {self.needs}.")
        asked = request if isinstance(request, requests.Request) else self.request.parse(request)
        if self.needs_data(asked) and data is None:
            raise SegaError(
                "data_needed", "A result does not hold its data. Give the fitted data, or new data.", "data"
            )
        if data is not None and not self.needs_data(asked):
            raise SegaError("bad_request", "At the means, no data are used. Remove them, or set 'over'.", "over")
        answer = partial(_quietly, function, result, asked)
        with thread_pool():
            if self.data == "never":
                return answer()
            if self.answer is None:  # a row for each unit, which one table must hold
                return answer(data)
            return in_parts_or_whole(data, client, lambda run: run(answer).first(copy), answer)


def _quietly(function: Callable[..., Any], *arguments: Any) -> Any:
    with np.errstate(all="ignore"):  # what is not finite is reported as missing
        return function(*arguments)


_PANEL = "random effects, by a 'group'"
_FEW = "at most 100 alternatives. With more, ask for 'shares' under a change, such as 'price[label] + 1%'"
_LISTED = (
    Analysis("tests", "Wald test of a preset, or of typed restrictions.", requests.WaldRequest, answers.WaldTest),
    Analysis("functions", "Any function of the parameters, such as a ratio, with its interval.",
             requests.FunctionsRequest, answers.Functions),
    Analysis("fit-measures", "The null log-likelihood, McFadden's R², the hit rate, and observed and predicted shares.",
             requests.MeasuresRequest, answers.FitMeasures, "always"),
    Analysis("curves", "A probability, mean, elasticity or marginal effect as one column moves.",
             requests.CurveRequest, answers.Curve, needs=_FEW),
    Analysis("elasticities", "The matrix of a choice model's own and cross elasticities.",
             requests.ElasticitiesRequest, answers.Elasticities, "for averages", f"a choice model with {_FEW}"),
    Analysis("willingness-to-pay", "What each attribute of a choice is worth, in units of the price.",
             requests.WillingnessRequest, answers.Effects),
    Analysis("tastes", "How each random taste, or willingness to pay, is spread over people.",
             requests.TastesRequest, answers.Distributions, needs="a choice model with 'random'"),
    Analysis("shares", "Market shares after changing the data or removing alternatives.",
             requests.SharesRequest, answers.Shares, "always"),
    Analysis("marginal-effects", "Average marginal effects, with discrete changes for dummies and categories.",
             requests.MarginalEffectsRequest, answers.Effects, "for averages", _FEW),
    Analysis("odds-ratios", "A binary or ordered logit's coefficients as odds ratios.",
             requests.OddsRequest, answers.Effects, needs="a binary or ordered model with link 'logit', and a term"),
    Analysis("heterogeneity", "A probability, mean or marginal effect against one group-specific coefficient.",
             requests.HeterogeneityRequest, answers.Curve, needs=f"an outcome model with {_PANEL}"),
    Analysis("covariance", "The covariance as standard deviations and correlations.",
             requests.CovarianceRequest, answers.Covariance, needs="a model with a covariance"),
    Analysis("predictions", "Predictions for each case or row of the fitted data or a new file.",
             requests.UnitsRequest, None, "always"),
    Analysis("group-effects", "Each group's own effects, given its data.",
             requests.UnitsRequest, None, "always", _PANEL),
)  # fmt: skip
ANALYSES = {analysis.name: analysis for analysis in _LISTED if analysis.answer}
UNIT_TABLES = {analysis.name: analysis for analysis in _LISTED if not analysis.answer}


def _functions(result: FitRecord) -> dict[str, Callable[..., Any]]:
    layout = layout_of(result)
    shared = {"covariance": covariance} if layout.block.labels or layout.has_error_variance else {}
    return {"tests": wald_test, "functions": functions, **shared, **family_of(result).analyses(result)}


def menu(result: FitRecord) -> answers.Menu:
    offered, quantities = _functions(result), family_of(result).quantities
    return answers.Menu(
        analyses=tuple(analysis.name for analysis in _LISTED if analysis.name in offered),
        quantities=tuple(quantities),
        quantity_labels=dict(quantities),
        variables=tuple(variable.model_dump(mode="json") for variable in variables_of(result)),
        alternatives=result.encoding.get("alternatives", ()),
        random_terms=random_terms(result),
        presets=presets_for(result),
    )
