"""State from one day's plan to the next: work, families, levels, peaks and the account."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from tests.shop_study.conftest import Workshop
from wattloom import api
from wattloom.tasks import pipeline
from wattloom.tasks.inspection import recheck

KEYS = {
    "horizon": {"date": "2026-10-29", "days": 3, "time_zone": "Europe/Berlin"},
    "shop.base_load_kw": 10,
    "battery": [{"name": "store", "capacity_kwh": 100, "charge_kw": 2, "discharge_kw": 2}],
    "prices.buy_per_kwh": [0.1] * 12 + [0.3] * 12,
    "demand_charge": [{"per_kw": 10, "peak_so_far_kw": 30}],
    "solve": {"method": "nsga2", "effort": 0.02},
    "state.carry": True,
}
HEADER = "job,family,step,machine,hours,power_kw,wait_minutes,after,fixed_start_at,due_h\n"
# At the first midnight "a" has 4 hours to go in the kiln, "b" waits until 03:00 for its second
# step, "c" is complete, and "d" has not begun.
ORDERS = HEADER + (
    "a,red,1,kiln,10,50,,,2026-10-29 18:00,\n"
    "a,,2,press,1,20,,,,\n"
    "b,blue,1,press,2,20,,,2026-10-29 20:00,\n"
    "b,,2,saw,1,20,300,,,40\n"
    "c,red,1,saw,1,20,,,2026-10-29 01:00,\n"
    "d,red,1,saw|press,2,20,,a|c,,\n"
)


class Site:
    """A shop whose files change from day to day, and its store."""

    def __init__(self, folder, keys=None, **tables):
        self.folder, self.store = folder, folder / "store"
        shop = Workshop(folder, KEYS | (keys or {}), **{"operations": ORDERS} | tables)
        self.document, self.keys = shop.document, shop.keys

    def write(self, **tables):
        for name, text in tables.items():
            (self.folder / f"{name}.csv").write_text(text)

    def _keys(self, day, keys):
        return self.keys | {"horizon.date": f"2026-{day}"} | (keys or {})

    def run(self, day, keys=None):
        return api.run(self.document, overrides=self._keys(day, keys), store=self.store)

    def read(self, day, keys=None):
        """A day's inputs and warnings, with nothing solved."""
        run = pipeline.ingest(self.document, self._keys(day, keys), self.store)
        return run.inputs, "\n".join(run.intake.warnings)


@pytest.fixture(scope="module")
def first_day(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("site"))
        site = Site(folder, setups="from_family,to_family,minutes\nblue,red,60\nred,blue,60\n")
        return site, site.run("10-29")


@pytest.fixture
def site(first_day, monkeypatch):
    """The shop after its first day. Tests that take it publish nothing."""
    monkeypatch.chdir(first_day[0].folder)
    first_day[0].write(operations=ORDERS)
    return first_day[0]


@pytest.fixture
def new_site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda keys=None, **tables: Site(tmp_path, keys, **tables)


def work(inputs):
    """Each step that is left: its least minutes, and its fixed start."""
    minutes = inputs["mode_minutes"].groupby(inputs["mode_operation"]).min().values
    columns = (inputs[f"operation_{name}"].values for name in ("job", "step", "fixed_start_tick"))
    return {
        f"{job}{step}": (left, None if start < 0 else start)
        for job, step, start, left in zip(*columns, minutes, strict=True)
    }


def meter(first, kw):
    times = pd.date_range(f"2026-{first}", periods=len(kw), freq="h", tz="Europe/Berlin")
    return "time,import_kw\n" + "".join(
        f"{t.isoformat()},{v}\n" for t, v in zip(times, kw, strict=True)
    )


LEFT = {"a1": (240, 0), "a2": (60, None), "b2": (60, None), "d1": (120, None)}
STATUS = {"state.status": "status.csv"}
METER = {"state.meter": "meter.csv"}


@pytest.mark.parametrize("orders", [ORDERS, HEADER], ids=["listed again", "not listed"])
def test_the_next_day_takes_up_the_work_where_the_plan_left_it(first_day, site, orders):
    site.write(operations=orders)
    inputs, _ = site.read("10-30")
    assert work(inputs) == LEFT
    assert inputs["job_release_tick"].sel(job="b") == 3
    assert inputs["job_due_h"].sel(job="b") == 16
    assert inputs["link_job"].values.tolist() == ["a"]
    families = inputs["start_family"].to_series().to_dict()
    plan = first_day[1]
    rows = pd.read_csv(plan.path / "schedules.csv", encoding="utf-8-sig")
    rows = rows[rows["point"] == plan.summary["recommended_point"]]
    setups = rows[(rows["activity"] == "setup") & (rows["end_h"] <= 24)].sort_values("end_h")
    changed = dict(zip(setups["machine"], setups["to_family"], strict=True))
    assert families == {"kiln": "red", "press": "blue", "saw": "red"} | changed


