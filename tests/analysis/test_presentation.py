import ast
import csv
import html
import io
import json
import shlex
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import sega
from sega.presentation import exports, figures
from sega.presentation.method import method_paragraph
from sega.presentation.report import report_html
from sega.presentation.reproduce import snippets
from tests.analysis.samples import at_boundary, probit_data, probit_fit, tobit_data, tobit_fit, unconverged

AWKWARD = ["=1+1", "<b>x</b><script>", "a_b & 5% | $c$", "%{x}'\"\\"]


@cache
def awkward_data():
    data = probit_data().head(300).with_row_index("id")
    return pl.concat(
        data.select("id", alt=pl.lit(label), time=f"time_{brand}", y=pl.col("choice") == brand)
        for brand, label in zip("abcd", AWKWARD, strict=True)
    )


@cache
def awkward_fit():
    spec = {"model": "mnp", "formula": "y ~ time", "case": "id", "alternative": "alt", "covariance": "iid"}
    return sega.fit(awkward_data(), spec | {"alternatives": AWKWARD})


def test_csv_keeps_every_digit():
    rows = list(csv.DictReader(io.StringIO(probit_fit().render("csv"))))
    assert [(row["name"], float(row["estimate"]), float(row["se"])) for row in rows] == [
        (row.name, row.estimate, row.se) for row in probit_fit().parameters
    ]
    matrix = pl.read_csv(io.StringIO(exports.vcov_csv(probit_fit()))).drop("parameter")
    assert np.array_equal(matrix, probit_fit().vcov)


def test_withheld_errors_are_blank_in_the_covariance_file():
    matrix = pl.read_csv(io.StringIO(exports.vcov_csv(at_boundary(tobit_fit()))))
    assert matrix["sigma2"].null_count() == 3 and matrix["Omega[x,x]"].is_null().all()
    assert set(matrix["warnings"]) == {"boundary"}


@pytest.mark.parametrize("format", exports.FORMATS)
def test_every_format_says_when_a_fit_did_not_converge(format):
    good, bad = probit_fit().render(format), unconverged(probit_fit()).render(format)
    words = ["not_converged"] if format == "csv" else ["NOT CONVERGED", "The ascent stopped short"]
    assert all(word in bad and word not in good for word in words)
    digits = repr(abs(probit_fit()["deal"].upper))[:8] if format == "csv" else f"{probit_fit()['deal'].z:.2f}"
    assert digits in good and digits not in bad


def test_printing_and_notebooks_show_the_table():
    assert "Sigma[d,d]" in str(probit_fit()) and len(repr(probit_fit())) < 200
    assert "<table>" in probit_fit()._repr_html_() and "<table>" in probit_fit().covariance()._repr_html_()


def test_labels_stay_text_in_tables():
    answer = awkward_fit().elasticities("time", draws=100)
    assert "<b>" not in answer.render("html") and html.escape(AWKWARD[1]) in answer.render("html")
    assert r"a\_b \& 5\% \textbar{} \$c\$" in answer.render("latex")
    assert r"a\_b \& 5% \| \$c\$" in answer.render("markdown") and r"\<b\>" in answer.render("markdown")
    assert [row["of"] for row in csv.DictReader(io.StringIO(answer.render("csv")))][::4] == ["'=1+1", *AWKWARD[1:]]
    assert exports.frame_csv(pl.DataFrame({"@x": ["-3", "-3+3", None]})) == "'@x\n-3\n'-3+3\n\n"


def test_labels_stay_text_in_figures():
    result = awkward_fit()
    for figure in [
        result.correlation_figure(),
        result.elasticities("time", draws=100).figure(),
        result.curve("probability", "time", of=AWKWARD[1], draws=100).figure(),
        result.shares(awkward_data(), remove=AWKWARD[1:2], draws=100).figure(),
        result.trajectory_figure().update_traces(meta=None),
    ]:
        text = json.dumps(figures.figure_json(figure))
        assert "&lt;b&gt;" in text and "<b>" not in text and "$c$" not in text and "bdata" not in text


def test_a_curves_figure_holds_its_band():
    curve = tobit_fit().curve("mean", "x", grid=[1, -1, 0])
    lower, upper, line = curve.figure().data
    assert line.x == (-1, 0, 1) and upper.fill == "tonexty"
    assert (lower.y[-1], line.y[-1], upper.y[-1]) == (curve.lower[0], curve.estimate[0], curve.upper[0])


