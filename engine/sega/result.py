"""A finished fit, with the methods that ask things of it."""

import json
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from sega.core.errors import SegaError
from sega.core.record import RESULT_FORMAT, FitRecord, Interpreter
from sega.families import FAMILIES
from sega.spec import Spec

if TYPE_CHECKING:
    import polars as pl
    from plotly.graph_objects import Figure

    from sega.presentation import shown


class Result(FitRecord):
    """Estimates, their uncertainty, and what can be derived from them."""

    spec: Spec

    def _family(self) -> Interpreter:
        return FAMILIES[self.spec.model]

    def save(self, path: str | PathLike[str]) -> None:
        Path(path).write_text(self.to_json(), encoding="utf-8")

    # The options of each quantity are the fields of its request, in `sega.inference.requests` and docs/effects.md.
    # `client` is a Dask cluster for `data` that are a folder, as in `sega.fit`.
    # What computes and draws them is imported on first use, which keeps a fit's start-up short.

    def test(self, hypothesis: str) -> "shown.WaldTest":
        """A Wald test of a preset such as `sigma_diagonal`, or of equations such as `a = b; c / d = 2`."""
        return self._ask("tests", {"hypothesis": hypothesis})

    def functions(self, expressions: str, **options: Any) -> "shown.Functions":
        """Functions of the parameters with their intervals, such as `time / cost; total = a + b`. Option: `level`."""
        return self._ask("functions", {"expressions": expressions, **options})

    def fit_measures(self, data: Any, *, client: Any = None) -> "shown.FitMeasures":
        """The null log-likelihood, McFadden's R², the hit rate and shares. For other data, only the last two."""
        return self._ask("fit-measures", {}, data, client)

    def curve(self, quantity: str, variable: str, **options: Any) -> "shown.Curve":
        """`quantity` as the column `variable` moves. Options: `grid`, `at`, and for choices `of`, `alternative`
        and `all_alternatives`.
        """
        return self._ask("curves", {"quantity": quantity, "variable": variable, **options})

    def elasticities(
        self, variable: str, data: Any = None, *, client: Any = None, **options: Any
    ) -> "shown.Elasticities":
        """A choice model's own and cross elasticities: averaged over `data`, or without it at the means."""
        return self._ask("elasticities", {"variable": variable, "over": _over(data), **options}, data, client)

    def marginal_effects(self, data: Any = None, *, client: Any = None, **options: Any) -> "shown.Effects":
        """Averaged over `data`, or without it at the means. Options: `variables`, `at`."""
        return self._ask("marginal-effects", {"over": _over(data), **options}, data, client)

    def willingness_to_pay(self, price: str, **options: Any) -> "shown.Effects":
        """What a choice model's other attributes are worth, in units of the attribute `price`."""
        return self._ask("willingness-to-pay", {"price": price, **options})

    def tastes(self, price: str | None = None, **options: Any) -> "shown.Distributions":
        """How each random taste is spread over people, or with `price` each willingness to pay."""
        return self._ask("tastes", {"price": price, **options})

    def odds_ratios(self) -> "shown.Effects":
        """A binary or ordered logit's coefficients, exponentiated. In a panel they are conditional on the group."""
        return self._ask("odds-ratios", {})

    def shares(self, data: Any, *, client: Any = None, **options: Any) -> "shown.Shares":
        """A choice model's market shares under `changes=["price[bus] + 10%"]` and `remove=["air"]`.

        `price="price"` adds the change in consumer surplus.
        """
        return self._ask("shares", options, data, client)

    def heterogeneity(self, quantity: str = "probability", **options: Any) -> "shown.Curve":
        """An outcome model's `quantity` against the groups' coefficient on the random term `effect`."""
        return self._ask("heterogeneity", {"quantity": quantity, **options})

    def covariance(self, **options: Any) -> "shown.Covariance":
        """Σ or Ω as standard deviations and correlations. The covariance of the estimates is `vcov`."""
        return self._ask("covariance", options)

    def predict(self, data: Any, **options: Any) -> "pl.DataFrame":
        """For each case or row of `data`, which need not hold the outcome. `bands=True` adds bands."""
        return self._ask("predictions", options, data)

    def group_effects(self, data: Any, **options: Any) -> "pl.DataFrame":
        """The posterior mean of a Tobit's random effects, for each group of `data`."""
        return self._ask("group-effects", options, data)

    def render(self, format: str = "text") -> str:
        """The table of estimates as `text`, `markdown`, `latex`, `html` or `csv`."""
        from sega.presentation.exports import render

        return render(self, format)

    def to_frame(self) -> "pl.DataFrame":
        from sega.presentation.exports import estimates_frame

        return estimates_frame(self)

    def trajectory_figure(self) -> "Figure":
        from sega.presentation.figures import trajectory_figure

        return trajectory_figure(self)

    def correlation_figure(self) -> "Figure":
        figure = self.covariance().figure()
        if figure is None:
            raise SegaError("not_applicable", "This fit has no random effects, and so no correlations.")
        return figure

    def report(
        self,
        path: str | PathLike[str],
        data: Any = None,
        title: str | None = None,
        *,
        analyses: "Sequence[shown.Shown] | None" = None,
        data_name: str | None = None,
    ) -> None:
        """Write one self-contained HTML file, with the answers in `analyses`.

        Without them it holds a first reading, averaged over any `data`. `data_name` defaults to that file's name.
        """
        from sega.presentation.report import report_html

        Path(path).write_text(report_html(self, data, title, analyses, data_name), encoding="utf-8", newline="")

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return f"<sega.Result {self.model}: {self.spec.formula}, loglik={self.loglik}, converged={self.converged}>"

    def _repr_html_(self) -> str:
        return self.render("html")

    def _ask(self, name: str, request: Mapping[str, Any], data: Any = None, client: Any = None) -> Any:
        from sega.inference.catalog import ANALYSES, UNIT_TABLES
        from sega.presentation.shown import shown

        return shown((ANALYSES | UNIT_TABLES)[name].run(self, request, data, client))


