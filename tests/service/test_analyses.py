"""The analysis and download routes give what the library gives."""

import io
import json

import docx
import polars as pl
import pytest

import sega
from sega.examples import EXAMPLES
from sega.inference.catalog import ANALYSES
from sega.presentation.shown import shown as as_shown
from sega.result import result_from_dict
from tests.service.harness import expect
from tests.service.samples import QUICK, TRAVEL

FEW = {"draws": 100}
REQUESTS = {
    "tests": ("probit_fit", {"hypothesis": "sigma_identity"}),
    "curves": ("probit_fit", FEW | {"quantity": "probability", "variable": "wait", "of": "bus", "grid": [10, 40]}),
    "elasticities": ("probit_fit", FEW | {"variable": "general_cost", "over": "sample"}),
    "willingness-to-pay": ("probit_fit", FEW | {"price": "general_cost"}),
    "shares": ("probit_fit", FEW | {"remove": ["bus"]}),
    "marginal-effects": ("tobit_fit", FEW | {"variables": ["age"]}),
    "heterogeneity": ("tobit_fit", FEW),
    "functions": ("probit_fit", {"expressions": "wait / general_cost"}),
    "fit-measures": ("tobit_fit", {}),
    "covariance": ("probit_fit", FEW),
    "tastes": ("mixed_fit", FEW),
    "odds-ratios": ("logit_fit", {}),
}


@pytest.fixture
def mixed_fit(server, travel):
    spec = EXAMPLES["travel_mode"].spec | {"model": "mnl", "random": "wait"}
    return server.wait(server.start_fit(travel, spec))


@pytest.fixture
def logit_fit(server, travel):
    return server.wait(server.start_fit(travel, {"model": "binary", "formula": "choice ~ wait", "link": "logit"}))


@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_equals_the_librarys(server, request, name):
    fixture, body = REQUESTS[name]
    fit, analysis = request.getfixturevalue(fixture), ANALYSES[name]
    data = EXAMPLES["travel_mode" if fixture == "probit_fit" else "rand_health"].path
    direct = analysis.run(
        result_from_dict(fit["result"]), body, data if analysis.needs_data(analysis.request.parse(body)) else None
    )
    direct, address = as_shown(direct), f"/fits/{fit['id']}/{name}"
    assert expect(200, server.api.post(address, json=body)) == direct.model_dump(mode="json")
    shown = expect(200, server.api.post(address, json=body, params={"figure": True}))
    assert shown["tables"][0]["rows"] and (shown["figure"] is None) == (direct.figure() is None)
    assert shown["exports"]["latex"] == direct.render("latex")


@pytest.mark.parametrize(
    ("name", "body", "field"),
    [
        ("tests", {"hypothesis": "nothing = 1"}, "hypothesis"),
        ("curves", {"quantity": "probability", "variable": "wait", "grids": [1]}, "grids"),
        ("heterogeneity", {}, None),
    ],
)
def test_a_bad_request_names_its_field(server, probit_fit, name, body, field):
    assert expect(422, server.api.post(f"/fits/{probit_fit['id']}/{name}", json=body))["error"]["field"] == field


def download(server, fit, name, **params):
    response = server.api.get(f"/fits/{fit['id']}/downloads/{name}", params=params)
    assert response.status_code == 200, response.text
    assert response.headers["content-disposition"].endswith(f'{name}"')
    return response.text


def test_downloads(server, probit_fit, tobit_fit, tmp_path):
    for name in ("table.csv", "table.tex", "table.md", "covariance.csv"):
        assert "Intercept[bus]" in download(server, probit_fit, name).replace("\\", "").replace("{", "").replace(
            "}", ""
        )
    (tmp_path / "result.json").write_text(download(server, probit_fit, "result.json"))
    assert sega.load(tmp_path / "result.json").to_dict() == probit_fit["result"]
    groups = pl.read_csv(io.StringIO(download(server, tobit_fit, "group-effects.csv")))
    assert groups.height == tobit_fit["result"]["n_units"]


def test_a_journal_table_equals_the_librarys(server, probit_fit):
    options = {"of": "marginal-effects", "keep": ["income"], "stars": True}
    body = {"fit_ids": [probit_fit["id"]], **options}
    direct = sega.table(result_from_dict(probit_fit["result"]), TRAVEL, **options)
    assert expect(200, server.api.post("/tables", json=body))["exports"]["latex"] == direct.render("latex")
    word = server.api.post("/tables.docx", json={"fit_ids": [probit_fit["id"]] * 2})
    assert docx.Document(io.BytesIO(word.content)).tables[0].cell(0, 2).text == f"(2) {probit_fit['name']}"
    assert expect(422, server.api.post("/tables", json=body | {"digits": -1}))["error"]["field"] == "digits"


def test_a_report_of_chosen_analyses(server, probit_fit):
    address = f"/fits/{probit_fit['id']}/downloads/report.html"
    asked = [{"name": "tests", "request": {"hypothesis": "wait = 1"}}, {"name": "fit-measures"}]
    body = server.api.post(address, json={"analyses": asked}).text.partition("<script>")[0]
    assert "wait = 1" in body and "Hit rate" in body and "Data: travel_mode.csv" in body and "Elasticity" not in body
    for slip in ({"name": "nothing"}, {"name": "tests"}):
        expect(422, server.api.post(address, json={"analyses": [slip]}))


def test_predictions_for_a_new_file(server, probit_fit, tmp_path):
    pl.read_csv(TRAVEL).drop("choice").head(8).write_csv(tmp_path / "new.csv")
    fitted = pl.read_csv(io.StringIO(download(server, probit_fit, "predictions.csv")))
    new = download(server, probit_fit, "predictions.csv", dataset_id=server.upload(tmp_path / "new.csv"))
    new = pl.read_csv(io.StringIO(new))
    assert new.height * 105 == fitted.height
    numbers = pl.selectors.float()
    assert new.select(numbers).to_numpy() == pytest.approx(fitted.head(new.height).select(numbers).to_numpy(), abs=1e-3)


def test_figures_and_snippets(server, probit_fit):
    address = f"/fits/{probit_fit['id']}"
    traces = expect(200, server.api.get(f"{address}/figures/trajectory"))["data"]
    assert {trace["meta"] for trace in traces} == {entry["name"] for entry in probit_fit["result"]["parameters"]}
    assert expect(200, server.api.get(f"{address}/figures/correlation"))["data"][0]["type"] == "heatmap"
    assert len(expect(200, server.api.get(f"{address}/table"))["rows"]) == len(traces)
    snippets = expect(200, server.api.get(f"{address}/reproduce"))
    assert server.url in snippets["curl"] and "travel_mode.csv" in snippets["python"]
    assert "wait" in json.dumps(expect(200, server.api.get(f"{address}/variables"))["variables"])


def test_fits_with_one_name_are_told_apart_in_a_comparison(server, travel, probit_fit):
    simpler = server.wait(server.start_fit(travel, QUICK))
    answer = expect(200, server.api.post("/comparisons", json={"fit_ids": [simpler["id"], probit_fit["id"]]}))
    assert [fit["name"][:3] for fit in answer["fits"]] == ["(1)", "(2)"]
    gain = probit_fit["result"]["loglik"] - simpler["result"]["loglik"]
    assert (answer["tests"][0]["statistic"], answer["tests"][0]["df"]) == (pytest.approx(2 * gain), 5)
