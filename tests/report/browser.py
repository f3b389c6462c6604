"""A headless browser, which opens local files only and notes all that a page must not do."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

DESKTOP = {"viewport": {"width": 1366, "height": 900}}
PHONE = {"viewport": {"width": 375, "height": 740}, "is_mobile": True, "has_touch": True}
_NO_NETWORK = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-proxy-server",
]
_NO_NETWORK_IN_FIREFOX = {
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disabled": True,
    "network.proxy.type": 0,
}


def not_in_firefox(lacking):
    """Marks a test that needs something that Playwright cannot do in Firefox."""
    is_firefox = "firefox" in Path(os.environ.get("CODAFLOW_TEST_BROWSER", "")).name
    return pytest.mark.skipif(is_firefox, reason=f"In Firefox, Playwright cannot {lacking}.")


@contextmanager
def launched():
    """Chromium, or the browser that CODAFLOW_TEST_BROWSER names, which may be Firefox."""
    named = os.environ.get("CODAFLOW_TEST_BROWSER")
    names = [named] if named else ["chromium", "chromium-browser", "google-chrome"]
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        raise FileNotFoundError(
            f"Found no {names[0]}. Install Chromium, or name it in CODAFLOW_TEST_BROWSER."
        )
    with sync_playwright() as playwright:
        if "firefox" in Path(program).name:
            browser = playwright.firefox.launch(
                channel="moz-firefox", executable_path=program, firefox_user_prefs=_NO_NETWORK_IN_FIREFOX
            )
        else:
            arguments = [*_NO_NETWORK, "--disable-gpu"]
            browser = playwright.chromium.launch(executable_path=program, args=arguments)
        yield browser
        browser.close()


class Tab:
    """``faults`` are the console's errors and warnings, dialogs, and requests for anything but the page."""

    def __init__(self, browser, device=DESKTOP):
        # Far from UTC, so that a time that is read as local shows.
        self.page = page = browser.new_page(**device, timezone_id="Pacific/Auckland", offline=True)
        self.faults, self._address = [], None
        page.on("console", lambda said: said.type in ("error", "warning") and self.faults.append(said.text))
        page.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))
        page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        page.on("request", self._note)

    def _note(self, request):
        if request.url != self._address and not request.url.startswith(("data:", "blob:")):
            self.faults.append(request.url)

    def open(self, file):
        self._address = file.resolve().as_uri()
        self.page.goto(self._address)
        return self.drawn()

    def drawn(self):
        """Waits until every panel is drawn and painted."""
        painted = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
        self.page.evaluate(painted)
        self.page.wait_for_selector("body[aria-busy=false]")
        self.page.evaluate(painted)
        return self

    def text(self, selector):
        return self.page.inner_text(selector)

    def click(self, selector):
        self.page.click(selector)
        return self.drawn()

    def options(self, panel):
        return self.page.locator(f"#{panel}-choice option").all_text_contents()

    def chosen(self, panel):
        return self.page.text_content(f"#{panel}-choice :checked")

    def choose(self, panel, name):
        """The entry of a list with this name, whatever remark follows it."""
        names = [label.partition(" (")[0] for label in self.options(panel)]
        self.page.select_option(f"#{panel}-choice", index=names.index(name))
        return self.drawn()

    def add_station(self, name):
        return self.choose("station", name).click("#add-station")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        return self.drawn()

    def of_plot(self, plot, path):
        """A part of Plotly's state, such as ``layout.yaxis.range``."""
        return self.page.evaluate(f"document.getElementById('{plot}').{path}")

    def pixel(self, plot, x, y=None):
        """Where a value is on the screen; without ``y``, at half height."""
        self.page.locator(f"#{plot}").scroll_into_view_if_needed()
        return self.page.evaluate(
            """([id, x, y]) => {
              const plot = document.getElementById(id), box = plot.getBoundingClientRect();
              const {xaxis, yaxis} = plot._fullLayout;
              const down = y === null ? yaxis._length / 2 : yaxis.d2p(y);
              return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + down];
            }""",
            [plot, x, y],
        )

    def hover(self, plot, x, y=None):
        """The label that appears."""
        self.page.mouse.move(*self.pixel(plot, x, y))
        self.page.wait_for_timeout(120)  # Plotly answers the mouse every 50 ms
        return " ".join(self.page.locator(f"#{plot} .hoverlayer text").all_text_contents())

    def click_at(self, plot, x, y=None):
        self.hover(plot, x, y)
        self.page.mouse.down()
        self.page.mouse.up()
        return self.drawn()

    def drag(self, plot, start, end, heights=(None, None)):
        first, last = self.pixel(plot, start, heights[0]), self.pixel(plot, end, heights[1])
        self.page.mouse.move(*first)
        self.page.mouse.down()
        self.page.mouse.move(*last, steps=3)
        self.page.mouse.up()
        return self.drawn()

    def period(self, plot):
        """The first and last day that a plot shows."""
        return [end[:10] for end in self.of_plot(plot, "layout.xaxis.range")]

    def traces(self, plot):
        return self.of_plot(plot, "data.map(({name, x, y}) => ({name, x, y}))")
