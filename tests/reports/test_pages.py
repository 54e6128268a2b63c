"""What the pages say, without a browser."""

import base64
import zlib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.reports.page_data import embedded, unpacked
from tests.reports.studies import findings
from wattloom.data_catalog.store import netcdf
from wattloom.reports.clock import Clock
from wattloom.reports.findings import Figure, Findings, from_dataset, to_dataset
from wattloom.reports.grid.page import grid_page
from wattloom.reports.packing import packed
from wattloom.reports.provenance import data_credits
from wattloom.reports.replan import replan_page
from wattloom.reports.shop.page import shop_page
from wattloom.reports.smps import smps_page
from wattloom.reports.wording import Money, number, percent

pytestmark = pytest.mark.xdist_group("reports")  # both files share the studies that are run


def tiles(page):
    return {tile.label: tile for tile in page.tiles}


def blocks(page):
    found = (block for section in page.sections for block in section.blocks)
    return {getattr(block, "name", getattr(block, "title", "picker")): block for block in found}


def test_a_shops_answer_agrees_with_its_summary(report):
    shop = report("full_shop")
    page, summary = shop_page(shop.result), shop.manifest["summary"]
    assert page.headline.startswith(f"Run schedule {summary['recommended_point']}.")
    for label, key in {
        "Energy cost": "verified_cost",
        "Saving": "saving_vs_fastest",
        "If things go badly": "cvar_95",
        "Hour-ahead cost": "hour_ahead_cost",
    }.items():
        assert tiles(page)[label].value == f"€{summary[key]:.2f}"
    assert f"€{summary['foresight_cost']:.2f}" in tiles(page)["Hour-ahead cost"].note
    assert {"Demand charges", "Emissions"} <= set(tiles(page))
    assert {"Setup", "Closed"} <= {key.label for key in blocks(page)["gantt"].legend}
    assert page.status.label == "Best found, not proven"


def test_a_bare_shop_mentions_nothing_that_it_lacks(report):
    page = shop_page(report("bare_shop").result)
    assert page.headline == "Run schedule 0. Its energy will cost 10.00."
    assert "finishes at 00:00 on day 2" in page.paragraphs[0]
    assert list(tiles(page)) == ["Energy cost"]
    assert "front" not in blocks(page)
    assert [key.label for key in blocks(page)["balance"].legend] == ["Bought", "Load"]


def test_a_shop_cut_short_says_so_and_shows_its_bounds(report):
    result = report("full_shop").result
    result = result.assign(cost_bound=result["expected_cost"] - 3).assign_attrs(status="time_limit")
    page = shop_page(result)
    assert page.status.caution
    assert "at most €3.00 more" in page.status.text
    assert "Lower bound" in [key.label for key in blocks(page)["front"].legend]


def test_a_week_of_large_schedules_stays_small(report):
    shop, random = report("full_shop"), np.random.default_rng(0)
    sizes = {"point": 300, "operation": 1000, "slot": 672, "tick": 672}
    week = shop.result.isel(
        {d: np.sort(random.integers(shop.result.sizes[d], size=n)) for d, n in sizes.items()}
    )
    week = week.assign_coords({name: np.arange(size) for name, size in sizes.items()})
    later = xr.DataArray(random.integers(600, size=(300, 1000)), dims=("point", "operation"))
    for name in ("start_tick", "end_tick", "setup_start_tick", "setup_end_tick"):
        week[name] = week[name] + later
    for name in ("load_kw", "bought_kw", "used_kw"):
        week[name] = week[name] * random.random(week[name].shape)
    assert len(embedded(replace(shop, result=week).html())) < 4_000_000


def test_a_replan_says_what_to_do_now(report):
    replan = report("replan")
    now_kw = replan.manifest["summary"]["battery_kw"]
    page = replan_page(replan.result)
    assert page.headline.startswith({-1: "Discharge", 0: "Leave", 1: "Charge"}[np.sign(now_kw)])
    assert page.headline.endswith("from 04:00 to 05:00.")
    assert tiles(page)["Stored now"].value == "50\u00a0kWh"


def test_a_lone_grid_has_no_ties_or_risk_but_shows_its_full_line(report):
    page = grid_page(report("bare_grid").result)
    assert page.headline == "This plan costs $17,480, and no plan is cheaper."
    assert not {"ties", "agents", "convergence", "spread"} & set(blocks(page))
    assert blocks(page)["congestion"].layout["yaxis"]["ticktext"] == ["4–5 (l6)"]


@pytest.mark.parametrize("missing", ["tie", "line", "renewable"])
def test_a_grid_may_lack_ties_lines_or_renewables(report, missing):
    grid = report("full_grid")
    html = replace(grid, result=grid.result.isel({missing: []})).html()
    assert {"dispatch", "ties", "agents"} <= set(unpacked(embedded(html))["charts"])


def test_a_grids_supply_adds_up_to_its_demand(report):
    result = report("full_grid").result
    for chart, agents in (("dispatch", slice(None)), ("microgrids", slice(1, None))):
        traces = blocks(grid_page(result))[chart].traces
        supply = np.sum([trace["y"] for trace in traces if "stackgroup" in trace], axis=0)
        taken = (result["agent_demand_mw"] + result["agent_unused_mw"])[agents].sum("agent")
        assert np.allclose(supply[:-1], taken, atol=1e-3)


