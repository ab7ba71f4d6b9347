"""The page of an episode, opened as a report from a file."""

import csv
import io
import json

import pytest
from playwright.sync_api import expect

from motifstream.web.report import report_html
from tests.web.episodes import START_NS, episode_of

NO_WINDOWS = {"threshold": 1.0, "window_seconds": 100.0, "starts": [], "ends": [], "series": []}
HOST = "10.0.0.5"
SWEEP = [(HOST, f"10.9.0.{n}", n / 10) for n in range(200)]


@pytest.fixture
def open_report(page, tmp_path):
    def open_report(*episodes, title="flows.csv"):
        path = tmp_path / "report.html"
        path.write_text(report_html(title, NO_WINDOWS, episodes, f"the summary of {title}"), encoding="utf-8")
        page.goto(path.as_uri())

    return open_report


def downloaded(page, kind):
    with page.expect_download() as download:
        page.get_by_text(f"Download {kind}").click()
    return download.value.path().read_text(encoding="utf-8")


def test_a_report_shows_each_episode_and_asks_for_nothing(page, open_report):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    flood = [(f"10.8.0.{n % 7}", "10.0.0.80", n) for n in range(30)]
    open_report(episode_of(HOST, SWEEP, id="a"), episode_of("10.0.0.80", flood, id="b"))
    expect(page.locator("#peers .peer.outward")).to_have_count(200)
    expect(page.locator("#edges .dot")).to_have_count(200)
    expect(page.locator(".instance tr")).to_have_text(
        [f"{n + 1}{HOST}→10.9.0.{n}22:13:20.{n}00" for n in range(3)]
    )
    page.locator("#list a").last.click()
    expect(page.locator(".headline h2 code")).to_have_text("10.0.0.80")
    expect(page.locator("#peers .peer.inward")).to_have_count(7)
    assert downloaded(page, "CSV").count("10.0.0.80") == 30
    assert len(requests) == 1


def test_downloads_keep_every_nanosecond(page, open_report):
    episode = episode_of(HOST, [(HOST, "b", 1e-9)])
    open_report(episode)
    assert json.loads(downloaded(page, "JSON")) == episode
    assert downloaded(page, "CSV") == f"src,dst,time_ns\n{HOST},b,{START_NS + 1}\n"


def test_names_stay_text_on_the_page_and_in_a_spreadsheet(page, open_report):
    host = "</script><img src=x onerror=alert(1)><!--"
    peers = ["=1+1", 'a,"b"', "\x1b[2J", "moc.\u202eexample", "$script", "__proto__", "lone\ud800"]
    episode = episode_of(host, [(host, peer, n) for n, peer in enumerate(peers)])
    open_report(episode, title="<img src=y>")
    expect(page.locator(".headline h2 code")).to_have_text(host)
    expect(page.locator("#peers .peer")).to_have_count(len(peers))
    expect(page.locator("#peers")).to_contain_text("moc.\\u202eexample")
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)
    rows = list(csv.DictReader(io.StringIO(downloaded(page, "CSV"))))
    assert [row["dst"] for row in rows[:4]] == ["'=1+1", 'a,"b"', "\\x1b[2J", "moc.\\u202eexample"]
    assert json.loads(downloaded(page, "JSON")) == episode


@pytest.mark.parametrize(
    ("host", "edges"),
    [
        pytest.param(HOST, [(HOST, f"10.9.0.{n}", 0) for n in range(200)], id="one instant"),
        pytest.param(HOST, [(HOST, "b", 0), ("b", HOST, 40 * 86_400)], id="forty days"),
        pytest.param(HOST, [("a", HOST, 0), (HOST, "b", 1), ("b", "c", 2), ("c", "a", 3)], id="a chain"),
        pytest.param(HOST, [("a", "b", 0)], id="a sample without the host"),
        pytest.param(None, [("a", "b", 0), ("c", "b", 0.002), ("d", "e", 0.003)], id="no host"),
        pytest.param("x" * 120, [("x" * 120, "y" * 120, 0), ("z" * 120, "x" * 120, 1)] * 2, id="long names"),
    ],
)
def test_any_evidence_is_drawn_whole_on_a_phone(page, open_report, host, edges):
    page.set_viewport_size({"width": 375, "height": 700})
    open_report(episode_of(host, edges))
    expect(page.locator("#edges .dot")).to_have_count(len(edges))
    assert "NaN" not in page.locator("main").inner_html()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    clipped = """figures => figures.flatMap(figure => [...figure.children].filter(part => {
        const [inner, outer] = [part.getBoundingClientRect(), figure.getBoundingClientRect()];
        return inner.left < outer.left - 1 || inner.right > outer.right + 1;
    }).map(part => part.outerHTML))"""
    assert page.locator(".figure").evaluate_all(clipped) == []


def test_a_collapse_without_evidence_and_a_report_without_episodes_say_so(page, open_report):
    open_report(episode_of(None, [], kind="collapse"))
    expect(page.locator(".headline")).to_contain_text("no one host stands out")
    expect(page.locator(".figure")).to_have_count(0)
    open_report()
    expect(page.locator("#episode")).to_have_text("No episode was found.")


def test_a_window_that_was_squeezed_to_nothing_draws_again(page, open_report):
    page.set_viewport_size({"width": 40, "height": 700})
    open_report(episode_of(HOST, SWEEP))
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    page.set_viewport_size({"width": 800, "height": 700})
    expect(page.locator("#edges .dot")).to_have_count(len(SWEEP))
