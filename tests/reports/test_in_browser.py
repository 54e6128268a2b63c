"""The pages as a person meets them: opened from a file, in Chromium, with no network."""

import re
import shutil
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pytest

from tests.reports.studies import IMAGE, JOBS, MACHINES, MICROGRIDS, SCRIPT, metered_days
from wattloom.tasks.overview import write_overview

pytestmark = pytest.mark.xdist_group("reports")  # both files share the studies that are run

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-default-apps",
    "--disable-domain-reliability",
    "--disable-gpu",
    "--disable-sync",
    "--no-pings",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
SHOPS = ["full_shop", "plant", "wide_plant", "bare_shop"]
PAGES = [*SHOPS, "replan", "full_grid", "bare_grid", "smps", "sweep"]


@dataclass
class Visit:
    page: playwright.Page
    errors: list = field(default_factory=list)
    requests: list = field(default_factory=list)

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def trace(self, chart, role):
        find = "(chart, role) => chart.data.find((trace) => trace.role === role)"
        return self.page.locator(f"#{chart}").evaluate(find, role)

    def point_at(self, selector, position):
        """Plotly takes the mouse on a layer of its own, so move to where the element is."""
        element = self.page.locator(selector).nth(position)
        element.scroll_into_view_if_needed()
        box = element.bounding_box()
        centre = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.move(*centre)
        self.page.wait_for_selector(f"{selector.split()[0]} .hovertext")
        return centre

    def wait_for_point(self, point):
        self.page.wait_for_selector(f'body[data-point="{point}"]')


