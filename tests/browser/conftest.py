import sys

import pytest
from browsing import server, settled, watched_page
from playwright.sync_api import expect

import workbench as wb
from workbench.dashboard import state

expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def address():
    with server(
        lambda port: [sys.executable, "-m", "workbench", "serve", "--port", port, "--no-browser"]
    ) as url:
        yield url


@pytest.fixture
def visit(browser, address):
    pages = []

    # Most tests are of the controls, and need not wait for auto after each change.
    settings = state.Settings(method="linearized", compared="white")
    link = state.encode_link(wb.Scenario.load("dpsk_20span"), settings, state.Extras())

    def open_page(url=f"{address}?state={link}", size=(1366, 768)):
        pages.append(watched_page(browser, size))
        pages[-1].goto(url)
        settled(pages[-1])
        return pages[-1]

    yield open_page
    for page in pages:
        page.context.close()
    assert [fault for page in pages for fault in page.faults] == []
