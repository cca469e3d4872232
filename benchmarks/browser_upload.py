"""Send a data file through the page in Chromium, fit it to its table, and time each stage.

    python -m benchmarks.browser_upload DATA SPEC.json

Starts its own `sega serve` in a temporary folder. A stall is a task that held the page's main thread for over 50 ms,
as Chromium's long-task observer reports it: the page cannot answer a click during one. While the fit runs, a section
of the page is opened or closed twice a second, and each click is timed from the input to the next paint.
"""

import argparse
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from tests.browser.chromium import launch
from tests.service.harness import serve

# Playwright attaches a debugger, for which V8 would parse Plotly three more times on the page's thread to find source
# positions. A user's browser does not. This flag has it find them as it compiles, in the background.
AS_WITHOUT_DEBUGGER = "--js-flags=--no-enable-lazy-source-positions"
CLICK_EVERY_MS = 500
SECTION_BOX = "document.querySelector('main:has(.phases) summary')?.getBoundingClientRect().toJSON()"
WATCH = """
    window.stalls = [];
    new PerformanceObserver((list) => stalls.push(...list.getEntries().map((task) => task.duration)))
        .observe({ type: "longtask" });
    window.answers = {};
    new PerformanceObserver((list) => {
        for (const { interactionId: id, duration } of list.getEntries())
            if (id) answers[id] = Math.max(answers[id] ?? 0, duration);
    }).observe({ type: "event", durationThreshold: 16 });
"""


@contextmanager
def stage(page: Page, name: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    seconds = time.perf_counter() - started
    page.wait_for_timeout(200)  # the observer reports a task after it has ended
    stalls = page.evaluate("stalls.splice(0)")
    longest = f"{max(stalls):.0f} ms" if stalls else "none"
    print(f"{name:<28}{seconds:>8.1f} s{len(stalls):>8}{longest:>16}", flush=True)


def wait_for(page: Page, selector: str) -> None:
    """Stop with the page's own message if it shows an error instead."""
    errors = page.locator("[role=alert]:not(:empty), .notice.bad:has-text('The fit failed')")
    page.locator(selector).or_(errors).first.wait_for()
    if not page.locator(selector).count():
        raise SystemExit(errors.first.inner_text())


def click_while_running(page: Page) -> list[float]:
    """Milliseconds to answer each click. Chromium reports none under 16, so those count as 16."""
    page.evaluate("answers = {}")
    clicks = 0
    while box := page.evaluate(SECTION_BOX):
        # The pause comes between the two: the page has just answered, so a click made at once would miss every stall.
        page.wait_for_timeout(CLICK_EVERY_MS)
        page.mouse.click(box["x"] + 20, box["y"] + box["height"] / 2)
        clicks += 1
    reported = page.evaluate("Object.values(answers)")
    return reported + [16] * (clicks - len(reported))


def walk(page: Page, data: Path, spec: str) -> None:
    print(f"{'Stage':<28}{'Time':>10}{'Stalls':>8}{'Longest stall':>16}")
    with stage(page, "Upload, read and preview"):
        page.get_by_label("Drop a data file here").set_input_files(data)
        wait_for(page, ".preview")
        page.wait_for_function("() => 'Plotly' in window")
    with stage(page, "Check and queue"):
        page.get_by_role("button", name="Edit as JSON").click()
        page.get_by_label("Specification").fill(spec)
        page.get_by_role("button", name="Use it").click()
        page.locator("body:not(:has(dialog)), dialog [role=alert]:not(:empty)").wait_for()
        wait_for(page, "body:not(:has(dialog))")
        page.get_by_role("button", name="Fit the model").click()
        wait_for(page, ".phases, [role=tablist]")
    with stage(page, "Fit, drawn live, to table"):
        answers = click_while_running(page)
        wait_for(page, "[role=tabpanel] table")
        wait_for(page, "[role=tabpanel] .main-svg")
    if answers:
        median, most, slowest = np.percentile(answers, [50, 95, 100])
        print(f"{len(answers)} clicks: median {median:.0f} ms, 95th percentile {most:.0f} ms, slowest {slowest:.0f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("spec", type=Path)
    parser.add_argument("--timeout", type=float, default=1800, help="Seconds allowed for each stage.")
    parser.add_argument("--screenshot", type=Path, help="Save a picture of the finished page here.")
    arguments = parser.parse_args()
    spec = json.dumps(json.loads(arguments.spec.read_text(encoding="utf-8")))

    print(f"{arguments.data.name}: {arguments.data.stat().st_size / 1e6:,.1f} MB")
    with serve() as server, sync_playwright() as playwright:
        # Tall enough to show the whole page of a running fit, so that a click needs no scrolling.
        page = launch(playwright, AS_WITHOUT_DEBUGGER).new_page(viewport={"width": 1360, "height": 1600})
        page.set_default_timeout(1000 * arguments.timeout)
        page.on("pageerror", lambda error: print(f"Page error: {error}"))
        page.add_init_script(WATCH)
        page.goto(server.url)
        walk(page, arguments.data, spec)
        result = server.fit(page.url.rpartition("/")[2])["result"]
        print({key: result[key] for key in ("converged", "n_units", "n_free", "iterations", "loglik")})
        if arguments.screenshot:
            page.screenshot(path=arguments.screenshot, full_page=True)


if __name__ == "__main__":
    main()
