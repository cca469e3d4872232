"""Lists, renaming, deleting, fitting again and comparing; the keyboard, a phone, the theme and the access token."""

import pytest
from playwright.sync_api import expect

from tests.browser.actions import (
    HEALTH,
    TRAVEL,
    assert_accessible,
    control,
    download,
    fit_to_table,
    number,
    open_tab,
    press,
    settled,
    table_rows,
    traces,
)
from tests.service.harness import serve


@pytest.fixture
def fit(server):
    return server.wait(server.start_fit(server.example("travel_mode"), TRAVEL.spec | {"se": "hessian"}, name="Full"))


def test_edit_fit_again_and_compare(page, server, fit):
    page.goto(f"/fits/{fit['id']}")
    page.get_by_role("link", name="Edit and fit again").click()
    control(page, "Error covariance").select_option("iid")
    control(page, "Name (optional)").fill("Simple")
    simple = server.fit(fit_to_table(page))
    assert simple["spec"] == fit["spec"] | {"covariance": "iid"}

    page.goto(f"/datasets/{fit['dataset_id']}")
    control(page, "Compare Full").check()
    expect(page.get_by_role("button", name="Compare")).to_be_disabled()
    control(page, "Compare Simple").check()
    press(page, "Compare")
    ratio = page.get_by_role("group", name="Likelihood-ratio tests")
    general, statistic, _, df, _ = table_rows(ratio)["Simple"]
    assert (general, df) == ("Full", "5")
    assert number(statistic) == pytest.approx(2 * (fit["loglik"] - simple["loglik"]), abs=0.01)
    assert "| Log-likelihood" in download(page, "Save the table as Markdown").read_text()
    assert_accessible(page)


def test_rename_and_delete(page, server, fit, refusals):
    page.goto("/fits")
    page.get_by_role("button", name="Rename Full").first.click()
    page.keyboard.type("Preferred\n")
    expect(page.get_by_role("link", name="Preferred", exact=True)).to_be_visible()
    assert server.fit(fit["id"])["name"] == "Preferred"
    assert_accessible(page)

    page.goto("/datasets")
    page.get_by_role("button", name=f"Rename {TRAVEL.title}").first.click()
    page.keyboard.type("Old survey\n")
    press(page, "Delete Old survey")
    expect(page.get_by_role("dialog")).to_contain_text("Old survey and the 1 fit made from it will be deleted")
    assert_accessible(page)
    page.keyboard.press("Escape")
    assert server.fit(fit["id"])["dataset_name"] == "Old survey"
    press(page, "Delete Old survey")
    press(page, "Delete")
    expect(page.get_by_role("link", name="Old survey")).to_have_count(0)

    refusals.add(404)
    page.goto(f"/fits/{fit['id']}")
    expect(page.get_by_role("heading", name="Not found")).to_be_visible()


def test_keyboard_and_theme(page, fit):
    page.goto(f"/datasets/{fit['dataset_id']}")
    income = page.get_by_role("group", name="Case variables").get_by_role("checkbox", name="income")
    income.press("Space")
    expect(income).to_be_checked()
    expect(income).to_be_focused()

    page.goto(f"/fits/{fit['id']}")
    page.get_by_role("tab", name="Estimates").press("ArrowRight")
    expect(page.get_by_role("tab", name="Covariance", selected=True)).to_be_focused()
    tick = settled(page).locator(".xtick text").first
    light = tick.evaluate("text => getComputedStyle(text).fill")
    press(page, "Switch to the dark theme")
    expect(tick).not_to_have_css("fill", light)

    page.reload()
    expect(page.get_by_role("tab", name="Covariance", selected=True)).to_be_visible()
    expect(page.locator("html")).to_have_css("color-scheme", "dark")


def test_nothing_spills_over_at_phone_width(page, fit):
    def spill():
        return page.evaluate("document.documentElement.scrollWidth - innerWidth")

    page.set_viewport_size({"width": 360, "height": 740})
    for address in ("/", "/fits", f"/datasets/{fit['dataset_id']}?example=travel_mode", f"/fits/{fit['id']}"):
        page.goto(address)
        expect(page.get_by_role("heading", level=1)).to_be_visible()
        assert spill() == 0, address
    for tab in ("Estimates", "Curves", "What if"):
        traces(open_tab(page, tab))
        assert spill() == 0, tab


def test_the_access_token_is_asked_for_once(page, refusals):
    refusals.add(401)
    token = "a-token-for-this-test"
    with serve(env={"SEGA_TOKEN": token}) as guarded:
        page.goto(f"{guarded.url}/fits")
        control(page, "Access token").fill("a wrong guess")
        press(page, "Continue")
        expect(page.get_by_role("alert").filter(visible=True)).to_contain_text("not this server's access token")
        assert_accessible(page)
        control(page, "Access token").fill(token)
        press(page, "Continue")
        expect(page.get_by_text("No fits yet")).to_be_visible()

        page.goto(guarded.url)
        expect(page.get_by_role("heading", name=HEALTH.title)).to_be_visible()
        assert_accessible(page)
        page.get_by_role("button", name="Fit it now: Travel").click()
        expect(page.get_by_text("Converged", exact=True)).to_be_visible()
        page.goto("about:blank")
