"""Files and models that need a second try, and names that look like markup."""

import json
import re

import numpy as np
import polars as pl
from openpyxl import Workbook
from playwright.sync_api import expect

from tests.browser.actions import (
    TRAVEL,
    assert_accessible,
    control,
    fit_to_table,
    open_tab,
    picker,
    press,
    settled,
    table_rows,
    traces,
    upload,
)


def test_errors_appear_beside_their_field(page, server, refusals):
    refusals.add(422)
    dataset_id = server.example("travel_mode")
    page.goto(f"/datasets/{dataset_id}")
    control(page, "Formula").fill("choice ~ cots")
    expect(control(page, "Formula")).to_have_accessible_description(re.compile("'cots'.*'cost'"))
    control(page, "Formula").fill("choice ~ cost")
    page.get_by_text("Weights, method and more").click()
    control(page, "Tolerance").fill("tiny")
    press(page, "Fit the model")
    expect(control(page, "Tolerance")).to_be_focused()
    expect(control(page, "Tolerance")).to_have_accessible_description(re.compile("cannot be 'tiny'"))
    expect(page.locator("[aria-invalid]")).to_have_count(1)
    assert server.api.get("/fits", params={"dataset_id": dataset_id}).json()["total"] == 0
    assert_accessible(page)

    press(page, "Edit as JSON")
    control(page, "Specification").fill(json.dumps(TRAVEL.spec | {"covarience": "iid"}))
    press(page, "Use it")
    expect(page.get_by_role("dialog")).to_contain_text("the nearest valid key, 'covariance'")
    control(page, "Specification").fill(json.dumps(TRAVEL.spec | {"covariance": "iid"}))
    press(page, "Use it")
    expect(control(page, "Error covariance")).to_have_value("iid")
    fit_to_table(page)
    open_tab(page, "Tests")
    control(page, "Hypothesis").fill("price = 0")
    press(page, "Test")
    expect(control(page, "Hypothesis")).to_have_accessible_description(re.compile("price"))


def test_the_constants_box_agrees_with_the_model_that_is_checked(page, server):
    page.goto(f"/datasets/{server.example('travel_mode')}")
    control(page, "Error covariance").select_option("iid")
    constants = picker(page, "Case variables").get_by_role("checkbox", name="Alternative constants")
    attributes = picker(page, "Attributes with one coefficient")
    verdict = page.get_by_role("region", name="Your model")
    for formula in ("choice ~ wait - 1", "choice ~ 0 + wait"):
        control(page, "Formula").fill(formula)
        expect(verdict).to_contain_text("210 cases, 1 parameter.")
        expect(constants).not_to_be_checked()
        attributes.get_by_role("checkbox", name="general_cost").check()
        expect(control(page, "Formula")).to_have_value("choice ~ wait + general_cost | 0")

    constants.check()
    for attribute in ("wait", "general_cost"):
        attributes.get_by_role("checkbox", name=attribute).uncheck()
    expect(control(page, "Formula")).to_have_value("choice ~ 1")
    expect(verdict).to_contain_text("210 cases, 3 parameters.")


def test_a_dropped_file_can_be_read_again_with_other_options(page, server):
    page.goto("/datasets")
    dropped = page.evaluate_handle(
        """() => {
            const transfer = new DataTransfer();
            transfer.items.add(new File(["y;x\\n0;1,5\\n2;-99\\n3;2,5\\n"], "coded.csv"));
            return transfer;
        }"""
    )
    page.get_by_text("Drop a data file here").dispatch_event("drop", {"dataTransfer": dropped})
    expect(page.get_by_role("columnheader", name="x number none missing")).to_be_visible()
    page.get_by_text("Reading options").click()
    expect(control(page, "Decimal mark")).to_have_value(",")
    control(page, "Also missing").fill("-99")
    press(page, "Read the file again")
    expect(page.get_by_role("columnheader", name="x number 1 missing")).to_be_visible()
    assert [entry["name"] for entry in server.api.get("/datasets").json()["items"]].count("coded.csv") == 1


