"""report.html in a real browser, offline."""

from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import pytest
from marketsim.agents.greedy import Greedy
from matplotlib.image import imread

import marketsim

pytestmark = pytest.mark.slow

NAME = "<img src=x onerror=alert(1)>$a$"
TITLE = "</style></script><script>alert(2)</script> {{ 6 * 7 }} & " + "long" * 40


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    changes = {"clock.days": 12, "description": TITLE, "currency": "<b>$"}
    scenario = marketsim.load_scenario("realistic", {**changes, "loads.fleet.name": NAME})
    agents = {"bi": "bi", NAME: "greedy"}
    vary = {"real_time.slope": [0, 0.5], "description": [NAME, TITLE]}
    folder = tmp_path_factory.mktemp("pages")
    marketsim.compare(scenario, agents).save(folder / "compare")
    marketsim.sweep(scenario, agents, vary).save(folder / "sweep")
    entrants = {**agents, TITLE: type(NAME, (marketsim.Agent,), {"act": lambda self, obs: TITLE})}
    marketsim.tournament(entrants, {NAME: scenario}).save(folder / "tournament")
    marketsim.trace(scenario, type(NAME, (Greedy,), {})).save(folder / "trace")
    return {page.parent.name: page.as_uri() for page in folder.glob("*/report.html")}


@contextmanager
def opened(browser, address, width=1280, **options):
    """Open a page, which must not complain, ask for another file or run a user's text."""
    events = []
    with browser.new_context(
        offline=True, viewport={"width": width, "height": 900}, **options
    ) as context:
        page = context.new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda found: events.append(found))
        page.on("request", lambda request: request.url == address or events.append(request))
        page.goto(address)
        yield page
    assert events == []


@pytest.mark.parametrize("width", [1280, 360])
@pytest.mark.parametrize("kind", ["compare", "sweep"])
def test_it_fits_the_screen_with_the_verdict_first(browser, pages, kind, width):
    with opened(browser, pages[kind], width) as page:
        assert page.locator("h1 + p").inner_text().startswith("bi is a triple win")
        for details in page.locator("details:visible summary").all():
            details.click()
        assert page.evaluate("document.documentElement.scrollWidth") == width
        charts = [chart.bounding_box() for chart in page.locator("svg:visible").all()]
        assert len(charts) >= 8
        assert all(300 < chart["width"] < 450 for chart in charts)
        clipped = """[...document.querySelectorAll("svg text")].filter((text) => {
            const [it, chart] = [text, text.ownerSVGElement].map((e) => e.getBoundingClientRect());
            return it.left < chart.left - 1 || it.right > chart.right + 1 || it.top < chart.top - 1;
        }).map((text) => text.textContent)"""
        assert page.evaluate(clipped) == []


@pytest.mark.parametrize("kind", ["compare", "sweep"])
def test_users_names_stay_text(browser, pages, kind):
    with opened(browser, pages[kind]) as page:
        assert page.locator(".title").inner_text() == TITLE
        assert page.locator(".verdict").nth(1).inner_text().startswith(NAME)
        assert page.locator("svg text", has_text=NAME).count() > 0
        assert (page.locator("img, b").count(), page.locator("script").count()) == (0, 1)
        ids = page.evaluate("[...document.querySelectorAll('[id]')].map((it) => it.id)")
        assert len(ids) == len(set(ids))


@pytest.mark.parametrize("kind", ["tournament", "trace"])
def test_the_other_reports_fit_a_phone_and_keep_names_as_text(browser, pages, kind):
    with opened(browser, pages[kind], 360) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.locator("td", has_text=NAME).count() > 0
        assert page.locator("svg text", has_text=NAME[-6:]).count() > 0
        assert (page.locator("img, b").count(), page.locator("script").count()) == (0, 1)


def test_days_and_agents_can_be_chosen(browser, pages):
    with opened(browser, pages["compare"]) as page:
        days = page.locator(".choice")
        for place, title in enumerate(days.locator("option").all_inner_texts()):
            days.locator("select").select_option(index=place)
            assert days.locator("svg:visible").count() == 3
            assert title[:10] in days.locator("svg:visible").first.text_content()
        lines = days.locator(".option:visible .series-1:visible")
        assert lines.count() == 0
        days.get_by_label(NAME).check()
        assert lines.count() == 3


def test_without_scripts_every_day_shows(browser, pages):
    with opened(browser, pages["compare"], java_script_enabled=False) as page:
        assert page.locator(".option:visible").count() == page.locator(".option").count() > 1
        assert page.locator("select:visible").count() == 0


def test_a_chart_can_be_downloaded(browser, pages):
    with opened(browser, pages["compare"]) as page:
        for format in ("SVG", "PNG"):
            with page.expect_download() as download:
                page.get_by_role("button", name=format).first.click()
            download.value.save_as(download.value.suggested_filename)
    assert "Load's gain" in ElementTree.parse(Path("chart-load_gain.svg")).getroot().itertext()
    picture = imread("chart-load_gain.png")
    assert picture.shape[1] == 1080
    assert picture[..., :3].min() < 0.2 < 0.9 < picture[..., :3].max()
