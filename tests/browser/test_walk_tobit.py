"""A random-effects Tobit from upload to report, through the real worker and broker."""

import polars as pl
import pytest
from playwright.sync_api import expect

import sega
from tests.browser.actions import (
    HEALTH,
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

SPEC = {
    "model": "tobit",
    "formula": "log1p(spending) ~ coinsurance + C(female) + year + age + I(age ** 2)",
    "group": "person",
    "random": "1 + year",
    "upper": 8,
}


def test_from_upload_to_report(page, server, tmp_path):
    panel = pl.read_csv(HEALTH.path).head(3000)
    panel.write_csv(tmp_path / "panel.csv")
    panel.head(7).drop("spending").write_csv(tmp_path / "new.csv")
    upload(page, tmp_path / "panel.csv")
    state_the_model(page)
    assert server.fit(fit_to_table(page))["spec"] == SPEC

    result = sega.fit(panel, SPEC)
    shown = {name: number(cells[0]) for name, cells in table_rows(settled(page)).items()}
    assert shown == pytest.approx({parameter.name: parameter.estimate for parameter in result.parameters}, rel=1e-3)
    explore(page)
    take_the_files(page, result, tmp_path / "new.csv")


def state_the_model(page):
    expect(page.get_by_role("radio", name="Tobit")).to_be_checked()
    expect(control(page, "Panel id")).to_have_value("person")
    control(page, "Formula").fill("log1p(spending) ~ coinsurance + female + year")
    control(page, "How female enters").select_option("categories")
    picker(page, "Regressors").get_by_role("checkbox", name="age").check()
    control(page, "How age enters").select_option("add its square")
    picker(page, "Random coefficients").get_by_role("checkbox", name="year").check()
    control(page, "Upper limit").fill("8")
    expect(page.get_by_text("10 parameters")).to_be_visible()
    assert_accessible(page)


def explore(page):
    open_tab(page, "Curves")
    control(page, "Quantity").select_option("marginal_effect")
    assert max(traces(settled(page))[-1]["y"]) < 0
    control(page, "As this variable moves").select_option("female")
    expect(control(page, "Quantity")).to_have_value("probability")
    assert len(traces(settled(page))[-1]["y"]) == 2

    assert "coinsurance" in table_rows(open_tab(page, "Marginal effects"))

    open_tab(page, "Heterogeneity")
    control(page, "Against the coefficient on").select_option("Intercept")
    control(page, "Quantity").select_option("marginal_effect")
    control(page, "Effect of").select_option("coinsurance")
    assert max(traces(settled(page))[-1]["y"]) < 0
    assert_accessible(page)

    assert "corr(Intercept,year)" in table_rows(open_tab(page, "Covariance"))
    assert_accessible(page)

    panel = open_tab(page, "Tests")
    press(page, "Ω is diagonal: the random effects are uncorrelated")
    expect(panel.get_by_role("columnheader", name="Critical 5%")).to_be_visible()


def take_the_files(page, result, new_file):
    panel = open_tab(page, "Downloads")
    assert pl.read_csv(download(page, "Each group's own effects, given its data")).height == result.n_units
    assert pl.read_csv(download(page, "Download predictions")).height == result.n_rows
    panel.get_by_text("Upload a new file").click()
    page.get_by_label("Drop a data file here").set_input_files(new_file)
    expect(control(page, "Predict for").locator(":checked")).to_have_text("new.csv")
    assert pl.read_csv(download(page, "Download predictions")).height == 7
    assert "Omega[Intercept,year]" in download(page, "Download the report").read_text()
