"""A multinomial probit from upload to report, through the real worker and broker."""

import csv

import pytest
from playwright.sync_api import expect

import sega
from tests.browser.actions import (
    TRAVEL,
    assert_accessible,
    control,
    download,
    fit_to_table,
    number,
    open_tab,
    picker,
    press,
    settled,
    table_rows,
    traces,
    upload,
)


def test_from_upload_to_report(page, server):
    state_the_model(page)
    result = sega.fit(TRAVEL.path, server.fit(fit_to_table(page))["spec"])
    read_the_estimates(page, result)
    read_the_covariance(page, result)
    draw_curves(page)
    read_the_effects(page, result)
    ask_what_if(page)
    run_tests(page, result)
    take_the_files(page, result)


def state_the_model(page):
    upload(page, TRAVEL.path)
    expect(page.get_by_role("columnheader", name="mode text none missing")).to_be_visible()
    expect(page.get_by_role("radio", name="Long")).to_be_checked()
    for label, guess in {"Choice": "choice", "Case id": "individual", "Alternative": "mode"}.items():
        expect(control(page, label)).to_have_value(guess)
    control(page, "Formula").fill("choice ~ general_cost + time")
    attributes = picker(page, "Attributes with one coefficient")
    attributes.get_by_role("checkbox", name="time").uncheck()
    attributes.get_by_role("checkbox", name="wait").check()
    picker(page, "Case variables").get_by_role("checkbox", name="income").check()
    control(page, "Base alternative").select_option("air")
    control(page, "Scale set by").select_option("train")
    expect(control(page, "Formula")).to_have_value("choice ~ general_cost + wait | income")
    expect(page.get_by_text("210 cases, 13 parameters")).to_be_visible()
    assert_accessible(page)


def read_the_estimates(page, result):
    panel = settled(page)
    expect(page.get_by_text("Converged", exact=True)).to_be_visible()
    rows = table_rows(panel)
    assert list(rows) == [parameter.name for parameter in result.parameters]
    assert result.covariance_labels[0] == "train"
    for parameter in result.parameters:
        shown = [number(cell) for cell in rows[parameter.name][:2]]
        assert shown == pytest.approx([parameter.estimate, parameter.se], rel=1e-3)
    assert {trace["meta"] for trace in traces(panel) if len(trace["y"]) > 5} == set(rows)
    expect(panel.locator(".shapelayer path")).to_have_count(1)
    assert_accessible(page)
    assert download(page, "Save the figure as PNG").read_bytes().startswith(b"\x89PNG")
    assert "\\begin{tabular}" in download(page, "Save the table as LaTeX").read_text()


def read_the_covariance(page, result):
    panel = open_tab(page, "Covariance")
    correlation = result["Sigma[train,bus]"].estimate / result["Sigma[bus,bus]"].estimate ** 0.5
    assert traces(panel)[0]["z"][0][1] == pytest.approx(correlation)
    assert number(table_rows(panel)["corr(train,bus)"][0]) == pytest.approx(correlation, rel=1e-3)


def draw_curves(page):
    panel = open_tab(page, "Curves")
    lower, upper, own = (trace["y"] for trace in traces(panel))
    assert own == sorted(own, reverse=True)
    assert all(low < value < high for low, value, high in zip(lower, own, upper, strict=True))

    control(page, "For").select_option("car")
    control(page, "From").fill("50")
    control(page, "To").fill("99")
    press(page, "Compute")
    cross = traces(settled(page))[-1]
    assert (cross["x"][0], cross["x"][-1]) == (50, 99)
    assert cross["y"] == sorted(cross["y"])

    panel.get_by_text("Set other variables").click()
    control(page, "wait, air").fill("5")
    press(page, "Compute")
    assert traces(settled(page))[-1]["y"][0] > cross["y"][0]
    control(page, "Of choosing").select_option("All, in one figure")
    assert {"air", "train", "bus", "car"} <= {trace.get("name") for trace in traces(settled(page))}
    assert_accessible(page)
    assert download(page, "Save the figure as SVG").read_text().startswith("<svg")


def read_the_effects(page, result):
    at_means = table_rows(open_tab(page, "Elasticities"))["air"]
    assert number(at_means[0]) < 0 < min(map(number, at_means[1:]))
    control(page, "Evaluated").select_option("sample")
    assert table_rows(settled(page))["air"] != at_means

    expect(open_tab(page, "Marginal effects").get_by_role("rowheader", name="income").first).to_be_visible()

    expect(open_tab(page, "Willingness to pay")).to_contain_text("general_cost was guessed from its name")
    with download(page, "Save the table as CSV").open() as file:
        worth = {row["variable"]: float(row["estimate"]) for row in csv.DictReader(file)}
    assert worth["wait"] == pytest.approx(-result["wait"].estimate / result["general_cost"].estimate, rel=1e-4)


def ask_what_if(page):
    baseline, dearer, _ = map(number, table_rows(open_tab(page, "What if"))["air"])
    assert dearer < baseline
    control(page, "Value").fill("50")
    expect(page.get_by_role("tabpanel").get_by_role("table")).to_have_count(0)
    expect(page.get_by_role("button", name="Save the table as CSV")).to_have_count(0)
    press(page, "Compute")
    assert number(table_rows(settled(page))["air"][1]) < dearer
    press(page, "Remove change 1")
    picker(page, "Remove alternatives").get_by_role("checkbox", name="bus").check()
    rows = table_rows(settled(page))
    assert number(rows["bus"][1]) == 0
    assert sum(number(rows[mode][1]) for mode in ("air", "train", "car")) == pytest.approx(1, abs=1e-3)
    assert_accessible(page)


def run_tests(page, result):
    panel = open_tab(page, "Tests")
    press(page, "Σ is diagonal")
    expect(panel.get_by_text("The data reject")).to_be_visible()
    control(page, "Hypothesis").fill("wait = 0")
    page.keyboard.press("Enter")
    statistic, df = settled(page).get_by_role("cell").all_inner_texts()[:2]
    assert (number(statistic), df) == (pytest.approx(result["wait"].z ** 2, rel=1e-3), "1")
    control(page, "Functions").fill("worth = wait / general_cost")
    press(page, "Compute")
    worth = table_rows(settled(page).locator("section", has_text="Functions of the parameters"))["worth"][0]
    assert number(worth) == pytest.approx(result["wait"].estimate / result["general_cost"].estimate, rel=1e-3)
    assert_accessible(page)


def take_the_files(page, result):
    expect(open_tab(page, "Reproduce")).to_contain_text("sega fit travel_mode.csv")
    assert_accessible(page)
    open_tab(page, "Downloads")
    assert_accessible(page)
    assert sega.load(download(page, "Whole result as JSON")).parameters == result.parameters
    assert len(download(page, "Covariance matrix as CSV").read_text().splitlines()) == 1 + len(result.parameters)
    report = download(page, "Download the report")
    page.goto(report.rename(report.with_suffix(".html")).as_uri())
    expect(page.get_by_text("Sigma[train,bus]").first).to_be_visible()
    expect(page.get_by_text("wait = 0").first).to_be_visible()
    expect(page.locator(".main-svg").first).to_be_visible()
    assert_accessible(page)
