"""Fits that wait, run, are cancelled, fail or stop short."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.actions import TRAVEL, assert_accessible, control, fit_to_table, open_tab, press, table_rows, traces

ENDLESS = TRAVEL.spec | {"method": "sega-paper", "iterations": 10**7, "burn_in": 50}


@pytest.fixture(autouse=True)
def idle_worker_afterwards(server):
    yield
    for fit in server.api.get("/fits").json()["items"]:
        server.api.post(f"/fits/{fit['id']}/cancel")


def iterations_drawn(page, beyond=0):
    page.wait_for_function("beyond => document.querySelector('.plot')?.data?.[0].x.at(-1) > beyond", arg=beyond)
    return traces(page)[0]["x"]


def test_a_run_is_drawn_live_survives_a_reload_and_can_be_cancelled(page, server):
    fit_id = server.start_fit(server.example("travel_mode"), ENDLESS)
    page.goto(f"/fits/{fit_id}")
    expect(page.get_by_role("heading", name="Averaging")).to_be_visible()
    expect(page.get_by_text("Time left")).to_be_visible()
    before = iterations_drawn(page, beyond=iterations_drawn(page, beyond=100)[-1])
    expect(page.locator(".shapelayer path")).to_have_count(1)
    assert_accessible(page)

    page.reload()
    after = iterations_drawn(page, beyond=before[-1])
    assert after[0] == before[0]
    assert after == sorted(set(after))

    press(page, "Cancel the fit")
    expect(page.get_by_text("The fit was cancelled.")).to_be_visible()
    assert server.fit(fit_id)["state"] == "cancelled"
    assert iterations_drawn(page, beyond=100)[0] == before[0]


def test_a_queued_fit_shows_its_place_and_then_why_it_failed(page, server):
    kept, doomed = server.example("travel_mode"), server.example("travel_mode")
    running = server.start_fit(kept, ENDLESS)
    next(server.events(running))
    ahead = server.start_fit(kept, ENDLESS)
    fit_id = server.start_fit(doomed, TRAVEL.spec)
    page.goto(f"/fits/{fit_id}")
    expect(page.get_by_role("heading", name="Number 2 in the queue")).to_be_visible()
    server.api.post(f"/fits/{ahead}/cancel")
    expect(page.get_by_role("heading", name="Next in the queue")).to_be_visible()

    (stored,) = (path for path in server.process.folder.rglob("*.parquet") if doomed in str(path))
    stored.write_bytes(b"PAR1 damaged")
    server.api.post(f"/fits/{running}/cancel")
    expect(page.get_by_text("The fit failed.")).to_be_visible()
    expect(page.get_by_text(server.fit(fit_id)["error"]["message"])).to_be_visible()
    assert_accessible(page)


def test_a_fit_that_stopped_short_says_so_wherever_it_is_shown(page, server):
    page.goto("/")
    page.get_by_role("button", name="Open in the form: Travel").click()
    page.get_by_text("Weights, method and more").click()
    control(page, "Method").select_option("sega-paper")
    control(page, "Iterations").fill("40")
    control(page, "Burn-in").fill("10")
    control(page, "Draws").fill("20")
    result = server.fit(fit_to_table(page))["result"]
    assert (result["method"], result["iterations"], result["converged"]) == ("sega-paper", 40, False)

    expect(page.get_by_role("status").get_by_text("Not converged")).to_be_visible()
    expect(page.get_by_text(result["warnings"][0]["message"])).to_be_visible()
    assert set(table_rows(page.get_by_role("tabpanel"))["wait"][2:6]) == {"–"}
    assert_accessible(page)
    expect(open_tab(page, "Curves").get_by_role("heading", name=re.compile("not converged", re.I))).to_be_visible()
    page.get_by_role("link", name="Fits", exact=True).click()
    expect(page.get_by_role("listitem").first.get_by_text("Not converged")).to_be_visible()
