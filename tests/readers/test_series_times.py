"""Each file counts its intervals 0, 1, 2, …, so a value shows which interval it was put in."""

import numpy as np
import pandas as pd
import pytest

from wattloom.models.errors import InputError

ZONE = "America/Chicago"
HOUR = pd.Timedelta(hours=1)
DAYS = {"plain": "2024-02-27", "spring": "2024-03-09", "autumn": "2024-11-02"}


def hours(first_day, days=3, step="h"):
    last = pd.Timestamp(first_day) + pd.Timedelta(days=days)
    return pd.date_range(first_day, last, freq=step, tz=ZONE, inclusive="left")


def text(header, stamps):
    return f"{header},kW\n" + "".join(f"{stamp},{count}\n" for count, stamp in enumerate(stamps))


def assert_counts(found, times):
    assert list(found.indexes["time"]) == list(times.tz_convert(None))
    assert found.to_numpy()[:, 0].tolist() == list(range(len(times)))


def numbered(times, step=HOUR):
    return [f"{time:%Y-%m-%d},{(time - time.normalize()) // step + 1}" for time in times]


def day_rows(times, headers):
    by_day = pd.Series(range(len(times))).groupby(times.strftime("%Y-%m-%d"))
    rows = [f"{day},{','.join(map(str, counts))}\n" for day, counts in by_day]
    return f"Date,{','.join(headers)}\n{''.join(rows)}"


LAYOUTS = {
    "iso": lambda t: text("time", t.strftime("%Y-%m-%d %H:%M:%S")),
    "offsets": lambda t: text("time", [time.isoformat() for time in t]),
    "abbreviations": lambda t: text("time", t.strftime("%Y/%m/%d %H:%M %Z")),
    "utc header": lambda t: text("Time (GMT)", t.tz_convert("UTC").strftime("%d.%m.%Y %H:%M")),
    "epoch": lambda t: text("time", t.as_unit("s").asi8),
    "milliseconds": lambda t: text("ts", t.as_unit("ms").asi8),
    "day numbers": lambda t: text("time", t.tz_localize(None).as_unit("s").asi8 / 86400 + 25569),
    "compact": lambda t: text("time", t.strftime("%Y%m%d:%H%M")),
    "digits": lambda t: text("time", t.strftime("%Y%m%d%H%M")),
    "month names": lambda t: text("time", t.strftime('"%a, %b %d, %Y %I:%M %p"')),
    "date and time": lambda t: text("Date,Time", t.strftime("%d-%b-%y,%I %p")),
    "ranges": lambda t: text("Date,Time", [f"{x:%Y-%m-%d,%H:%M}-{x + HOUR:%H:%M}" for x in t]),
    "intervals": lambda t: text(
        "MTU", [f"{x:%d.%m.%Y %H:%M} - {x + HOUR:%d.%m.%Y %H:%M}" for x in t]
    ),
    "calendar": lambda t: text("Year,Month,Day,Hour", t.strftime("%Y,%m,%d,%H")),
    "hour ending": lambda t: text("Date,HE", [f"{x:%Y-%m-%d},{x.hour + 1}" for x in t]),
    "24:00": lambda t: text("Date,Time", [f"{x:%Y-%m-%d},{x.hour + 1:02}:00" for x in t]),
    "closing 00:00": lambda t: text(
        "Date,Time", [f"{x:%Y-%m-%d},{(x.hour + 1) % 24}:00" for x in t]
    ),
    "end instants": lambda t: text("Interval End", (t + HOUR).strftime("%Y-%m-%d %H:%M")),
    "counted hours": lambda t: text("Date,Hour", numbered(t)),
    "a row a day": lambda t: day_rows(t, [f"HE{hour}" for hour in range(1, 26)]),
    "no header": lambda t: text("time", t.strftime("%Y-%m-%d %H:%M")).partition("\n")[2],
}


