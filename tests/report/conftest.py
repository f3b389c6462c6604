"""The browser, for the tests that are marked ``browser``."""

import pytest

from codaflow.report.explore.page import render_page
from tests.report.browser import DESKTOP, Tab, launched
from tests.report.known_results import Results


@pytest.fixture(scope="module")
def browser():
    with launched() as running:
        yield running


@pytest.fixture
def show(browser):
    """Opens a page. At the end of the test, it must have made no error and no request."""
    tabs = []

    def opened(source, device=DESKTOP, **options):
        if isinstance(source, Results):
            results, source = source, source.folder / "explore.html"
            source.write_text(render_page(results.folder, results.shown, **options), "utf-8")
        tabs.append(Tab(browser, device))
        return tabs[-1].open(source)

    yield opened
    for tab in tabs:
        tab.page.close()
    assert [fault for tab in tabs for fault in tab.faults] == []
