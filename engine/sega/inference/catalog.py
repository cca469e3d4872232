"""Every quantity, listed once for the library, the command line and the REST API."""

from collections.abc import Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, Literal

import numpy as np

from sega.core.errors import SegaError
from sega.core.record import FitRecord
from sega.inference import answers, requests
from sega.inference.presets import presets_for
from sega.inference.variables import variables_of

QUANTITIES = {
    "mnp": ("probability", "elasticity", "semi_elasticity", "marginal_effect"),
    "tobit": ("probability", "mean", "marginal_effect", "elasticity"),
}


@dataclass(frozen=True)
class Analysis:
    summary: str
    request: type[requests.Request]
    answer: type[answers.Answer] | None  # None: a polars frame, with a row for each unit
    functions: Mapping[str, str]  # by model, imported on first use
    data: Literal["never", "for averages", "always"] = "never"
    panel_only: bool = False  # a Tobit needs random effects

    def applies_to(self, result: FitRecord) -> bool:
        return result.model in self.functions and (bool(result.covariance_labels) or not self.panel_only)

    def needs_data(self, request: requests.Request) -> bool:
        return self.data == "always" or (self.data == "for averages" and getattr(request, "over", None) != "means")

    def run(self, result: FitRecord, request: requests.Request | Mapping[str, Any], data: Any = None) -> Any:
        """`data` is anything that `sega.read` takes."""
        if not self.applies_to(result):
            needed = "a multinomial probit" if "tobit" not in self.functions else "a Tobit with a 'group'"
            raise SegaError("not_applicable", f"This is not defined for this fit: it needs {needed}.")
        asked = request if isinstance(request, requests.Request) else self.request.parse(request)
        if self.needs_data(asked) and data is None:
            raise SegaError(
                "data_needed", "A result does not hold its data. Give the fitted data, or new data.", "data"
            )
        if data is not None and not self.needs_data(asked):
            raise SegaError("bad_request", "At the means, no data are used. Remove them, or set 'over'.", "over")
        function = resolve_name(self.functions[result.model])
        with np.errstate(all="ignore"):  # what is not finite is reported as missing
            return function(result, asked) if self.data == "never" else function(result, asked, data)


def _shared(name: str) -> dict[str, str]:
    return dict.fromkeys(QUANTITIES, f"sega.inference.{name}")


def _by_model(name: str, *models: str) -> dict[str, str]:
    packages = {"mnp": "sega.models.choice", "tobit": "sega.models.outcome"}
    return {model: f"{packages[model]}.effects.{name}" for model in models or packages}


ANALYSES = {
    "tests": Analysis(
        "Wald test of a preset, or of typed restrictions.",
        requests.WaldRequest, answers.WaldTest, _shared("wald:wald_test"),
    ),
    "curves": Analysis(
        "A probability, mean, elasticity or marginal effect as one column moves.",
        requests.CurveRequest, answers.Curve, _by_model("curves:curve"),
    ),
    "elasticities": Analysis(
        "Probit: the matrix of own and cross elasticities.",
        requests.ElasticitiesRequest, answers.Elasticities, _by_model("elasticities:elasticities", "mnp"),
        data="for averages",
    ),
    "willingness-to-pay": Analysis(
        "Probit: what each attribute is worth, in units of the price.",
        requests.WillingnessRequest, answers.Effects, _by_model("willingness:willingness_to_pay", "mnp"),
    ),
    "shares": Analysis(
        "Probit: market shares after changing the data or removing alternatives.",
        requests.SharesRequest, answers.Shares, _by_model("shares:shares", "mnp"), data="always",
    ),
    "marginal-effects": Analysis(
        "Average marginal effects, with discrete changes for dummies and categories.",
        requests.MarginalEffectsRequest, answers.Effects, _by_model("marginal:marginal_effects"), data="for averages",
    ),
    "heterogeneity": Analysis(
        "Tobit: a probability, mean or marginal effect against one group-specific coefficient.",
        requests.HeterogeneityRequest, answers.Curve, _by_model("heterogeneity:heterogeneity", "tobit"),
        panel_only=True,
    ),
    "covariance": Analysis(
        "The covariance as standard deviations and correlations.",
        requests.CovarianceRequest, answers.Covariance, _shared("covariance:covariance"),
    ),
}  # fmt: skip

UNIT_TABLES = {
    "predictions": Analysis(
        "Predictions for each case or row of the fitted data or a new file.",
        requests.UnitsRequest, None, _by_model("predictions:predict"), data="always",
    ),
    "group-effects": Analysis(
        "Tobit: each group's posterior mean effects.",
        requests.UnitsRequest, None, _by_model("groups:group_effects", "tobit"), data="always", panel_only=True,
    ),
}  # fmt: skip


def menu(result: FitRecord) -> answers.Menu:
    return answers.Menu(
        analyses=tuple(name for name, analysis in (ANALYSES | UNIT_TABLES).items() if analysis.applies_to(result)),
        quantities=QUANTITIES[result.model],
        variables=tuple(variable.model_dump(mode="json") for variable in variables_of(result)),
        alternatives=result.encoding["alternatives"] if result.model == "mnp" else (),
        random_terms=result.covariance_labels if result.model == "tobit" else (),
        presets=presets_for(result),
    )
