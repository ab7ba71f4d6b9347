"""The status page in headless Chromium, against the real demo."""

import copy
import json
from dataclasses import asdict

import pytest
from playwright.sync_api import expect

from motifkernels.motif import DEFAULT_NAMES
from motifstream.views import ClockFault
from tests.detection.feeding import Feed
from tests.support.service import Service
from tests.web.episodes import episode_of


@pytest.fixture(scope="module")
def demo(browser):
    """The service, and its status just after the sweep."""
    with Service(
        "demo", "--speed", 1000, "--seed", 0, "--external-url", "https://example.com/motifs/"
    ) as service:
        status = service.wait_for(lambda: (now := service.status())["detection"]["episodes"] and now)
        yield service, status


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


def test_an_episode_links_to_its_page_and_its_files(page, demo):
    service = demo[0]
    page.goto(service.url)
    page.locator("#alerts a").last.click()
    expect(page.locator(".headline h2 code")).to_have_text("10.0.0.5")
    assert page.locator("#sentence").text_content() in service.log
    path = page.url.removeprefix(service.url)
    edges = json.loads(service.get(f"{path}.json")[1])["evidence"]["edges"]
    assert service.get(f"{path}.csv")[1].splitlines()[1:] == [",".join(map(str, edge)) for edge in edges]
    page.get_by_text("Status and all episodes").click()
    expect(page.locator(".motif")).to_have_count(6)


def test_a_link_to_a_forgotten_episode_says_so(page, demo):
    assert page.goto(f"{demo[0].url}/episodes/0123").status == 404
    expect(page.locator("#episode")).to_contain_text("--state-dir")
    assert demo[0].get("/episodes/0123.csv")[0] == 404


def test_the_external_url_reaches_the_rules(demo):
    assert demo[0].metric("unattributed_anomaly_score", external_url="https://example.com/motifs") is not None


def test_markup_in_a_name_stays_text(page, open_with, status):
    names = ["<script>", "<img src=x onerror=alert(1)>"]
    status["detection"].update(episodes=[episode_of(name, []) for name in names], ignored=["<img src=w>"])
    status["stream"]["clock_faults"] = [asdict(ClockFault(0, "<img src=y>", "late", -9, 1, "<img src=y>"))]
    status["settings"]["source"] = status["stream"]["format"] = "<img src=z>"
    open_with(status)
    expect(page.locator("#alerts code")).to_have_text(names)
    expect(page.locator("#state")).to_contain_text("2 alertsfan-out from <script>")
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)


def test_an_episode_of_the_backfill_is_listed_and_is_no_alert(page, open_with, status):
    status["detection"]["episodes"] = [episode_of("10.0.0.5", [], backfill=True)]
    open_with(status)
    expect(page.locator("#alerts .tag")).to_have_text("backfill")
    expect(page.locator("#state")).to_contain_text("All quiet")


def test_wrong_clocks_are_named_with_their_offset_and_the_setting(page, open_with, status):
    status["detection"]["episodes"] = []
    status["stream"]["clock_faults"] = [
        asdict(ClockFault(3, "10.1.1.1", "late", -1200, 950, "give --lateness 21m")),
        asdict(ClockFault(1, None, "ahead", 30, 1, "set its clock", label="flows:1")),
    ]
    open_with(status)
    expect(page.locator("#state")).to_contain_text("Clocks disagree")
    expect(page.locator("#faults li > *")).to_have_text(
        [
            *("late", "Exporter 10.1.1.1 in partition 3", "20 min behind the others, 950 edges"),
            "give --lateness 21m",
            *("ahead", "Partition flows:1", "30 s ahead of the others, 1 edge", "set its clock"),
        ]
    )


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
    status["detection"]["episodes"] = []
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
    status["detection"].update(episodes=[episode_of("x" * 120, [])], ignored=["y" * 120])
    status["stream"]["clock_faults"] = [
        asdict(ClockFault(0, "z" * 120, "late", -9, 1, "give --lateness 10s"))
    ]
    status["motifs"] = [
        {"name": ring, "pattern": ring, "value": 1e80, "low": None, "high": None, "exact": False}
    ]
    page.set_viewport_size({"width": 375, "height": 700})
    open_with(status)
    expect(page.locator(".drawing .edge")).to_have_count(32)
    assert "NaN" not in page.locator("main").inner_html()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