def test_a_whole_order_book_drops_what_it_does_not_list(site):
    site.write(operations=HEADER + "d,red,1,saw,2,20,,a|c,,\n")
    assert work(site.read("10-30", {"state.orders": "whole"})[0]) == {"d1": (120, None)}


def test_a_finished_order_is_told_of_unless_orders_repeat(site):
    site.write(operations=HEADER + "c,red,1,saw,1,20,,,,\n")
    inputs, warnings = site.read("10-30")
    assert work(inputs) == LEFT
    assert 'lists "c", which earlier plans finished' in warnings
    assert work(site.read("10-30", {"state.orders": "repeated"})[0]) == LEFT | {"c1": (60, None)}


@pytest.mark.parametrize(
    ("status", "changes"),
    [
        ("a,1,,90,,", {"a1": (90, 0)}),
        ("A,1,yes,,,", {"a1": None}),
        ("a,,yes,,,", {"a1": None, "a2": None}),
        ("a,1,no,,,", {"a1": (600, None)}),
        ("b,1,no,,,", {"b1": (120, None)}),
        ("c,1,,30,,", {"c1": (30, 0)}),
        ("d,1,,45,saw,", {"a1": None, "a2": None, "d1": (45, 0)}),
        ("a,1,no,,,2026-10-29 12:00", {}),  # as planned then
        ("a,1,no,,,2026-10-29 19:00", {"a1": (600, None)}),  # behind the plan
        ("a,1,yes,,,2026-10-30 02:00", {}),  # not yet known
        ("a,1,,90,,2026-10-29 23:30\na,1,yes,,,2026-10-29 23:45", {"a1": None}),
    ],
)
def test_the_status_outranks_the_plan(site, status, changes):
    site.write(status=f"job,step,done,remaining_minutes,machine,at\n{status}\n")
    expected = {step: left for step, left in (LEFT | changes).items() if left}
    assert work(site.read("10-30", STATUS)[0]) == expected


def test_work_that_another_step_has_displaced_goes_on_later(site):
    site.write(
        operations=ORDERS + "e,red,1,kiln,3,50,,,,\n",
        status="job,step,remaining_minutes\ne,1,60\n",
    )
    assert work(site.read("10-30", STATUS)[0]) == LEFT | {"a1": (240, None), "e1": (60, 0)}


def test_the_orders_outrank_the_plan(site):
    orders = "job,step,machine,hours,power_kw,done,fixed_start_at\n"
    site.write(operations=orders + "a,1,kiln,7,50,,2026-10-30 00:00\nb,2,saw,1,20,yes,\n")
    assert work(site.read("10-30")[0]) == {"a1": (420, 0), "d1": (120, None)}


def test_a_deadline_that_has_passed_becomes_a_due_time(site):
    site.write(
        operations="job,step,machine,hours,power_kw,deadline_at\nd,1,saw,2,20,2026-10-29 22:00\n"
    )
    inputs, warnings = site.read("10-30")
    assert inputs["job_due_h"].sel(job="d") == -2
    assert inputs["job_deadline_h"].isnull().all()
    assert 'the deadline of "d" has passed' in warnings


def test_levels_and_families_come_from_the_plan_and_then_from_the_status(site, first_day):
    result = first_day[1].open()
    planned = result["level_kwh"].isel(point=result.attrs["recommended_point"], battery=0).values
    assert site.read("10-30")[0]["battery_initial_kwh"].item() == pytest.approx(planned[23])
    site.write(status="battery,level (MWh),machine,family\nstore,0.07,,\n,,kiln,green\n")
    inputs, _ = site.read("10-30", STATUS)
    assert inputs["battery_initial_kwh"].item() == 70
    assert inputs["start_family"].sel(machine="kiln") == "green"
    site.write(status="at,level_kwh\n2026-10-29 12:00,60\n")
    assert planned[23] < planned[11]
    level = site.read("10-30", STATUS)[0]["battery_initial_kwh"].item()
    assert level == pytest.approx(60 + planned[23] - planned[11])


