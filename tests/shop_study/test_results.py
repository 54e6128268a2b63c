import json

import numpy as np
import pytest
import xarray as xr

from wattloom.data_catalog.inputs.scenarios.read import sampler_of
from wattloom.data_catalog.store import netcdf
from wattloom.models.shop.schedule import schedule_from
from wattloom.tasks import shop as stages
from wattloom.tasks.shop.layout import VARIABLES
from wattloom.tasks.shop.planning import schedule_costs

EARLY = [([0, 2, 2, 3], [0, 2, 2, 3])]  # 280 kWh: 50, 50, 120, 30 and 30 kW
SUNNY = {
    "horizon.date": "2020-05-13",
    "horizon.start": "10:00",
    "horizon.slots": 8,
    "horizon.time_zone": "America/Los_Angeles",
    "plant": [
        {
            "name": "roof",
            "capacity_kw": 100,
            "history": {"source": "rts-solar", "column": "320_PV_1"},
        }
    ],
    "scenarios.count": 5,
}


def test_objectives_and_load_by_hand(rich_result):
    assert rich_result["twct_h"].values.tolist() == [12, 24]
    assert rich_result["tardiness_h"].values.tolist() == [0, 8]
    assert rich_result["load_kw"][0].values.tolist() == [64, 58, 92, 48, 36, 35, *[8] * 6]
    assert rich_result["time"].values[0] == np.datetime64("2026-05-04T04:00")


def test_listed_scenarios_are_verified_exactly(rich_result):
    mean = rich_result["scenario_cost"].values @ [0.75, 0.25]
    for name in ("expected_cost", "verified_cost", "ci_low", "ci_high"):
        np.testing.assert_allclose(rich_result[name], mean)
    np.testing.assert_allclose(rich_result["cvar_95"], rich_result["scenario_cost"].max("scenario"))


def test_savings_and_emissions_by_hand(workshop):
    battery = {"capacity_kwh": 30, "initial_kwh": 30, "charge_kw": 0, "discharge_kw": 30}
    plant = {"name": "weir", "output_kw": 10}
    keys = {"battery": [battery], "plant": [plant], "carbon.kg_per_kwh": 0.5}
    summary = stages.summary(workshop(keys).result_of(EARLY))
    expected = {
        "verified_cost": 20,
        "emissions_kg": 100,
        "saving_vs_no_battery": 3,
        "saving_vs_no_renewables": 5,
        "saving_vs_neither": 8,
        "hour_ahead_cost": 20,
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected)
    assert json.loads(json.dumps(summary)) == summary


def test_tables(rich_result):
    tables = stages.tables(rich_result)
    assert ",".join(tables["front"]) == "point,twct_h,expected_cost,verified_cost,ci_low,ci_high"
    assert tables["schedules"].iloc[:4, :9].to_csv(index=False, lineterminator="\n") == (
        "point,machine,activity,job,step,from_family,to_family,start_slot,end_slot\n"
        "0,M1,process,J1,10,,,0,2\n"
        "0,M1,setup,=J2,10,A,B,2,3\n"
        "0,M1,process,=J2,10,,,3,4\n"
        "0,M2,setup,J1,20,B,A,0,1\n"
    )
    assert len(tables["schedules"]) == 12
    assert tables["schedules"]["end_time"][0] == "2026-05-04T08:00:00+02:00"


def test_another_objective_adds_a_column(workshop):
    tables = stages.tables(workshop({"shop.objective": "makespan"}).result_of(EARLY))
    assert tables["front"].iloc[0, [1, -1]].to_dict() == {"twct_h": 11, "makespan_h": 5}
    assert "start_time" not in tables["schedules"]


def test_the_result_has_every_variable_and_opens_in_plain_xarray(rich_result, workshop, tmp_path):
    assert list(rich_result.data_vars) == list(VARIABLES)
    assert rich_result["verified_cost"].attrs["units"] == "EUR"
    for result in (rich_result, workshop().result_of(EARLY)):
        (tmp_path / "result.nc").write_bytes(netcdf.to_bytes(result))
        stored = xr.load_dataset(tmp_path / "result.nc")
        assert stages.check(stored) == []
        assert stages.summary(stored) == stages.summary(result)
        assert stages.tables(stored)["schedules"].equals(stages.tables(result)["schedules"])


def test_a_given_schedule_is_priced_on_given_outcomes(rich_shop, rich_result, rich_schedules):
    inputs = rich_shop().inputs()
    schedule = schedule_from(rich_shop().problem(), *map(np.array, rich_schedules[1]))
    costs = schedule_costs(inputs, schedule, sampler_of(inputs).values[::-1])
    np.testing.assert_allclose(costs, rich_result["scenario_cost"][1, ::-1])


def test_fresh_scenarios_narrow_the_interval_on_request(workshop):
    shop = workshop(SUNNY | {"verify": {"count": 10, "relative_half_width": 0.01}})
    result = shop.result_of(EARLY)
    point = result.isel(point=0)
    assert stages.check(result) == []
    assert result.sizes["scenario"] > 10
    assert 0 < point["ci_high"] - point["verified_cost"] <= 0.01 * point["verified_cost"]
    assert not np.allclose(result["renewable_kw"][:5], shop.problem().energy.renewable_kw)


def test_a_fresh_scenario_past_the_import_limit_is_billed_and_told(workshop):
    free = workshop(SUNNY).result_of(EARLY)
    planned = workshop(SUNNY).problem().energy.renewable_kw
    limit_kw = float((free["load_kw"].values - planned).max())
    result = workshop(SUNNY | {"shop.import_limit_kw": limit_kw}).result_of(EARLY)
    assert stages.check(result) == []
    assert result["over_limit"].any()
    assert "of the fresh ones" in result.attrs["warnings"]
    np.testing.assert_allclose(result["scenario_cost"], free["scenario_cost"])
