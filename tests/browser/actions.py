"""What a user does on the page, and the checks that several tests share."""

from pathlib import Path

from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect

from sega.examples import EXAMPLES

TRAVEL = EXAMPLES["travel_mode"]
HEALTH = EXAMPLES["rand_health"]

_SERIOUS_FINDINGS = """async (options) => (await axe.run({...options, resultTypes: ["violations"]})).violations
    .filter(({impact}) => impact === "serious" || impact === "critical")
    .flatMap(({id, nodes}) => nodes.map(({html}) => `${id}: ${html.slice(0, 160)}`))"""


def upload(page, path):
    page.goto("/")
    page.get_by_label("Drop a data file here").set_input_files(path)


def control(page, label):
    return page.get_by_label(label, exact=True).filter(visible=True)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def picker(page, legend):
    return page.get_by_role("group", name=legend, exact=True)


def fit_to_table(page):
    press(page, "Fit the model")
    expect(page.get_by_role("tabpanel").get_by_role("table")).to_be_visible()
    return page.url.rpartition("/")[2]


def open_tab(page, name):
    page.get_by_role("tab", name=name, exact=True).click()
    return settled(page)


def settled(page):
    """The open tab, once it has its answer."""
    expect(page.locator("[aria-busy=true]")).to_have_count(0)
    return page.get_by_role("tabpanel")


def table_rows(place):
    """The cells of the first table, by their row's name."""
    rows = place.locator("table").first.evaluate(
        "table => [...table.tBodies[0].rows].map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return {name: cells for name, *cells in rows if cells}


def number(text):
    return float(text.split()[0].replace("−", "-").replace(",", ""))


def traces(place):
    """What Plotly has drawn there."""
    plot = place.locator(".js-plotly-plot")
    expect(plot.locator(".main-svg").first).to_be_visible()
    return plot.evaluate("plot => plot.data")


def download(page, name):
    with page.expect_download() as started:
        press(page, name)
    return Path(started.value.path())


def assert_accessible(page):
    """No serious axe-core finding in the light theme, and none for contrast in the dark one."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE_SCRIPT)
    assert page.evaluate(_SERIOUS_FINDINGS, {}) == []
    page.emulate_media(color_scheme="dark")
    assert page.evaluate(_SERIOUS_FINDINGS, {"runOnly": ["color-contrast", "link-in-text-block"]}) == []
    page.emulate_media(color_scheme="light")
