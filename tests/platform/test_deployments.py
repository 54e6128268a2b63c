import datetime as dt
from pathlib import Path
from types import SimpleNamespace
from uuid import uuid4

import pytest
import yaml

from wattloom import api
from wattloom.deployments.definitions import load_deployments
from wattloom.deployments.recovery import StateType, recover
from wattloom.deployments.serving import FLOWS, SCHEDULE_SLUG, parameters
from wattloom.flows.scheduled import planned_day
from wattloom.flows.tracking import artifact_key, inert
from wattloom.tasks.under_way import replan_study


def test_prefect_yaml_says_what_serve_does():
    text = (Path(__file__).parents[2] / "prefect.yaml").read_text()
    for listed, served in zip(
        yaml.safe_load(text)["deployments"], load_deployments(None), strict=True
    ):
        function = FLOWS[served.flow].fn
        assert listed["name"] == served.name
        assert listed["entrypoint"] == f"{function.__module__}.{function.__name__}"
        assert listed["parameters"] == parameters(served, None)
        schedule = {"slug": SCHEDULE_SLUG, "cron": served.cron, "timezone": served.time_zone}
        assert listed["schedules"] == [schedule]
        assert listed["concurrency_limit"] == served.concurrency_limit


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ('study = "jobshop"\ncron = "daily"', r'deployment\[0\]\.cron is "daily"'),
        ('study = "jobshop"\ncron = "0 0 16 * * *"', "takes a sixth for the seconds"),
        ('study = "jobshop"\ncron = "0 9 30 2 *"', "no day of the calendar"),
        ('study = "gone.toml"\ncron = "0 9 * * *"', '"gone.toml" is neither'),
        ('study = "jobshop"\ncron = "0 9 * * *"\nset.solve.methd = "milp"', "did you mean method"),
        ('cron = "0 9 * * *"', "need a study"),
    ],
)
def test_a_faulty_deployment_is_refused_before_it_is_served(tmp_path, line, said):
    file = tmp_path / "deployments.toml"
    file.write_text(f'[[deployment]]\nname = "mine"\ntime_zone = "UTC"\n{line}')
    with pytest.raises(api.InputError, match=said):
        load_deployments(file)


def test_the_planned_day_is_read_on_the_deployments_clock():
    scheduled = dt.datetime(2026, 3, 8, 7, 30, tzinfo=dt.UTC)
    assert planned_day(scheduled, "America/Los_Angeles", 1) == dt.date(2026, 3, 8)
    assert planned_day(scheduled, "Europe/Berlin", 1) == dt.date(2026, 3, 9)


def test_a_replan_takes_the_schedule_under_way_and_not_tomorrows(shop, store):
    for day in ("2026-05-01", "2026-05-02"):
        api.run(shop, overrides={"horizon.date": day}, store=store)
    morning = dt.datetime(2026, 5, 1, 4, tzinfo=dt.UTC)
    assert replan_study(str(shop), morning, store)["schedule"] == "tiny/v0001"
    assert replan_study("tiny", morning.replace(hour=12), store) is None


def test_a_replan_takes_the_schedule_that_began_last_though_another_is_newer(shop, store):
    for start in ("03:00", "00:00"):
        api.run(shop, overrides={"horizon.date": "2026-05-01", "horizon.start": start}, store=store)
    at = dt.datetime(2026, 5, 1, 4, tzinfo=dt.UTC)
    assert replan_study("tiny", at, store)["schedule"] == "tiny/v0001"


def test_artifacts_keep_studies_apart_and_text_inert():
    assert len({artifact_key(name) for name in ("a-b", "a_b", "A-b")}) == 3
    assert inert("time_limit") == "time_limit"
    assert not set(inert("=</script>![x](y)`|")) & set("=<>![]`|")


def deployments(folder, *entries, store=None):
    common = '[[deployment]]\ntime_zone = "UTC"\ncron = "0 16 * * *"\n'
    (folder / "deployments.toml").write_text(
        "".join(f'{common}name = "d{n}"\n{entry}\n' for n, entry in enumerate(entries))
    )
    return load_deployments(folder / "deployments.toml", store)


@pytest.mark.parametrize(
    ("entries", "said"),
    [
        (['flow = "replan"\nstudy = "tiyn"', 'study = "shop"'], 'did you mean "tiny"'),
        (['flow = "replan"\nstudy = "shop"\nset.batery_kwh = [1]'], "did you mean battery_kwh"),
        (['flow = "replan"\nstudy = "shop"\nset.at = 2026-05-01T10:00:00'], "offset"),
        (['flow = "replan"\nstudy = "wecc240"'], "no shop with a battery"),
        (['flow = "replan"\nstudy = "shop"', 'study = "shop"\nset.name = "b"'], 'named "b"'),
        (['flow = "replan"\nstudy = "shop"\ncarry = true'], "carry is for plans"),
        (['study = "shop"\nnotify = "jsn://me:secret@127.0.0.1"'], r"notify\[0\] is no URL"),
        (['study = "shop"\nnotify = "json://${NOT_SET_AT_ALL}"'], "NOT_SET_AT_ALL, which is not"),
        (['notify = "json://me:secret@127.0.0.1"'], "need a study"),
    ],
)
def test_what_would_fail_unseen_is_refused_when_serving(shop, tmp_path, entries, said):
    with pytest.raises(api.InputError, match=said) as refusal:
        deployments(tmp_path, *entries)
    assert "secret" not in str(refusal.value)


