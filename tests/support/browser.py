"""The machine's Chromium, driven by Playwright. It is told to contact nothing by itself."""

import contextlib
import shutil

from playwright.sync_api import sync_playwright

QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


@contextlib.contextmanager
def chromium():
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET) as browser,
    ):
        yield browser


class Visit:
    """A tab on the live page, with every request that it has made and every error on its console."""

    def __init__(self, browser, url, width=1400, height=900):
        self.url = url
        self.requests = []
        self.errors = []
        self.tab = browser.new_page(viewport={"width": width, "height": height})
        self.tab.set_default_timeout(240_000)  # only keeps a broken test from hanging
        self.tab.on("request", lambda request: self.requests.append(request.url))
        self.tab.on("pageerror", lambda error: self.errors.append(str(error)))
        self.tab.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        self.tab.goto(url)

    def text(self, selector):
        return self.tab.locator(selector).text_content()

    def wait_for_status(self, text):
        self.tab.locator("#status", has_text=text).wait_for()

    def traces(self, selector):
        """The (x, y) pairs that the first plot of ``selector`` has drawn, by the name of their trace."""
        found = self.tab.evaluate(
            "(selector) => (document.querySelector(selector)?.data ?? []).map((t) => [t.name, t.x, t.y])",
            selector,
        )
        points = {}
        for name, x, y in found:
            points.setdefault(name, []).extend(pair for pair in zip(x or [], y or [], strict=True) if pair[1])
        return points

    def strays(self):
        """The requests that left the page's origin. An image that the page made itself is no request."""
        return [url for url in self.requests if not url.startswith((self.url, "data:", f"blob:{self.url}"))]