def test_a_backfill_warns_of_a_status_that_could_be_of_any_day(site):
    keys = STATUS | {"scenarios.past_only": True}
    site.write(status="level_kwh\n5\n")
    assert "has no column at" in site.read("10-30", keys)[1]
    site.write(status="at,level_kwh\n2026-10-30 00:00,5\n")
    assert "has no column at" not in site.read("10-30", keys)[1]


@pytest.mark.parametrize(
    ("status", "said"),
    [
        ("level_kwh\n101", "line 2: the level is 101 kWh; it must be at most the capacity"),
        ("battery,level_kwh\nspare,1", 'battery is "spare"; the study has "store"'),
        ("job,step\na,1", "needs done, or remaining_minutes"),
        ("job,step,remaining_minutes\nd,1,5", 'give its machine, one of "saw", "press"'),
        ("job,remaining_minutes\na,5", "give its step"),
        ("job,family\na,red", "family is given, so it needs a machine"),
        ("name,value\na,1", "tells nothing"),
    ],
)
def test_a_faulty_status_is_refused(site, status, said):
    site.write(status=status + "\n")
    with pytest.raises(api.InputError, match=said):
        site.read("10-30", STATUS)


def test_the_peak_is_the_plans_until_the_meter_says_otherwise(site, first_day):
    result = first_day[1].open()
    bought = result["bought_kw"].isel(point=result.attrs["recommended_point"]).values[:24]
    inputs, _ = site.read("10-30")
    assert inputs["demand_peak_so_far_kw"].values.tolist() == [pytest.approx(bought.max()), 0]
    assert inputs["month_kwh_so_far"] == pytest.approx(bought.sum())
    assert inputs["carried_metered_cost"].isnull().all()

    site.write(meter=meter("10-29", [40] * 23 + [-5] + [900] * 24))  # it runs into the horizon
    inputs, _ = site.read("10-30", METER)
    assert inputs["demand_peak_so_far_kw"].values.tolist() == [40, 0]
    assert inputs["carried_metered_kwh"].item() == 40 * 23
    energy_cost = 40 * (12 * 0.1 + 11 * 0.3)
    assert inputs["carried_metered_cost"].item() == pytest.approx(energy_cost + 10 * (40 - 30))


def test_a_tariffs_peaks_go_by_their_own_hours(new_site):
    keys = {"state.carry": False, "demand_charge": None, "horizon.days": 1, **METER}
    site = new_site(keys | {"prices": {"tariff": "pge-e20", "peak_so_far_kw": 999}})
    kw = np.full(29 * 24 + 1, 50)
    kw[[3, 24 + 9, 24 + 13]] = 300, 200, 100  # a night, and a Friday's part-peak and peak
    site.write(meter=meter("10-01", kw), operations=HEADER + "a,red,1,kiln,1,50,,,,\n")
    peaks = site.read("10-30")[0]["demand_peak_so_far_kw"].to_series().to_dict()
    assert peaks == {"2026-10 any time": 300, "2026-10 period 2": 200, "2026-10 period 3": 100}
    site.write(meter=meter("10-02", kw[24:]))  # the typed peak may be of the day that is missing
    assert set(site.read("10-30")[0]["demand_peak_so_far_kw"].values) == {999}


@pytest.mark.parametrize(
    ("day", "said"), [("11-01", "starts from 0"), ("11-02", "typed for 2026-10")]
)
def test_last_months_typed_peak_warns_without_carry(new_site, day, said):
    site = new_site({"state.carry": False}, operations=HEADER + "a,red,1,kiln,1,50,,,,\n")
    typed = pipeline.ingest(site.document, site.keys, site.store).study.model_dump(mode="json")
    assert api.validate(typed, overrides={"horizon.date": "2026-10-30"}).warnings == []
    [warning] = api.validate(typed, overrides={"horizon.date": f"2026-{day}"}).warnings
    assert "peak_so_far_kw is 30" in warning
    assert said in warning


