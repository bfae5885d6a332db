import os

import pytest
from playwright.sync_api import Error, sync_playwright

from tests import servers
from tests.browser.driver import LAPTOP, Dashboard, launch


@pytest.fixture(scope="session")
def playwright():
    with sync_playwright() as started:
        yield started


def launched(playwright, **options):
    try:
        return launch(playwright, **options)
    except Error:
        if os.environ.get("CI"):
            raise
        pytest.skip("no Chromium: install it, or name it in EPILEXIS_CHROMIUM")


@pytest.fixture(scope="session")
def browser(playwright):
    with launched(playwright) as chromium:
        yield chromium


@pytest.fixture(scope="session")
def server():
    with servers.dashboard() as running:
        yield running


@pytest.fixture(scope="session")
def browser_context(playwright, tmp_path_factory):
    """Shared, and with a profile on disk, so that the scripts are fetched and compiled once."""
    options = {"viewport": LAPTOP, "permissions": ["clipboard-read", "clipboard-write"]}
    with launched(playwright, profile=tmp_path_factory.mktemp("profile"), **options) as context:
        yield context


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
