"""A study's files by date, by glob and by URL."""

import datetime as dt
import logging
from dataclasses import replace

import pytest

from tests.platform.samples import numbers
from tests.platform.stand_ins import S3_SECRET
from wattloom import api
from wattloom.data_catalog import patterns
from wattloom.data_catalog.remote import web as web_files
from wattloom.tasks import pipeline
from wattloom.tasks.days import backfill_keys

DAY = {"horizon.date": "2026-05-01", "horizon.time_zone": "UTC"}
HEADER = "job,machine,hours,power_kw\n"
TOKEN = "made/up+token0for0tests"


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(web_files, "RETRY_LIMITS", replace(web_files.RETRY_LIMITS, first_wait_s=0))


@pytest.fixture
def run(shop, store):
    return lambda orders, **more: api.run(
        shop, overrides=DAY | {"shop.operations": orders} | more, store=store
    )


def jobs(version):
    return version.open()["job"].values.tolist()


def write(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        ("{date}.csv", "2026-03-01.csv"),
        ("{date:%Y/%m}/{date-1:%d%m%y}.csv", "2026/03/280226.csv"),
        ("https://h/?to={date+31}&t=${WATTLOOM_T}", "https://h/?to=2026-04-01&t=${WATTLOOM_T}"),
    ],
)
def test_dates_are_filled_in(pattern, name):
    assert patterns.dated(pattern, dt.date(2026, 3, 1), "") == name


def test_each_day_reads_its_own_file_also_in_a_sweep(run, shop, store):
    write(shop.parent, o20260501=HEADER + "first,M,1,9", o20260502=HEADER + "second,M,1,9")
    assert jobs(run("o{date:%Y%m%d}.csv")) == ["first"]
    days = {"horizon.date": ["2026-05-01", "2026-05-02"]}
    swept = api.sweep(shop, days, overrides={"shop.operations": "o{date:%Y%m%d}.csv"}, store=store)
    assert {"o20260501.csv", "o20260502.csv"} <= set(swept.manifest["inputs"])


def test_a_glob_joins_its_files_and_a_rerun_sees_only_those(run, shop, store):
    write(shop.parent, o_1=HEADER + "a,M,1,9", o_2="power_kw;job;machine;hours\n7;b;M;2")
    first = run("o_*.csv")
    assert jobs(first) == ["a", "b"]
    assert first.open()["operation_power_kw"].values.tolist() == [9, 7]
    (shop.parent / "o_1.csv").rename(shop.parent / "o_3.csv")
    write(shop.parent, o_4=HEADER + "c,M,1,9")
    assert numbers(api.rerun(str(first), store=store)).equals(numbers(first))
    assert jobs(run("o_*.csv")) == ["a", "b", "c"]


def test_a_fault_in_joined_files_is_placed_in_its_own_file(run, shop):
    write(shop.parent, o_1=HEADER + "a,M,1,9\nb,M,1,9", o_2=HEADER + "c,M,1,9\nd,M,soon,9")
    with pytest.raises(api.InputError, match=r'^o_2\.csv line 3: hours is "soon"'):
        run("o_?.csv")
    write(shop.parent, o_2="job,machine,minutes,power_kw\nc,M,1,9")
    with pytest.raises(api.InputError, match=r'columns differ.*o_2\.csv has .*"minutes"'):
        run("o_?.csv")


def test_latest_takes_the_last_whole_file_by_number(run, shop):
    write(shop.parent, **{f"o_{n}": f"{HEADER}j{n},M,1,9" for n in (9, 10)})
    (shop.parent / "o_11.csv.part").write_text("job,mach")
    assert jobs(run("o_{latest}")) == ["j10"]


def test_a_backfill_takes_the_latest_file_of_its_own_day(shop, store):
    def read(pattern):
        keys = backfill_keys(shop, {"shop.operations": pattern}, "2026-05-02", None, store)
        return pipeline.ingest(shop, keys, store)

    write(shop.parent, **{f"o_2026050{n}T23": f"{HEADER}j{n},M,1,9" for n in (1, 2, 3)})
    assert read("o_{latest}.csv").inputs["job"].values.tolist() == ["j2"]
    write(shop.parent, p_7=HEADER + "a,M,1,9")
    assert "p_7.csv has no date" in "".join(read("p_{latest}.csv").intake.warnings)