@pytest.fixture(scope="module")
def visit(report, tmp_path_factory):
    """The named report, opened once, by a reader in another time zone."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("there is no chromium on PATH")
    folder = tmp_path_factory.mktemp("pages")
    for name in PAGES:
        (folder / f"{name}.html").write_text(report(name).html(), encoding="utf-8")
    write_overview(metered_days(folder), folder / "overview.html")

    @cache
    def opened(name):
        found = Visit(context.new_page())
        found.page.on("console", lambda message: found.errors.append(message.text))
        found.page.on("pageerror", lambda error: found.errors.append(str(error)))
        found.page.on("request", lambda request: found.requests.append(request.url))
        found.page.goto((folder / f"{name}.html").as_uri())
        found.page.wait_for_selector("body[data-drawn], body:not(:has(.chart))")
        return found

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET)
        context = browser.new_context(offline=True, timezone_id="Asia/Tokyo")
        context.set_default_timeout(120_000)
        yield opened
        browser.close()


@pytest.mark.parametrize("name", [*PAGES, "overview"])
def test_a_page_loads_offline_and_runs_none_of_its_users_text(visit, name):
    seen = visit(name)
    assert seen.errors == []
    assert [url for url in seen.requests if not url.startswith("data:")] == [seen.page.url]
    assert seen.page.locator(".chart:not(:has(.trace, .hm))").count() == 0
    assert seen.page.evaluate("window.ran") is None
    assert seen.page.locator("img, main script").count() == 0


def assert_shows(seen, result, point):
    seen.wait_for_point(point)
    shown = result.isel(point=point)
    assert seen.trace("gantt", "operations")["base"] == shown["start_slot"].values.tolist()
    has_setup = shown["setup_end_slot"] > shown["setup_start_slot"]
    setups = shown["setup_start_slot"].values[has_setup].tolist()
    assert sorted(seen.trace("gantt", "setups")["base"]) == sorted(setups)
    assert np.allclose(seen.trace("balance", "bought")["y"][:-1], shown["bought_kw"], atol=0.06)
    assert np.allclose(seen.trace("balance", "charge")["y"][:-1], -shown["charge_kw"][0], atol=0.06)
    assert np.allclose(seen.trace("balance", "level")["y"][1:], shown["level_kwh"][0], atol=0.06)
    assert seen.texts(".figures .value")[0] == f"€{float(shown['verified_cost']):.2f}"


def test_clicking_a_point_of_the_front_shows_its_schedule(visit, report):
    seen, result = visit("full_shop"), report("full_shop").result
    seen.page.select_option("#point", index=result.sizes["point"] - 1)
    assert_shows(seen, result, result.sizes["point"] - 1)
    bars = seen.page.locator("#gantt .barlayer").inner_html()

    seen.page.mouse.click(*seen.point_at("#front .point", 0))
    assert_shows(seen, result, 0)
    assert seen.page.locator("#gantt .barlayer").inner_html() != bars
    assert seen.page.input_value("#point").startswith("0: ")
    assert seen.errors == []


def test_the_keyboard_steps_along_the_front_and_stops_at_its_end(visit, report):
    seen = visit("full_shop")
    seen.page.select_option("#point", index=0)
    seen.page.press("#quicker", "Enter")
    seen.page.keyboard.press("Tab")
    seen.page.keyboard.press("Enter")
    assert_shows(seen, report("full_shop").result, 1)


def test_names_in_a_shops_charts_read_as_they_were_written(visit, report):
    seen = visit("full_shop")
    assert sorted(seen.texts("#gantt .ytick")) == sorted(MACHINES)
    assert set(JOBS[1:]) <= set(seen.texts("#gantt .bartext"))
    position = report("full_shop").result["operation_job"].values.tolist().index(SCRIPT)
    seen.point_at("#gantt .trace:has(.bartext) .point path", position)
    assert seen.texts("#gantt .hovertext")[0].startswith(f"{SCRIPT}, step 1family {IMAGE}")


def test_bars_are_named_on_many_machines_and_show_pauses_and_switching(visit):
    seen = visit("plant")
    assert {f"J{number}" for number in range(19)} <= set(seen.texts("#gantt .bartext:visible"))
    spans = {
        role: list(zip(*map(seen.trace("gantt", role).get, ("base", "x")), strict=True))
        for role in ("warmUp", "stretches", "shutDown")
    }
    assert spans["warmUp"] == [(0, 1)]
    assert spans["stretches"][:2] == [(1, 3), (4.5, 2)]
    assert spans["shutDown"] == [(6.5, 0.5)]


def test_many_machines_are_shown_page_by_page(visit):
    seen = visit("wide_plant")
    assert seen.texts("#machines option") == ["m0 to m44", "m45 to m89"]
    assert seen.texts("#gantt .bartext") == [f"J{number}" for number in range(45)]
    seen.page.select_option("#machines", index=1)
    for part, letter in ((".bartext", "J"), (".ytick", "m")):
        shown = [f"{letter}{number}" for number in range(45, 90)]
        playwright.expect(seen.page.locator(f"#gantt {part}")).to_have_count(45)
        playwright.expect(seen.page.locator(f"#gantt {part}", has_text=shown[-1])).to_have_count(1)
        assert sorted(seen.texts(f"#gantt {part}")) == shown
    assert seen.errors == []


def test_late_orders_are_listed(visit):
    cells = visit("plant").texts("section:has(h2:text('Late orders')) td")
    assert cells == [IMAGE, "06:00", "06:30", "0.5\u00a0h", "1"]


def test_each_machine_has_a_dispatch_list_that_prints_on_a_page_of_its_own(visit):
    seen = visit("plant")
    rows = seen.page.locator("#dispatch details").first.locator("tbody tr")
    assert [row.locator("td").all_text_contents() for row in rows.all()] == [
        ["00:00", "01:00", "Switch on, warm up", "", ""],
        [
            "01:00",
            "06:30",
            f"{IMAGE}, step 1",
            "5 h",
            "paused 30 min while closed; due 06:00; late by 30 min",
        ],
        ["06:30", "07:00", "Shut down", "", ""],
    ]
    seen.page.evaluate("window.print = () => {}")
    seen.page.click("#print-dispatch")
    assert len(re.findall(rb"/Type /Page\b", seen.page.pdf())) == 20


def test_names_in_other_charts_read_as_they_were_written(visit):
    grid, sweep = visit("full_grid"), visit("sweep")
    assert MICROGRIDS[0] in grid.texts("#ties .textpoint")
    assert MICROGRIDS[0] in grid.texts("#agents .ytick")
    assert sweep.texts("h1") == [SCRIPT]
    assert sweep.texts("#figure-3 .xtick") == MACHINES
    assert sweep.texts("#figure-3 .ytitle") == ["cost <%{y}>"]


def test_a_slots_tooltip_gives_its_time_and_its_flows(visit, report):
    seen, result = visit("replan"), report("replan").result
    seen.point_at("#balance .nsewdrag", 0)  # the middle of nine slots
    (tooltip,) = seen.texts("#balance .hovertext")
    assert tooltip.startswith("08:00 to 09:00")
    assert f"Load: {float(result['load_kw'][4]):g} kW" in tooltip


def test_time_is_the_studys_and_the_charts_zoom_together(visit):
    seen = visit("full_shop")
    assert seen.texts("#gantt .xtick")[:5] == ["00:00", "01:00", "02:00CEST", "02:00CET", "03:00"]
    seen.page.evaluate("Plotly.relayout('gantt', {'xaxis.range': [4, 6]}).then(() => null)")
    playwright.expect(seen.page.locator("#balance .xtick")).to_have_text(
        ["03:00", "04:00", "05:00"]
    )
    seen.page.evaluate("Plotly.relayout('gantt', {'xaxis.autorange': true}).then(() => null)")
    playwright.expect(seen.page.locator("#balance .xtick").first).to_have_text("00:00")


@pytest.mark.parametrize("name", ["full_shop", "full_grid"])
def test_a_page_fits_a_phone(visit, name):
    page = visit(name).page
    desktop = page.viewport_size
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_selector("body:not(:has(.chart .main-svg[width='1024']))")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.set_viewport_size(desktop)


def test_the_overview_sets_the_meter_against_the_plan_and_leads_to_the_reports(visit):
    seen = visit("overview")
    drawn = seen.page.locator("#account-0").evaluate("chart => chart.data.map((trace) => trace.y)")
    assert drawn == [[24, 24, None], [36, None, None]]
    assert "50% more" in seen.texts("figure .caption")[1]
    report = seen.page.context.new_page()
    report.goto(seen.page.locator("a", has_text="v0002").first.evaluate("link => link.href"))
    assert "2 May 2020" in report.locator(".context").inner_text()
