"""The status page in headless Chromium, against the real demo."""

import copy
import json
import shutil

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from motifkernels.motif import DEFAULT_NAMES
from tests.detection.feeding import Feed
from tests.support.service import Service

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        try:
            path = (
                shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
            )
            chromium = playwright.chromium.launch(executable_path=path)
        except Error:
            pytest.skip("Chromium is not installed")
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def demo(browser):
    """The service, and its status just after the sweep."""
    with Service("demo", "--speed", 1000, "--seed", 0) as service:
        status = service.wait_for(lambda: (now := service.status())["detection"]["alerts"] and now)
        yield service, status


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(viewport={"width": 1400, "height": 900}), []
    page.on("pageerror", errors.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
    yield page
    page.close()
    assert errors == []


@pytest.fixture
def status(demo):
    return copy.deepcopy(demo[1])


@pytest.fixture
def open_with(page, demo):
    """Opens the real page on a status of the test's making."""

    def open_with(status):
        page.route("**/api/status", lambda route: route.fulfill(body=json.dumps(status)))
        page.goto(demo[0].url)

    return open_with


def test_the_demo_shows_its_motifs_and_the_sweeper_and_asks_no_other_server(page, demo):
    service, requests = demo[0], set()
    page.on("request", lambda request: requests.add(request.url))
    page.goto(service.url)
    expect(page.locator(".motif h3")).to_have_text(list(DEFAULT_NAMES))
    card = page.locator("[data-motif=fan-out]")
    expect(card.locator(".drawing .node")).to_have_count(4)
    expect(card.locator(".drawing .edge")).to_have_count(3)
    expect(card.locator(".chart .band")).to_be_visible()
    expect(card.locator(".chart .mark").first).to_be_visible()
    expect(card.locator(".total")).to_contain_text("95% interval")
    expect(page.locator("#alerts > li").last).to_contain_text("10.0.0.5")
    expect(page.locator("#health")).to_contain_text("a second")
    assert requests == {service.url + "/", service.url + "/api/status"}
    assert "mostly from 10.0.0.5" in service.log


def test_markup_in_a_name_stays_text(page, open_with, status):
    names = ["<script>", "<img src=x onerror=alert(1)>"]
    alert = status["detection"]["alerts"][0]
    alert.update(nodes=names, shares=[1, 0.5], end=status["detection"]["ends"][-1])
    alert.update(motifs=[alert["motif"], "cycle"], other_nodes=[["cycle", ["<img src=y>"]]])
    status["settings"]["source"] = status["stream"]["format"] = "<img src=z>"
    open_with(status)
    expect(page.locator("#alerts > li").first.locator("code")).to_have_text(names)
    expect(page.locator("#state")).to_contain_text(", ".join(names))
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)


def test_pointing_at_a_chart_reads_off_that_window(page, open_with, status):
    open_with(status)
    card = page.locator("[data-motif=fan-out]")
    card.locator(".mark").first.hover(force=True)
    expect(card.locator(".score.alert")).to_be_visible()


def test_a_service_with_no_edges_yet_says_so(page, open_with, status):
    status["detection"] = Feed(*DEFAULT_NAMES).detector.status()
    status["stream"].update(edges=0, watermark=None, format=None, partitions=[])
    open_with(status)
    expect(page.locator("#state")).to_contain_text("Waiting for edges")
    expect(page.locator(".chart").first).to_have_text("No window has closed yet")


def test_a_broker_that_is_down_is_the_headline(page, open_with, status):
    status["stream"].update(ready=False, problem="no broker answers")
    open_with(status)
    expect(page.locator("#state")).to_contain_text("no broker answers")


def test_a_stalled_stream_is_not_called_quiet(page, open_with, status):
    status["detection"]["alerts"] = []
    page.clock.install()
    open_with(status)
    expect(page.locator("#state")).to_contain_text("All quiet")
    page.clock.fast_forward("02:00")
    expect(page.locator("#state")).to_contain_text("No new edges")


def test_the_page_says_when_it_has_lost_the_service_and_recovers(page, demo):
    page.route("**/api/status", lambda route: route.abort())
    page.goto(demo[0].url)
    expect(page.locator("#state")).to_contain_text("No answer from the service")
    page.unroute("**/api/status")
    expect(page.locator(".motif")).to_have_count(6)


def test_long_motifs_long_names_and_long_gaps_fit_a_phone(page, open_with, status):
    ring = " ".join(f"{node}>{(node + 1) % 32}" for node in range(32))
    feed = Feed(ring)
    feed.alerts([1e4] * 40)
    feed.index += 10**6
    feed.alerts([1e4, 1e80])
    status["detection"] = feed.detector.status()
    status["detection"]["alerts"][0].update(nodes=["x" * 120], shares=[1])
    status["motifs"] = [
        {"name": ring, "pattern": ring, "value": 1e80, "low": None, "high": None, "exact": False}
    ]
    page.set_viewport_size({"width": 375, "height": 700})
    open_with(status)
    expect(page.locator(".drawing .edge")).to_have_count(32)
    assert "NaN" not in page.locator("main").inner_html()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