@pytest.mark.parametrize(
    ("gap", "kind", "ending"),
    [
        (200, "proven", "at most 2% above the best possible."),
        (200, "statistical", "probably within 2% of the best possible."),
        (-200, "statistical", "$10,000."),
        (np.inf, "proven", "$10,000."),
    ],
)
def test_a_grids_headline_claims_no_more_than_its_bound(report, gap, kind, ending):
    figures = {
        "verified_cost": 1e4,
        "ci_high": 1e4,
        "lower_bound": 1e4 - gap,
        "gap": gap,
        "relative_gap": gap / 1e4,
    }
    result = report("full_grid").result.assign(figures)
    page = grid_page(result.assign_attrs(lower_bound_kind=kind, status="time_limit"))
    assert page.headline.endswith(ending)
    assert page.status.caution
    assert ("statistical" in page.status.text) == (kind == "statistical")


def test_a_sampled_headline_allows_for_the_interval(report):
    figures = {"verified_cost": 2_000_400, "ci_high": 2_040_000, "lower_bound": 1_980_000}
    page = grid_page(
        report("full_grid").result.assign(figures).assign_attrs(verification="sampled")
    )
    assert page.headline == (
        "This plan should cost about $2\u00a0million, probably within 3% of the best possible."
    )


def test_a_hundred_microgrids_take_few_traces_and_bars(report):
    result = report("full_grid").result
    names = ["main", *(f"m{number}" for number in range(100))]
    many = result.isel(agent=[0] + [1] * 100, tie=[0] * 200).assign_coords(agent=names)
    many["tie_from_agent"] = ("tie", ["main"] * 100 + names[1:])
    many["tie_to_agent"] = ("tie", names[1:] + names[2:] + ["m0"])
    found = blocks(grid_page(many))
    nodes = found["ties"].traces[-1]
    assert len(set(zip(nodes["x"], nodes["y"], strict=True))) == 101
    assert len(found["ties"].traces) <= 7
    assert len(found["agents"].traces[0]["x"]) == 20
    assert len(found["Every grid (101)"].rows) == 101


def test_an_smps_page_lists_the_plan_without_a_currency(report):
    page = smps_page(report("smps").result)
    assert page.headline == "This plan should cost 17.50, and no plan is cheaper on average."
    assert blocks(page)["Decisions of the first stage"].rows == [("<order>", "10")]


@pytest.mark.parametrize("name", ["full_shop", "plant", "full_grid"])
def test_a_report_is_under_two_megabytes(report, name):
    assert len(report(name).html().encode()) < 2_000_000


def test_embedded_data_cannot_close_its_script(report):
    data = embedded(report("full_shop").html())
    assert "<" not in data
    assert set(unpacked(data)["charts"]) == {"front", "gantt", "balance"}


def test_findings_come_back_from_a_stored_result():
    given = findings()
    found = from_dataset(netcdf.from_bytes(netcdf.to_bytes(to_dataset(given))))
    assert (found.headline, found.notes, found.figures) == (
        given.headline,
        given.notes,
        given.figures,
    )
    pd.testing.assert_frame_equal(found.tables["runs"].rows, given.tables["runs"].rows)


def test_a_figure_of_a_missing_column_is_refused():
    with pytest.raises(ValueError, match="price"):
        Findings(
            "", tables=findings().tables, figures=[Figure("bars", "", "", "runs", "case", "price")]
        )


def test_public_data_is_credited():
    nrel = {"publisher": "NREL", "licence": "credit DOE/NREL/ALLIANCE"}
    readings = {"rts-solar/pv.csv": nrel, "rts-wind/wind.csv": nrel, "mine.csv": {"rows": "3"}}
    series, network = data_credits({"readings": readings, "inputs": {"pglib:case5_pjm": ""}})
    assert series == "rts-solar, rts-wind: NREL; credit DOE/NREL/ALLIANCE."
    assert "PGLib" in network


@pytest.mark.parametrize(
    "rows", [[[-1, 0], [35_135, 7]], [[0.0, 1234.5678], [-0.3, 2.0]], [[5.5, 5.5]], [[0.0, 1e-300]]]
)
def test_packing_keeps_slots_exactly_and_power_closely(rows):
    rows, array = np.array(rows), packed(rows)
    codes = np.frombuffer(zlib.decompress(base64.b64decode(array["codes"])), "<u2")
    found = (codes.reshape(-1, array["width"]) + array["offset"]) * array["step"]
    tolerance = 0 if rows.dtype.kind == "i" else max(np.ptp(rows) / 1000, 1e-6)
    assert np.abs(found - rows).max() <= tolerance


def test_a_short_day_skips_an_hour():
    edges = pd.date_range("2025-03-09", periods=24, freq="h", tz="America/Chicago")
    assert [Clock(edges).at(edge) for edge in (1, 2, 23)] == ["01:00", "03:00", "24:00"]


def test_numbers_read_naturally():
    assert [Money("USD")(value) for value in (-1234.5, -0.001, np.nan)] == [
        "−$1,234.50",
        "$0.00",
        "–",
    ]
    assert Money.about(2e6, "CHF")(1234567.8) == "1,234,568\u00a0CHF"
    assert [number(value) for value in (0, 120, 0.012344, 98765.4)] == [
        "0",
        "120",
        "0.01234",
        "98,765",
    ]
    assert [percent(share) for share in (1, 0.164, 0.00052)] == ["100%", "16%", "0.052%"]