def test_an_ambiguous_file_asks_for_the_option_that_settles_it(page, refusals, tmp_path):
    refusals.add(422)
    book = Workbook()
    for title, column in (("first", "a"), ("second", "b")):
        sheet = book.create_sheet(title)
        for row in (("y", column), (0, 1), (2, 3)):
            sheet.append(row)
    del book["Sheet"]
    book.save(tmp_path / "book.xlsx")
    upload(page, tmp_path / "book.xlsx")
    sheet = control(page, "Sheet, or file in the archive")
    expect(sheet).to_be_focused()
    expect(sheet).to_have_accessible_description(re.compile("'first' and 'second'"))
    assert_accessible(page)
    sheet.fill("second")
    press(page, "Read the file")
    expect(page.get_by_role("columnheader", name="b integer")).to_be_visible()

    page.get_by_text("Reading options").click()
    sheet.select_option("first")
    press(page, "Read the file again")
    expect(page.get_by_role("columnheader", name="a integer")).to_be_visible()


def test_an_unreadable_file_is_explained(page, refusals, tmp_path):
    refusals.add(422)
    (tmp_path / "nothing.csv").touch()
    upload(page, tmp_path / "nothing.csv")
    expect(page.get_by_role("alert")).to_contain_text("holds no data")
    expect(page.get_by_text("Drop a data file here")).to_be_visible()


def test_a_wide_attribute_can_be_picked_column_by_column(page, server, tmp_path):
    draw = np.random.default_rng(0).normal
    left, right = draw(size=(2, 300))
    choice = np.where(right - left + draw(size=300) > 0, "tea", "coffee")
    pl.DataFrame({"choice": choice, "first": left, "second": right}).write_csv(tmp_path / "simulated.csv")
    page.goto(f"/datasets/{server.upload(tmp_path / 'simulated.csv')}")
    page.get_by_role("radio", name="Multinomial probit").check()
    control(page, "Choice").select_option("choice")
    press(page, "Describe another attribute")
    control(page, "Its name in the formula").fill("price")
    control(page, "tea").select_option("first")
    control(page, "coffee").select_option("second")
    press(page, "Add")
    picker(page, "Attributes with one coefficient").get_by_role("checkbox", name="price").check()
    picker(page, "Case variables").get_by_role("checkbox", name="Alternative constants").uncheck()
    fit = server.fit(fit_to_table(page))
    (price,) = fit["result"]["parameters"]
    assert fit["spec"]["formula"] == "choice ~ price | 0"
    assert abs(price["estimate"] + 1) < 3 * price["se"]


def test_names_that_look_like_markup_stay_text(page, tmp_path):
    column, label, name = '<img src=x id="made"> + `%{y}`', '<a href="/made">bus</a>', '<b id="made">fit</b>'
    frame = pl.read_csv(TRAVEL.path).rename({"general_cost": column}).with_columns(pl.col("mode").replace("bus", label))
    upload(page, {"name": "<i id=made>.csv", "mimeType": "text/csv", "buffer": frame.write_csv().encode()})
    made = page.locator("#made, [href='/made'], svg a")
    expect(page.get_by_role("heading", name="<i id=made>.csv")).to_be_visible()
    expect(page.get_by_role("cell", name=label).first).to_be_visible()
    control(page, "Formula").fill("choice ~ wait")
    picker(page, "Attributes with one coefficient").get_by_role("checkbox", name=column).check()
    control(page, "Name (optional)").fill(name)
    expect(made).to_have_count(0)

    fit_to_table(page)
    panel = settled(page)
    expect(page.get_by_role("heading", name=name)).to_be_visible()
    assert {column, f"Intercept[{label}]"} <= set(table_rows(panel))
    traces(panel)
    assert {column, f"Intercept[{label}]"} <= set(panel.locator(".legendtext").all_text_contents())
    open_tab(page, "Elasticities")
    control(page, "With respect to").select_option(column)
    traces(settled(page))
    assert label in panel.locator(".ytick").all_text_contents()
    open_tab(page, "Reproduce")
    expect(made).to_have_count(0)