def test_trajectories_mark_the_averaging_window_and_split_many_parameters():
    result = probit_fit()
    figure = result.trajectory_figure()
    assert [trace.meta for trace in figure.data] == [row.name for row in result.parameters]
    assert figure.data[0].y == tuple(row[0] for row in result.trajectory.values)
    [window] = figure.layout.shapes
    assert (window.name, window.x0) == ("averaging", result.trajectory.averaging_from)

    entries = [f"Omega[{row},{column}]" for row in "abcdefghi" for column in "abcdefghi" if row <= column]
    many = figures.live_trajectory_figure(["x", "z", *(f"C(week)[T.{week}]" for week in range(61)), "sigma2", *entries])
    panels = [heading.text for heading in many.layout.annotations]
    assert panels == ["Other coefficients (2)", "C(week) (61)", "Variances (10)", "Covariances (36)"]
    assert len({trace.yaxis for trace in many.data}) == 4 and not many.layout.showlegend


def test_the_report_is_self_contained_and_escapes_labels():
    page = report_html(awkward_fit(), awkward_data(), title="<i>mine</i>")
    body = page[: page.index("<script>")]
    assert all(f"<h2>{name}</h2>" in body for name in ("Estimates", "Covariance", "Effects", "Curves", "Convergence"))
    assert "<b>" not in body and "<i>" not in body and "Averaged over 300 cases" in body
    assert "http" not in body.replace("http-equiv", "") and "default-src 'none'" in body and "plotly.js" in page


def test_a_report_holds_the_analyses_that_were_run_and_says_how_the_fit_was_made():
    result = tobit_fit()
    answers = [result.functions("ratio = x / age"), result.curve("mean", "age", draws=100)]
    body = report_html(result, Path("folder/<mine>.csv"), analyses=answers).partition("<script>")[0]
    assert "Data: &lt;mine&gt;.csv" in body and str(date.today().year) in body and "folder" not in body
    assert ">ratio<" in body and "against age" in body and "Marginal effect" not in body
    assert "random-effects Tobit model on 1,800 observations in 300 groups (person)" in body and "Loaiza-Maya" in body
    assert "Monte Carlo" in method_paragraph(result)
    pooled = method_paragraph(tobit_fit(group=None, random=None))
    assert "no simulation" in pooled and "gradient" not in pooled and "Loaiza-Maya" in pooled


def test_the_report_speaks_only_of_what_the_fit_did():
    counted = sega.fit(tobit_data(), {"model": "tobit", "formula": "y ~ x", "frequency": "site"})
    exact, averaged = (report_html(fit, analyses=[]).partition("<script>")[0] for fit in (counted, tobit_fit()))
    assert "shaded" in averaged and "shaded" not in exact
    assert "as often as site says" in exact and "Newton" not in averaged
    stepped = tuple(row.model_copy(update={"interval": "one_step"}) for row in counted.parameters)
    assert "one unconstrained Newton step" in method_paragraph(counted.model_copy(update={"parameters": stepped}))


def test_the_report_of_a_failed_fit_gives_no_test():
    body = report_html(unconverged(tobit_fit())).partition("<script>")[0]
    assert "<h1>Random-effects Tobit (NOT CONVERGED)</h1>" in body and "no test on it holds" in body
    assert "SHOULD NOT BE REPORTED" in body


def test_snippets_quote_every_word():
    spec = awkward_fit().spec.model_copy(update={"formula": "y ~ `$(it's)`"})
    calls = snippets(spec, "my 'file'.csv", {"delimiter": ";", "sheet": None, "missing": ["-99"]})
    _, read, given, *_ = ast.parse(calls["python"]).body
    assert ast.literal_eval(given.value) == spec.to_dict() and read.value.args[0].value == "my 'file'.csv"
    words = shlex.split(calls["cli"].replace("\\\n", ""))
    flags = dict(zip(words[3::2], words[4::2], strict=True))
    assert (words[2], flags["--formula"], flags["--delimiter"]) == ("my 'file'.csv", spec.formula, ";")
    assert json.loads(flags["--alternatives"]) == AWKWARD and "--sheet" not in flags
