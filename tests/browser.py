"""The system's Chromium, and pages that note whatever goes wrong in them."""

import contextlib
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = os.environ.get("TOMOLAB_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
PHONE_WIDTH = 390
expect.set_options(timeout=90_000)


@contextlib.contextmanager
def launched():
    if CHROMIUM is None:
        pytest.skip("no Chromium on the PATH or in TOMOLAB_CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield browser
        browser.close()


def open_page(browser, url, problems, width=1280, scheme="light"):
    """Errors, and requests to any other place, are added to `problems`."""
    page = browser.new_page(viewport={"width": width, "height": 900}, color_scheme=scheme)
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on(
        "request",
        lambda request: (
            request.url.startswith((url.split("#")[0], "blob:", "data:")) or problems.append(request.url)
        ),
    )
    page.goto(url)
    return page


def plotted(page, key):
    return page.evaluate(
        f"JSON.stringify(document.querySelector('#figure-{key} .plot')?.data?.map(t => [t.y, t.z]))"
    )