@pytest.mark.parametrize("days", DAYS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_instants(series, layout, days):
    times = hours(DAYS[days])
    zone = {} if layout in ("utc header", "epoch", "offsets") else {"time_zone": ZONE}
    if layout in ("counted hours", "a row a day"):
        zone["hour_25"] = "last"
    assert_counts(series(LAYOUTS[layout](times), unit="kW", **zone), times)


@pytest.mark.parametrize("days", DAYS)
def test_newest_first(series, days):
    times = hours(DAYS[days], step="15min")
    header, *rows = LAYOUTS["iso"](times).splitlines()
    assert_counts(series("\n".join([header, *rows[::-1]]), time_zone=ZONE), times)


@pytest.mark.parametrize("days", DAYS)
def test_settlement_periods(series, days):
    times = hours(DAYS[days], step="30min")
    content = text("Settlement Date,Settlement Period", numbered(times, HOUR / 2))
    assert_counts(series(content, time_zone=ZONE), times)


@pytest.mark.parametrize("days", DAYS)
def test_intervals_within_hours(series, days):
    times = hours(DAYS[days], step="15min")
    stamps = [f"{time:%Y-%m-%d},{time.hour + 1},{time.minute // 15 + 1}" for time in times]
    content = text("Delivery Date,Delivery Hour,Delivery Interval", stamps)
    assert_counts(series(content, time_zone=ZONE), times)


def test_workbook_dates(series, workbook):
    times = hours(DAYS["autumn"])
    rows = [[time.date(), time.time(), count] for count, time in enumerate(times)]
    content = workbook(Notes=[["Meter 7"]], Data=[["Date", "Time", "kW"], *rows])
    assert_counts(series(content, time_zone=ZONE), times)


def test_numbered_sites_are_not_hours(series):
    rows = [f"{time:%Y-%m-%d %H:%M}{',1' * 24}\n" for time in hours(DAYS["plain"], 1)]
    content = f"time,{','.join(map(str, range(1, 25)))}\n{''.join(rows)}"
    assert series(content, unit="kW", time_zone=ZONE, many=True).shape == (24, 24)


@pytest.mark.parametrize("days", ["spring", "autumn"])
def test_standard_time_all_year(series, intake, days):
    times = pd.date_range(DAYS[days], periods=72, freq="h", tz="Etc/GMT+6")
    content = LAYOUTS["iso"](times)
    assert_counts(series(content, time_zone="UTC-6"), times)
    assert not intake.warnings
    with pytest.raises(InputError, match=r'"UTC" if it is in UTC, or to "UTC-06:00"'):
        series(content, study_zone=ZONE)


def test_a_zone_is_never_guessed_in_silence(series, intake):
    times = hours(DAYS["spring"])
    with pytest.raises(InputError, match=r"set plant\.time_zone"):
        series(LAYOUTS["iso"](times))
    assert_counts(series(LAYOUTS["iso"](times), study_zone=ZONE), times)
    assert "the study's zone, America/Chicago" in intake.warnings[0]


def test_a_key_that_contradicts_the_files_zone_warns(series, intake):
    series(LAYOUTS["utc header"](hours(DAYS["plain"])), time_zone=ZONE)
    assert "its own zone seems to be UTC" in intake.warnings[0]


def test_stamps_from_one_step_past_midnight_to_midnight_are_ends(series, intake):
    times = hours(DAYS["plain"])
    assert_counts(series(LAYOUTS["iso"](times + HOUR), time_zone=ZONE), times)
    assert "the end of its interval" in intake.warnings[0]


def test_hours_that_could_begin_or_end_are_asked_about(series):
    content = text("Date,Hour", [f"2024-02-27,{hour}" for hour in (7, 8, 9)])
    with pytest.raises(InputError, match=r"set plant\.stamps"):
        series(content, time_zone=ZONE)
    assert_counts(series(content, time_zone=ZONE, stamps="end"), hours(DAYS["plain"])[6:9])


def test_period_one_opens_the_day_whatever_the_key_says(series):
    times = hours(DAYS["plain"])
    for stamps in ["start", "middle", "end"]:
        assert_counts(series(LAYOUTS["counted hours"](times), time_zone=ZONE, stamps=stamps), times)


def test_day_and_month_are_asked_about_unless_a_date_shows_them(series):
    short, long = hours("2024-02-01", 3), hours("2024-02-11", 3)
    with pytest.raises(InputError, match=r'line 2: time is "01/02/24 00:00".*plant\.date_order'):
        series(text("time", short.strftime("%d/%m/%y %H:%M")), time_zone=ZONE)
    for order, style in [("dmy", "%d/%m/%y %H:%M"), ("mdy", "%m/%d/%Y %H:%M")]:
        assert_counts(
            series(text("t", short.strftime(style)), time_zone=ZONE, date_order=order), short
        )
        assert_counts(series(text("t", long.strftime(style)), time_zone=ZONE), long)


def test_rows_in_any_order_and_repeated(series, intake):
    times = hours(DAYS["plain"])
    header, *rows = LAYOUTS["iso"](times).splitlines()
    shuffled = np.random.default_rng(0).permutation(rows + rows[:5])
    assert_counts(series("\n".join([header, *shuffled]), time_zone=ZONE), times)
    assert "5 rows repeat" in intake.warnings[0]


def test_a_loggers_late_seconds_are_forgiven(series):
    times = hours(DAYS["plain"], 1, "15min")
    late = times + pd.to_timedelta(np.random.default_rng(0).integers(0, 9, len(times)), "s")
    assert_counts(series(LAYOUTS["iso"](late), time_zone=ZONE), times)


@pytest.mark.parametrize(
    ("last_row", "cause"),
    [
        ("2024-02-27 05:00,99", "lines 7 and 74 have different values for 2024-02-27 05:00"),
        ("2024-02-27 05:07,1", "line 74 is 7 min after line 7"),
        ("2024-02-30 05:00,1", 'line 74: time is "2024-02-30 05:00"'),
        ("2124-02-27 05:00,1", "between lines 73 and 74"),
        (",1", "line 74: time is empty"),
    ],
)
def test_a_faulty_stamp_is_named(series, last_row, cause):
    with pytest.raises(InputError, match=cause):
        series(LAYOUTS["iso"](hours(DAYS["plain"])) + last_row, time_zone=ZONE)


def test_a_note_below_dates_with_names_is_skipped(series):
    times = hours(DAYS["plain"])
    assert_counts(series(LAYOUTS["month names"](times) + "Page 1 of 1", time_zone=ZONE), times)


def test_solar_output_at_night_names_the_likely_offset(series):
    times = pd.date_range("2024-06-01", periods=96, freq="h")
    sun = np.maximum(np.cos((times.hour + 0.5 - 18.2) * np.pi / 12), 0).round(2)
    content = "time,kW\n" + "".join(f"{t},{kw}\n" for t, kw in zip(times, sun, strict=True))
    with pytest.raises(InputError, match=r'at night.*plant\.time_zone = "UTC"'):
        series(content, quantity="solar", time_zone="UTC-6", study_zone=ZONE)
    assert series(content, quantity="solar", time_zone="UTC", study_zone=ZONE).size == 96


@pytest.mark.parametrize("day", ["2025-01-15", "2025-07-15", "2024-02-29"])
def test_a_report_with_its_date_above_the_header_is_of_that_day_alone(series, day):
    header = ",".join(f"HE{hour}" for hour in range(1, 25))
    report = f"{day}\nMeter,{header}\nmain,{','.join(map(str, range(24)))}\n"
    found = series(report, unit="kW", time_zone=ZONE)
    assert_counts(found, hours(day, days=1))
    assert not found.attrs["typical"]
