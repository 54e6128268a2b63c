"""``wattloom serve`` with nobody watching, in real processes on loopback.

Runs are started through Prefect's API, as its scheduler starts them, so that no test waits for a
minute to turn.
"""

import datetime as dt
import json
import os
import threading
from types import SimpleNamespace

import psutil
import pytest

from tests.platform import processes
from tests.platform.samples import eventually, start, write_shop
from tests.platform.stand_ins import new_bucket, s3_server, s3_settings, web_server
from wattloom import api

pytestmark = pytest.mark.xdist_group("orchestration")

DEPLOYMENT = """
[[deployment]]
name = "{name}"
study = "shop/study.toml"
cron = "0 0 29 2 *"
time_zone = "UTC"
workers = 1
notify = "json://${{WEB_ADDRESS}}/told/{name}"
retry_delay_s = 3
{keys}
set.name = "{name}"
set.prices.buy_per_kwh = {{ file = "{web}/{name}/{{date}}.csv" }}
"""


def prices(day):
    rows = (f"{day}T{hour:02}:00Z,{0.3 - 0.01 * hour:.2f}\n" for hour in range(24))
    return ("time,eur_per_kwh\n" + "".join(rows)).encode()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A study and its deployments, a web server that also takes messages, and a bucket."""
    folder = tmp_path_factory.mktemp("unattended")
    write_shop(folder / "shop")
    with web_server() as web, s3_server() as s3, pytest.MonkeyPatch.context() as patch:
        messages = []

        class Listening(web.RequestHandlerClass):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                messages.append((self.path, json.loads(body)))
                self.send_response(200)
                self.end_headers()

        web.RequestHandlerClass = Listening
        settings = {
            "WEB_ADDRESS": web.url.removeprefix("http://"),
            "PREFECT_RUNNER_POLL_FREQUENCY": "1",
        }
        for name, value in (s3_settings(s3, folder) | settings).items():
            patch.setenv(name, value)
        bucket = new_bucket(s3)
        keys = {
            "late": f'copy_to = "{bucket}"',
            "failing": "retries = 1\ntimeout_s = 12",
            "killed": "carry = true",
            "starved": "",
        }
        text = "".join(DEPLOYMENT.format(name=n, keys=k, web=web.url) for n, k in keys.items())
        (folder / "deployments.toml").write_text(text)
        day = dt.datetime.now(dt.UTC).date() + dt.timedelta(days=1)
        yield SimpleNamespace(
            folder=folder, store=folder / "store", web=web, bucket=bucket, told=messages, day=day
        )


def serve(site):
    return processes.serve(site.folder / "deployments.toml", site.store)


@pytest.fixture(scope="module")
def served(site):
    """One ``serve`` for all tests, as it is slow to start. The last test kills it."""
    with serve(site) as served:
        yield served


def due_today(site):
    """The state of a run that the scheduler would have made for the site's day."""
    due = dt.datetime.combine(site.day - dt.timedelta(days=1), dt.time(), dt.UTC)
    return {"type": "SCHEDULED", "state_details": {"scheduled_time": due.isoformat()}}


def test_a_late_file_is_waited_for_and_a_failure_is_told_once(site, served):
    day, released = site.day, threading.Event()
    late, failing = iter([(404, b"not yet")]), iter([lambda: released.wait(60) and b""])
    site.web.files[f"/late/{day}.csv"] = lambda _: next(late, prices(day))
    site.web.files[f"/failing/{day}.csv"] = lambda _: next(failing, lambda: (404, b"never"))()
    served.fire("late", state=due_today(site))
    served.fire("failing", state=due_today(site))
    served.said(f"late: late {day} waits 3 s for retry 1 of 3: ")
    served.said(f"late: late {day} completed: late/v0001")
    served.said("for retry 1 of 1: it was stopped after timeout_s, 12 s")
    [line] = served.said(f"failing: failing {day} failed: prices.buy_per_kwh")
    eventually(lambda: site.told, "a message")
    failed = {"state": {"type": {"any_": ["FAILED"]}}}
    untold = failed | {"tags": {"all_": ["unreported"]}}
    eventually(lambda: not served.ask("flow_runs", flow_runs=untold), "a note of it")
    [run] = served.ask("flow_runs", flow_runs=failed)
    released.set()
    assert (run["name"], run["run_count"]) == (f"failing {day}", 2)
    [(path, message)] = site.told
    assert (path, message["title"]) == ("/told/failing", f"Wattloom: failing {day} failed")
    assert "404" in line
    assert "404" in message["message"]

    [version], [copy] = (api.versions("late", store=s) for s in (site.store, str(site.bucket)))
    assert f"{site.web.url}/late/{day}.csv" in version.manifest["inputs"]
    assert copy.manifest == version.manifest
    assert copy.open().identical(version.open())


def test_a_run_whose_process_dies_is_retried(site, served):
    day, told, asked, killed = site.day, list(site.told), threading.Event(), threading.Event()

    def reply(_):
        asked.set()
        killed.wait(60)
        return prices(day)

    site.web.files[f"/starved/{day}.csv"] = reply
    children = psutil.Process(served.process.pid).children
    earlier = set(children())
    served.fire("starved", state=due_today(site))
    eventually(asked.is_set, "a request")
    [run] = [new for new in set(children()) - earlier if "PREFECT__FLOW_RUN_ID" in new.environ()]
    run.kill()
    killed.set()
    served.said(f"starved: starved {day} waits 3 s for retry 1 of 3: its process died")
    served.said(f"starved: starved {day} completed: starved/v0001")
    [version] = api.versions("starved", store=site.store)
    assert version.manifest["study"]["horizon"]["date"] == str(day)
    assert site.told == told


def test_the_day_of_a_killed_serve_is_planned_after_a_restart(site, served):
    day, told = site.day, list(site.told)
    site.web.files[f"/killed/{day}.csv"] = prices(day)
    served.fire("killed", state=due_today(site))
    solving = {
        "task_runs": {"name": {"any_": ["scenarios"]}},
        "flow_runs": {"name": {"like_": "killed"}},
    }
    eventually(lambda: served.ask("task_runs", **solving), "a run")
    orphans = psutil.Process(served.process.pid).children(recursive=True)
    os.kill(served.process.pid, 9)
    served.process.wait()
    assert api.versions("killed", store=site.store) == []
    with serve(site) as restarted:
        restarted.said(f"killed: killed {day} interrupted")
        restarted.said(f"killed: killed {day} completed: killed/v0001")
        with start("serve", site.folder / "deployments.toml", "--store", site.store) as second:
            assert "another wattloom serve is serving" in second.communicate(timeout=120)[1]
    [version] = api.versions("killed", store=site.store)
    assert version.manifest["study"]["horizon"]["date"] == str(day)
    assert version.manifest["study"]["state"]["carry"]
    assert all(map(processes.has_ended, orphans))
    assert site.told == told
