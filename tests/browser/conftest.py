"""One real `sega serve`, and pages that fail their test on a console error or an outside request."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.chromium import launch
from tests.service.harness import PATIENCE, serve

LOCAL = re.compile(r"(blob:)?http://127\.0\.0\.1:\d+/|data:|file:")


def is_fault(message):
    """The form checks its draft whenever editing pauses, so a half-stated model may be refused in any test."""
    is_draft = message.location["url"].endswith("/fits/check") and "status of 422 " in message.text
    return message.type == "error" and not is_draft


@pytest.fixture(scope="session")
def server():
    with serve() as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    """Not kept for the session, since Playwright holds this thread's event loop while it is open."""
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        chromium = launch(playwright)
        yield chromium
        chromium.close()


@pytest.fixture
def refusals():
    """The statuses that a test provokes on purpose. Chromium logs each such answer as a console error."""
    return set()


@pytest.fixture
def page(browser, server, refusals):
    context = browser.new_context(base_url=server.url, viewport={"width": 1280, "height": 900}, reduced_motion="reduce")
    context.set_default_timeout(PATIENCE * 1000)
    errors, addresses = [], []
    context.on("console", lambda message: is_fault(message) and errors.append(message.text))
    context.on("weberror", lambda error: errors.append(str(error.error)))
    context.on("request", lambda request: addresses.append(request.url))
    yield context.new_page()
    context.close()
    provoked = [f"the server responded with a status of {status} " for status in refusals]
    assert [error for error in errors if not any(text in error for text in provoked)] == []
    assert [address for address in addresses if not LOCAL.match(address)] == []
