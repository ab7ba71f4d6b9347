"""Headless Chromium, through Playwright."""

import contextlib
import shutil

import pytest
from playwright.sync_api import Error, expect, sync_playwright

expect.set_options(timeout=30_000)


@contextlib.contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=path)
        except Error:
            pytest.skip("Chromium is not installed")
        with contextlib.closing(browser):
            yield browser


@contextlib.contextmanager
def watched_page(browser):
    """A page that fails the test if a script throws, breaks the page's policy or draws a broken shape."""
    page, errors = browser.new_page(viewport={"width": 1400, "height": 900}), []

    def note(line):
        if "Content Security Policy" in line.text or line.text.startswith("Error: <"):
            errors.append(line.text)

    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", note)
    with contextlib.closing(page):
        yield page
    assert errors == []