def test_a_replan_finds_the_files_of_the_plan_that_it_names(shop, tmp_path):
    plan = 'study = "shop"\nset.name = "b"\ncarry = true\nnotify = "json://127.0.0.1/secret"'
    planner, replan = deployments(tmp_path, plan, 'flow = "replan"\nstudy = "b"')
    assert parameters(replan, None)["folder"] == str(shop.parent)
    assert parameters(planner, None)["carry"]
    assert "secret" not in f"{parameters(planner, None)} {planner!r}"


def test_a_replan_by_hand_needs_an_offset_and_a_known_study(shop, store):
    with pytest.raises(api.InputError, match="must have its offset"):
        replan_study(str(shop), dt.datetime(2026, 5, 1, 4), store)
    with pytest.raises(api.InputError, match="no study file and no result"):
        replan_study("tiyn", dt.datetime(2026, 5, 1, 4, tzinfo=dt.UTC), store)


class Server:
    """Stands in for Prefect's client. Runs are given as ``(state type, due, run count)``."""

    def __init__(self, *runs, created="2026-01-01T00:00"):
        self.created = at(created)
        self.runs = [
            SimpleNamespace(
                id=n,
                state_type=StateType[kind],
                expected_start_time=at(due),
                run_count=count,
                parameters=dict(*parameters),
            )
            for n, (kind, due, count, *parameters) in enumerate(runs)
        ]
        self.fates = {}

    def read_deployment(self, _):
        return SimpleNamespace(created=self.created, global_concurrency_limit=None)

    def read_flow_runs(self, flow_run_filter, offset, **_):
        state, since = flow_run_filter.state, flow_run_filter.expected_start_time.after_
        return [
            run
            for run in self.runs
            if (not state or run.state_type in state.type.any_)
            and (not since or run.expected_start_time >= since)
        ][offset:]

    def set_flow_run_state(self, run, state, force):
        self.fates[run] = state.name

    def delete_flow_run(self, run):
        self.fates[run] = "deleted"


def at(text):
    return dt.datetime.fromisoformat(text if text[4] == "-" else f"2026-05-{text}").replace(
        tzinfo=dt.UTC
    )


@pytest.mark.parametrize(
    ("keys", "runs", "catch_ups", "fates"),
    [
        ("", [], ["09T16:00"], []),  # the plan for the 10th runs until noon, and none is due since
        ("", [("COMPLETED", "09T16:00", 1)], [], []),
        ("", [("FAILED", "09T16:00", 4)], [], []),
        ("", [("CANCELLED", "09T16:00", 1)], ["09T16:00"], []),
        ("", [("RUNNING", "09T16:00", 1)], ["09T16:00"], ["Interrupted"]),
        ("", [("SCHEDULED", "09T16:00", 2)], ["09T16:00"], ["Interrupted"]),  # awaiting a retry
        (
            "set.horizon.slots = 99",  # it has not ended, but the next day's has begun
            [
                ("PENDING", "07T16:00", 0),
                ("SCHEDULED", "08T16:00", 0),
                ("SCHEDULED", "09T16:00", 0),
            ],
            ["09T16:00"],
            ["Crashed", "Missed", "deleted"],
        ),
        ("set.horizon.slots = 8", [("SCHEDULED", "09T16:00", 0)], [], ["Missed"]),
        ("days_ahead = 3", [("COMPLETED", "08T16:00", 1)], ["07T16:00", "09T16:00"], []),
        (
            "",
            [("RUNNING", "01T08:00", 1, {"date": "2020-01-01"}), ("COMPLETED", "09T16:00", 1)],
            ["01T08:00"],
            ["Interrupted"],
        ),
        (
            'flow = "replan"',
            [("SCHEDULED", "08T16:00", 0), ("SCHEDULED", "09T16:00", 0)],
            ["09T16:00"],
            ["deleted", "deleted"],
        ),
    ],
)
def test_serve_catches_up_on_what_is_still_of_use(shop, tmp_path, keys, runs, catch_ups, fates):
    [definition] = deployments(tmp_path, f'study = "shop"\n{keys}')
    server = Server(*runs)
    assert [each.due for each in recover(server, definition, uuid4(), at("10T09:00"))] == list(
        map(at, catch_ups)
    )
    assert list(server.fates.values()) == fates


def test_a_new_deployment_owes_nothing(shop, tmp_path):
    [definition] = deployments(tmp_path, 'study = "shop"')
    assert recover(Server(created="10T08:59"), definition, uuid4(), at("10T09:00")) == []