def test_a_file_that_is_named_like_a_pattern_is_itself(run, shop, store):
    write(shop.parent, **{"o[1]{x}": HEADER + "a,M,1,9"})
    assert jobs(api.rerun(str(run("o[1]{x}.csv")), store=store)) == ["a"]
    write(shop.parent, **{"[new] 2026-05-01": HEADER + "b,M,1,9"})
    assert jobs(run("[new] {date}.csv")) == ["b"]


def test_daily_price_files_are_one_series_and_late_until_they_cover_the_horizon(run, shop):
    def prices(name, hours):
        rows = (f"2026-05-01T{hour:02}:00Z,{hour}\n" for hour in hours)
        write(shop.parent, **{name: "time,price (EUR/kWh)\n" + "".join(rows)})

    keys = {"scenarios": None, "prices.buy_per_kwh": {"file": "p_*.csv", "stamps": "start"}}
    prices("p_1", range(6))
    with pytest.raises(api.LateInputError, match="no value for 6 of"):
        run("operations.csv", **keys)
    prices("p_2", range(5, 12))
    assert run("operations.csv", **keys).open()["buy_per_kwh"][0].values.tolist() == [*range(12)]


@pytest.mark.parametrize(
    ("orders", "more", "said", "is_late"),
    [
        ("{date}.csv", {}, r"2026-05-01\.csv does not exist", True),
        ("none_*.csv", {}, "no file matches", True),
        ("{date}.csv", {"scenarios.file": "operations.csv"}, "does not exist", False),
        ("{date}.csv", {"horizon.date": None}, r"set horizon\.date", False),
        ("{day}.csv", {}, "{day} stands for nothing", False),
        ("ftp://127.0.0.1/o.csv", {}, "must begin with https://", False),
        ("operations.csv", {"prices.tariff": "*.csv"}, "only tables can be joined", False),
    ],
)
def test_what_is_not_there_yet_is_told_from_bad_input(run, orders, more, said, is_late):
    with pytest.raises(api.InputError, match=said) as refusal:
        run(orders, **more)
    assert isinstance(refusal.value, api.LateInputError) == is_late


def test_too_many_matches_are_refused(run, monkeypatch):
    monkeypatch.setattr(patterns, "MAX_MATCHED_FILES", 1)
    with pytest.raises(api.InputError, match="matches 2 files; the limit is 1"):
        run("*.csv")


@pytest.mark.parametrize(
    ("reply", "is_late"),
    [((404, b""), True), ((503, b""), True), (b"", True), ((403, b""), False), (b"<html>", False)],
)
def test_a_servers_answer_is_late_or_bad(run, web, reply, is_late):
    web.files["/o.csv"] = reply
    with pytest.raises(api.InputError) as refusal:
        run(f"{web.url}/o.csv")
    assert isinstance(refusal.value, api.LateInputError) == is_late


def test_a_rerun_needs_no_server(run, web, store):
    web.files["/2026-05-01/"] = b'<a href="../">up</a><a href="o%201.csv"></a><a href="o2.csv">'
    web.files |= {f"/2026-05-01/o{n}.csv": f"{HEADER}j{n},M,1,9".encode() for n in (" 1", "2")}
    first = run(f"{web.url}/{{date}}/o*.csv")
    assert set(jobs(first)) == {"j 1", "j2"}
    web.requests.clear()
    assert numbers(api.rerun(str(first), store=store)).equals(numbers(first))
    assert web.requests == []


