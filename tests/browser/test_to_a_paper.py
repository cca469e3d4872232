"""Variants of a model, compared, and a table for a journal: for simulated panels of choices and of wages."""

import re

import docx
import numpy as np
import polars as pl
import pytest
from playwright.sync_api import expect

from tests.browser.actions import (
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

PEOPLE, TIMES = 100, 6
PERSON = np.repeat(np.arange(PEOPLE), TIMES)


def as_file(columns):
    return {"name": "panel.csv", "mimeType": "text/csv", "buffer": pl.DataFrame(columns).write_csv().encode()}


def choices():
    draw, shape = np.random.default_rng(1), (len(PERSON), 3)
    price, quality = draw.uniform(1, 3, shape), draw.normal(size=shape)
    tastes = draw.normal(size=(2, PEOPLE, 1))[:, PERSON]
    utility = -np.exp(0.5 * tastes[0]) * price + (1 + tastes[1]) * quality + draw.gumbel(size=shape)
    attributes = {"price": price, "quality": quality}
    wide = {f"{name}.{label}": cells[:, at] for name, cells in attributes.items() for at, label in enumerate("abc")}
    return as_file({"id": PERSON, "choice": np.array(list("abc"))[utility.argmax(axis=1)], **wide})


def wages():
    """Nothing marks the wage as the outcome: it has no pile at a limit."""
    draw = np.random.default_rng(2)
    age, union = draw.normal(size=len(PERSON)), draw.integers(2, size=len(PERSON))
    own = 0.5 * draw.normal(size=(3, PEOPLE))[:, PERSON]
    wage = 1.5 + own[0] + (0.3 + own[1]) * age + (0.4 + own[2]) * union + 0.5 * draw.normal(size=len(PERSON))
    mood = np.array(["glum", "content", "beaming"])[np.digitize(age + draw.normal(size=len(PERSON)), [-0.5, 1])]
    return as_file({"idcode": PERSON, "wage": wage, "union": union, "age": age, "mood": mood})


def finished(page, server, name):
    expect(page.get_by_role("heading", name=name, exact=True)).to_be_visible()
    expect(page.get_by_role("tabpanel").get_by_role("table")).to_be_visible()
    return server.fit(page.url.rpartition("/")[2])


def estimate(fit, name):
    return next(row for row in fit["result"]["parameters"] if row["name"] == name)


def test_a_choice_panel(page, server):
    upload(page, choices())
    page.get_by_role("radio", name="Multinomial logit").check()
    in_use = table_rows(page.get_by_role("group", name="Choices"))
    assert sum(number(cells[0]) for cells in in_use.values()) == len(PERSON)
    pooled = server.fit(fit_to_table(page))
    expect(page.get_by_text("600 cases share 100 values of 'id'")).to_be_visible()
    page.get_by_text("What this means").click()
    expect(page.get_by_text("Cluster on it, or let coefficients vary by it.")).to_be_visible()
    press(page, "Cluster by id")
    assert finished(page, server, "Fit 2 (as 1, clustered by id)")["result"]["n_clusters"] == PEOPLE

    page.get_by_role("link", name="Edit and fit again").click()
    page.get_by_text("Let tastes vary between people").click()
    control(page, "Person id").select_option("id")
    for taste in ("price", "quality"):
        picker(page, "Tastes that vary").get_by_role("checkbox", name=taste).check()
    control(page, "Distribution of price").select_option("-lognormal")
    control(page, "Tastes’ covariance").select_option("diagonal")
    control(page, "Name (optional)").fill("Mixed")
    page.reload()
    expect(control(page, "Distribution of price")).to_have_value("-lognormal")
    expect(page.get_by_text("100 groups, 6 parameters")).to_be_visible()
    assert_accessible(page)
    press(page, "Fit the model")
    mixed = finished(page, server, "Mixed")
    expect(page.get_by_text("Mixed logit on panel.csv")).to_be_visible()
    median = number(open_tab(page, "Tastes").get_by_role("row", name="price median").locator("td").nth(1).inner_text())
    assert median == pytest.approx(-np.exp(estimate(mixed, "mu[price]")["estimate"]), rel=1e-2)
    assert traces(settled(page))
    open_tab(page, "What if")
    control(page, "Consumer surplus, in units of").select_option("price")
    assert -0.1 < number(table_rows(settled(page))["Consumer surplus"][-1]) < -0.03  # a third pay a tenth of 2 more

    page.get_by_role("link", name="Compare 3 fits").click()
    expect(settled(page).get_by_role("columnheader", name="Fit 2 (as 1, clustered by id)")).to_be_visible()
    open_tab(page, "Journal table")
    control(page, "Stars for significance").check()
    settled(page).get_by_text("Rows", exact=True).click()
    picker(page, "Tick, rename and reorder").get_by_role("checkbox", name="Show price", exact=True).uncheck()
    settled(page)
    control(page, "Label of quality").fill("Quality score")
    press(page, "Update")
    rows = table_rows(settled(page))
    assert "price" not in rows
    assert rows["Quality score"] == [
        f"{estimate(fit, 'quality')['estimate']:.3f}***" for fit in (pooled, pooled, mixed)
    ]
    assert_accessible(page)
    [word] = docx.Document(download(page, "Save the table as Word")).tables
    assert "Quality score" in [row.cells[0].text for row in word.rows]


def test_a_tobit_panel_in_six_actions_and_on(page, server):
    upload(page, wages())
    control(page, "Outcome").select_option("wage")
    control(page, "Upper limit").fill("1.9")
    for term in ("age", "union"):
        picker(page, "Random coefficients").get_by_role("checkbox", name=term).check()
    slopes = server.fit(fit_to_table(page))
    stated = {"formula": "wage ~ union + age", "group": "idcode", "random": "1 + age + union"}
    assert slopes["spec"] == {"model": "tobit", **stated, "lower": None, "upper": 1.9}

    page.go_back()
    expect(control(page, "Upper limit")).to_have_value("1.9")
    picker(page, "Random coefficients").get_by_role("checkbox", name="union").uncheck()
    page.get_by_text("Use part of the data").click()
    control(page, "Only rows where").fill("idcode < 80")
    expect(page.get_by_text("80 groups, 7 parameters")).to_be_visible()
    assert table_rows(page.get_by_role("group", name="Group sizes")) == {"80": ["6", "6", "6", "0"]}
    control(page, "Only rows where").fill("")
    press(page, "Fit the model")
    fewer = finished(page, server, "Fit 2 (as 1, − random union)")

    page.get_by_role("link", name="Compare 2 fits").click()
    statistic = table_rows(page.get_by_role("group", name="Likelihood-ratio tests"))[fewer["name"]][1]
    assert number(statistic) == pytest.approx(2 * (slopes["loglik"] - fewer["loglik"]), abs=0.01)
    assert table_rows(open_tab(page, "Journal table"))["Groups"] == ["100", "100"]
    assert f"({estimate(fewer, 'age')['se']:.3f})" in download(page, "Save the table as LaTeX").read_text()
    control(page, "Show").select_option("marginal-effects")
    expect(settled(page).get_by_role("rowheader", name="union (0 → 1)").first).to_be_visible()


def test_text_levels_are_put_in_order_by_the_user(page, server):
    upload(page, wages())
    control(page, "Outcome").select_option("mood")
    expect(page.get_by_role("radio", name="Ordered")).to_be_checked()
    for level in ("glum", "glum", "content"):
        press(page, f"Move {level} earlier")
    expect(page.locator(".levels li")).to_have_text(
        [re.compile(rf"{level}\d+ rows") for level in ("glum", "content", "beaming")]
    )
    control(page, "Panel id").select_option("")
    control(page, "Link").select_option("logit")
    press(page, "Cluster by idcode")
    expect(control(page, "Cluster by")).to_have_value("idcode")
    fit = server.fit(fit_to_table(page))
    assert estimate(fit, "cut[glum|content]")["estimate"] < estimate(fit, "cut[content|beaming]")["estimate"]
    expect(page.get_by_text("Ordered logit on panel.csv")).to_be_visible()
    expect(page.locator("tr.section + tr th")).to_have_text([re.compile(r"wage|union|age"), "cut[glum|content]"])
    odds = table_rows(open_tab(page, "Odds ratios"))["age"]
    assert np.exp(estimate(fit, "age")["estimate"]) == pytest.approx(number(odds[-4]), rel=1e-3)
    assert {"glum", "content", "beaming"} <= {trace.get("name") for trace in traces(open_tab(page, "Curves"))}
