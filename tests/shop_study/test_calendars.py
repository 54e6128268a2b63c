import datetime as dt
import io

import numpy as np
import openpyxl
import pytest

from wattloom.data_catalog.inputs.shop.clock import minute_of_day, weekdays

HEAD = "machine,kind,days,start,end,date,end_date\n"
FRIDAY = {"horizon": {"days": 3, "date": "2026-05-08", "time_zone": "Europe/Berlin"}}


def open_stretches(shop, machine="M1"):
    available = shop.inputs()["is_open"].sel(machine=machine).values
    return np.flatnonzero(np.diff(available, prepend=False, append=False)).reshape(-1, 2).tolist()


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (",shift,Mon-Fri,06:00,14:00,,", [[6, 14]]),
        (",shift,Mon-Fri,22:00,06:00,,", [[0, 6], [22, 30]]),
        (",shift,Sat,06:00,14:30,,\n,shift,Sat,14:30,22:00,,", [[30, 46]]),
        (",,Sat,,,,\nM1,downtime,,12:15,12:45,,", [[24, 36], [37, 48]]),
        ("M2,shift,all,06:00,14:00,,", [[0, 72]]),
        (",shift,Tue,06:00,14:00,,", []),
        (",holiday,,,,2026-05-09,", [[0, 24], [48, 72]]),
        (",downtime,,,,2026-05-01,2026-05-09", [[48, 72]]),
        (",downtime,,23:00,01:00,2026-05-08,", [[0, 23], [25, 72]]),
        (",downtime,,,,2026-05-08 10:00,2026-05-10 02:00", [[0, 10], [50, 72]]),
        (",downtime,,,,2026-05-08 00:00,2026-05-09 00:00", [[24, 72]]),
        (",downtime,,,,2026-05-08 10:00,2026-05-08", [[0, 10], [24, 72]]),
        (",shift,all,08:00,09:00,2026-05-09,2026-06-01", [[32, 33], [56, 57]]),
    ],
)
def test_open_stretches(workshop, rows, expected):
    assert open_stretches(workshop(FRIDAY, calendar=f"{HEAD}{rows}\n")) == expected


def test_a_workbooks_own_times_and_dates(workshop):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Kind", "Start", "End", "Date"])
    book.active.append(["Shift", dt.time(6), dt.timedelta(hours=24)])
    book.active.append(["Holiday", None, None, dt.date(2026, 5, 9)])
    book.save(saved)
    assert open_stretches(workshop(FRIDAY, calendar=saved.getvalue())) == [[6, 24], [54, 72]]


def test_a_shift_shrinks_to_whole_slots_with_a_warning(workshop):
    shop = workshop(calendar="days,start,end\nMon,6:30,14:30\n")
    assert open_stretches(shop) == [[7, 14]]
    assert "inside a slot" in shop.warnings
    assert "day one is a Monday" in shop.warnings


@pytest.mark.parametrize(("date", "expected"), [("2026-03-29", [[0, 5]]), ("2026-10-25", [[0, 7]])])
def test_a_night_shift_follows_the_wall_clock(workshop, date, expected):
    keys = {"horizon": {"days": 1, "date": date, "time_zone": "Europe/Berlin"}}
    assert open_stretches(workshop(keys, calendar="days,start,end\nSat,22:00,6:00\n")) == expected


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (",lunch,all,12,13,,", 'kind is "lunch"'),
        (",shift,all,6,,,", 'end is ""'),
        (",shift,all,6.30,14,,", 'start is "6.30"'),
        ("M1,downtime,,,,,", "does not say when"),
        (",downtime,,10:00,12:00,2026-05-08,2026-05-10", "each of its days or one long stretch"),
        (",downtime,,,,2026-05-08 10:00,", "give date and end_date"),
        (",downtime,,,,2026-05-10,2026-05-08", "must not precede"),
        (",downtime,,,,,2026-05-08", "end_date but no date"),
        ("M7,downtime,Sat,,,,", 'machine is "M7"'),
    ],
)
def test_refusals(workshop, row, expected):
    message = workshop(FRIDAY, calendar=f"{HEAD}{row}\n").refusal()
    assert message.startswith("calendar.csv line 2")
    assert expected in message


def test_weekdays_as_people_type_them():
    for text in (
        "Mon-Fri",
        "monday to friday",
        "Mon – Fri",
        "Weekdays",
        "Mo,Tues;Wed/Thurs and Fri.",
    ):
        assert weekdays(text) == {0, 1, 2, 3, 4}
    assert weekdays("Sat-Mon") == {5, 6, 0}


def test_times_as_people_type_them():
    for text in ("14:30", "14:30:00", "1430", "2:30 PM", "2:30 p.m.", "14h30"):
        assert minute_of_day(text) == 870
    assert [minute_of_day(text) for text in ("12 am", "12pm", "6", "24:00")] == [0, 720, 360, 1440]