def compare(fits: Mapping[str, Result] | Sequence[Result]) -> "shown.Comparison":
    """Compare fits of one data set. A mapping gives them names."""
    from sega.inference import comparison
    from sega.presentation import shown

    return shown.Comparison(**dict(comparison.compare(fits)))


def table(
    fits: Result | Mapping[str, Result] | Sequence[Result], data: Any = None, **options: Any
) -> "shown.JournalTable":
    """A journal's table of one or several fits, whose `save` writes LaTeX, Word or HTML. A mapping names the columns.

    Options: `of="marginal-effects"` (averaged over `data`, or without it at the means), `stars`, `star_levels`,
    `keep`, `drop`, `labels`, `digits`, `statistics` and `title`.
    """
    from sega.files.reader import read
    from sega.presentation import journal, shown

    listed = [fits] if isinstance(fits, Result) else list(fits.values() if isinstance(fits, Mapping) else fits)
    if not all(isinstance(fit, Result) for fit in listed):
        raise SegaError("bad_request", "A table is made of results. Give what sega.fit or sega.load returned.")
    request = journal.TableRequest.parse(({"names": list(fits)} if isinstance(fits, Mapping) else {}) | options)
    rows = read(data) if data is not None and request.uses_data else None
    return shown.JournalTable(**dict(journal.journal_table(listed, request, [rows] * len(listed))))


def _over(data: Any) -> str:
    return "means" if data is None else "sample"


def result_from_dict(stored: Any) -> Result:
    version = stored.get("format") if isinstance(stored, dict) else None
    if isinstance(version, int) and version > RESULT_FORMAT:
        raise SegaError("newer_format", f"This result has format {version}, from a newer SEGA. Upgrade to open it.")
    try:
        return Result.model_validate(stored)
    except ValidationError:
        raise SegaError("not_a_result", "This is not a SEGA result. Give a file that a fit saved.") from None


def load(path: str | PathLike[str]) -> Result:
    """Open a result written by `Result.save` or `sega fit --json`."""
    try:
        stored = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise SegaError("not_a_result", f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except ValueError:
        stored = None
    return result_from_dict(stored)
