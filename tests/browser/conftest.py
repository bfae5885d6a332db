import os

import pytest
from playwright.sync_api import Error, sync_playwright

from tests import servers
from tests.browser.driver import LAPTOP, Dashboard, launch


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        try:
            chromium = launch(playwright)
        except Error:
            if os.environ.get("CI"):
                raise
            pytest.skip("no Chromium: install it, or name it in EPILEXIS_CHROMIUM")
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def server():
    with servers.dashboard() as running:
        yield running


@pytest.fixture(scope="session")
def browser_context(browser):
    """Shared, so that the scripts are fetched and compiled once."""
    return browser.new_context(viewport=LAPTOP, permissions=["clipboard-read", "clipboard-write"])


@pytest.fixture
def new_tab(browser_context, server):
    """Opens tabs; each must end with no console error and no outside request."""
    tabs = []

    def opened(url=server.url):
        tabs.append(Dashboard(browser_context.new_page(), url))
        return tabs[-1]

    yield opened
    for tab in tabs:
        tab.page.close()
    assert [problem for tab in tabs for problem in tab.problems] == []


@pytest.fixture
def board(new_tab):
    return new_tab()