def test_credentials_reach_the_server_and_nothing_else(run, web, store, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "httpx")
    monkeypatch.setenv("WATTLOOM_ERP", TOKEN)
    monkeypatch.setenv("WATTLOOM_TOKEN_127_0_0_1", TOKEN[::-1])
    url = f"{web.url}/o.csv?token=${{WATTLOOM_ERP}}"
    web.files["/o.csv"] = lambda request: (401, f"{request.path} {request.headers}".encode())
    with pytest.raises(api.InputError, match="check WATTLOOM_ERP") as refusal:
        run(url)
    web.files["/o.csv"] = f"{HEADER}a,M,1,9".encode()
    run(url)
    assert web.requests[-1].path == "/o.csv?token=made%2Fup%2Btoken0for0tests"
    assert web.requests[-1].headers["Authorization"] == f"Bearer {TOKEN[::-1]}"
    kept = b"".join(path.read_bytes() for path in store.rglob("*") if path.is_file())
    assert "token=HIDDEN" in caplog.text
    for text in (str(refusal.value).encode(), caplog.text.encode(), kept):
        assert b"token0for0tests" not in text
        assert b"stset0rof0nekot" not in text


@pytest.mark.parametrize(
    ("url", "said"),
    [
        ("http://me:hunter2@{host}/o.csv", "has its password in the address"),
        ("http://{host}/o.csv?securityToken=hunter2", "has its securityToken in the address"),
        ("http://hunter2hunter2hunter2@{host}/o.csv", "has its token in the address"),
        ("http://{host}/o.csv?code=hunter2hunter2hunter2", "has its code in the address"),
        ("http://{host}/o.csv?token=${{HOME}}", "must begin with WATTLOOM_"),
        ("http://{host}/o.csv?token=${{WATTLOOM_UNSET}}", "WATTLOOM_UNSET is not set"),
    ],
)
def test_a_misplaced_credential_is_refused_before_any_request(run, web, url, said):
    with pytest.raises(api.InputError, match=said) as refusal:
        run(url.format(host=web.url.removeprefix("http://")))
    assert "hunter2" not in str(refusal.value)
    assert web.requests == []


@pytest.mark.parametrize("key", ["state.meter", "shop.misspelt"])
def test_a_typed_password_is_refused_also_where_the_file_may_be_missing(run, web, key):
    with pytest.raises(api.InputError, match=f"{key} has its password") as refusal:
        run("operations.csv", **{key: web.url.replace("//", "//me:hunter2@")})
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    "echo",
    [
        lambda _: rb'{"error": "made\/up&token"}',
        lambda _: b"<title>made/up&amp;token</title>",
        lambda request: request.headers["Authorization"].removeprefix("Basic ").encode(),
    ],
)
def test_a_secret_is_hidden_however_a_server_spells_it(run, web, monkeypatch, echo):
    monkeypatch.setenv("WATTLOOM_ERP", "made/up&token")
    web.files["/o.csv"] = lambda request: (401, echo(request))
    with pytest.raises(api.InputError, match=r'401\): (a web page titled ")?HIDDEN"?; check'):
        run(web.url.replace("//", "//me:${WATTLOOM_ERP}@") + "/o.csv")


def test_a_credential_is_never_sent_unencrypted(run, web, monkeypatch):
    monkeypatch.setattr("wattloom.data_catalog.download.service._LOOPBACK", ())
    monkeypatch.setenv("WATTLOOM_ERP", TOKEN)
    with pytest.raises(api.InputError, match="WATTLOOM_ERP would be sent unencrypted"):
        run(f"{web.url}/o.csv?token=${{WATTLOOM_ERP}}")
    assert web.requests == []


def test_files_come_from_a_bucket(run, bucket):
    for pattern in ("{date}/o1.csv", "{date}/o*.csv"):
        with pytest.raises(api.LateInputError):
            run(f"{bucket}/{pattern}")
    for n in (1, 2):
        bucket.put(f"2026-05-01/o{n}.csv", f"{HEADER}j{n},M,1,9".encode())
    assert jobs(run(f"{bucket}/{{date}}/o1.csv")) == ["j1"]
    version = run(f"{bucket}/{{date}}/o*.csv")
    assert jobs(version) == ["j1", "j2"]
    assert S3_SECRET not in str(version.manifest)
    for pattern in ("o.csv", "o*.csv"):
        with pytest.raises(api.InputError, match='no bucket "misspelt"') as refusal:
            run(f"s3://misspelt/{pattern}")
        assert not isinstance(refusal.value, api.LateInputError)