def test_a_week_loses_no_work_and_its_days_add_up_to_the_bill(new_site):
    site = new_site(METER)
    days = ["10-29", "10-30", "10-31", "11-01", "11-02", "11-03", "11-04"]
    read_kw = np.random.default_rng(1).integers(20, 90, 24 * len(days))
    minutes, versions = Counter(), []
    for number, day in enumerate(days):
        if number:  # yesterday's last 8 hours come a day late
            site.write(meter=meter(days[0], read_kw[: 24 * number - 8]))
            site.write(operations=HEADER + "e,red,1,kiln,30,5,,d,,\n" * (number == 1))
        versions.append(site.run(day))
        rows = pd.read_csv(versions[-1].path / "schedules.csv", encoding="utf-8-sig")
        rows = rows[rows["point"] == versions[-1].summary["recommended_point"]]
        for row in rows[rows["activity"] == "process"].itertuples():
            minutes[f"{row.job}{row.step}"] += 60 * max(min(row.end_h, 24) - row.start_h, 0)
    assert minutes == {"a1": 600, "a2": 60, "b1": 120, "b2": 60, "c1": 60, "d1": 120, "e1": 1800}
    assert "the run goes on without it" in "".join(versions[0].manifest["warnings"])
    assert "no work is left" in "".join(versions[-1].manifest["warnings"])
    assert rows.empty
    assert versions[3].open()["demand_peak_so_far_kw"].values.tolist() == [0]

    *metered, yesterday = versions[-1].manifest["carried_out"]
    assert [each["version"] for each in metered] == [str(each) for each in versions[:5]]
    assert yesterday["metered_cost"] is None
    energy_cost = read_kw[:120] @ np.tile([0.1] * 12 + [0.3] * 12, 5)
    demand_cost = 10 * (read_kw[:72].max() - 30) + 10 * read_kw[72:120].max()
    assert sum(each["metered_cost"] for each in metered) == pytest.approx(energy_cost + demand_cost)

    assert site.run(days[-1]) == versions[-1]
    assert [fault for version in versions for fault in recheck(version)] == []
    for version in (versions[0], versions[2]):  # though the meter and the orders have changed
        again = api.rerun(version.path, store=site.store)
        assert again.manifest["inputs"] == version.manifest["inputs"]
        assert again.summary["expected_cost"] == version.summary["expected_cost"]


def test_the_state_needs_a_date_and_an_earlier_plan(site):
    with pytest.raises(api.InputError, match=r"\[state\] need horizon.date"):
        site.read("10-30", {"horizon.date": None})
    with pytest.raises(api.InputError, match="which starts before this one"):
        site.read("10-29", {"state.previous": "trial/v0001"})


def test_a_replan_reads_the_meter_the_status_and_the_newest_prices(new_site, tmp_path, monkeypatch):
    def prices(first, values):
        return meter(first, values).replace("import_kw", "eur_per_kwh")

    keys = METER | STATUS | {"horizon.days": 1, "prices.buy_per_kwh": {"file": "prices.csv"}}
    site = new_site(keys, operations=HEADER + "a,red,1,kiln,1,50,,,,\n")
    site.write(prices=prices("10-30", [0.2] * 24))
    site.run("10-30")
    monkeypatch.chdir(site.store)
    now = {"kind": "replan", "name": "now", "schedule": "trial", "at": "2026-10-30T12:00+01:00"}

    def replanned(**keys):
        return api.run(now | {"folder": str(tmp_path)} | keys, store=site.store)

    site.write(
        prices=prices("10-30 12:00", [0.9] + [0.1] * 11),
        meter=meter("10-29 23:00", [77] + [20] * 12 + [500]),
        status="level_kwh\n2\n",
    )
    version = replanned()
    assert version.open()["demand_peak_so_far_kw"].item() == 77  # from before the schedule began
    assert version.open()["buy_per_kwh"].values.tolist() == [0.9] + [0.1] * 11
    assert (version.summary["battery_kwh"], version.summary["battery_kw"]) == (2, -2)
    assert replanned(battery_kwh=[9]).summary["battery_kwh"] == 9
    own_meter = replanned(
        folder=None, meter=str(tmp_path / "meter.csv"), at="2026-10-30T13:00+01:00"
    )
    assert own_meter.open()["demand_peak_so_far_kw"].item() == 500

    (tmp_path / "prices.csv").unlink()
    stale = replanned()
    assert set(stale.open()["buy_per_kwh"].values) == {0.2}
    assert "prices.csv does not exist; the run goes on" in "".join(stale.manifest["warnings"])
    assert api.rerun(version.path, store=site.store).summary["battery_kw"] == -2


def test_finished_work_that_nobody_knows_is_told(site):
    orders = HEADER + "gearbox,red,1,saw,1,20,,,,\n"
    site.write(operations=orders, status="job,step,done\ngaerbox,,yes\na,7,yes\nc,,yes\n")
    inputs, warnings = site.read("10-30", STATUS)
    assert "gearbox1" in work(inputs)
    assert 'has "gaerbox", "a, step 7" as finished' in warnings
    assert 'did you mean "gearbox" by "gaerbox"?' in warnings
