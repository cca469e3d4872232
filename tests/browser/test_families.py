"""Every family reaches the page through what the server says of it."""

import re
from pathlib import Path

from playwright.sync_api import expect

import sega_frontend
from sega.families import FAMILIES
from tests.browser.actions import control, fit_to_table, open_tab, picker, press, table_rows


def test_no_script_names_a_model():
    named = re.compile(f'"({"|".join(FAMILIES)})"')
    scripts = list(Path(sega_frontend.__file__).parent.rglob("*.js"))
    assert scripts
    assert [script.name for script in scripts if named.search(script.read_text())] == []


def test_each_model_lists_only_keys_that_it_takes_and_every_key_and_warning_has_help(server):
    options = {model["name"]: model["options"] for model in server.api.get("/models").json()["items"]}
    assert [name for name in options if "gibbs_steps" in options[name]] == ["mnp"]
    assert {key for own in options.values() for key, option in own.items() if not option["help"]} == {"model"}
    warnings = server.api.get("/help").json()["warnings"]
    assert warnings["rows_dropped"].startswith("Units were dropped. ") and "bad_spec" not in warnings


def test_a_family_that_a_stored_data_set_never_heard_of_borrows_a_guess(page, server):
    dataset_id = server.example("travel_mode")
    stored = server.api.get(f"/datasets/{dataset_id}").json()
    stored["suggestions"] = {name: stored["suggestions"][name] for name in ("mnp", "tobit", "model")}
    page.route(f"**/api/v1/datasets/{dataset_id}", lambda route: route.fulfill(json=stored))
    page.goto(f"/datasets/{dataset_id}")
    page.get_by_role("radio", name="Multinomial logit").check()
    expect(control(page, "Case id")).to_have_value("individual")
    expect(control(page, "Error covariance")).to_have_count(0)
    assert server.fit(fit_to_table(page))["spec"] == stored["suggestions"]["mnp"] | {"model": "mnl"}
    expect(page.get_by_role("tab", name="Covariance")).to_have_count(0)
    for tab in ("Elasticities", "What if"):
        assert "air" in table_rows(open_tab(page, tab))


def test_a_half_stated_model_says_what_it_lacks(page, server):
    page.goto("/")
    press(page, "Open in the form: Electric cars (simulated)")
    for taste in ("price", "range", "charging"):
        picker(page, "Tastes that vary").get_by_role("checkbox", name=taste).uncheck()
    expect(page.get_by_text("For fixed tastes, set the person id to None.")).to_be_visible()
    control(page, "Person id").select_option(label="None")
    expect(page.get_by_text("4,000 cases, 5 parameters")).to_be_visible()
    page.get_by_role("radio", name="Interval regression").check()
    expect(page.get_by_text("Pick both bounds in step 2.")).to_be_visible()
