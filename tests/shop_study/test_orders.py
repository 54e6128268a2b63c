import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wattloom.data_catalog.limits import MAX_OPERATIONS
from wattloom.models.errors import InfeasibleError, InputError

HEAD = "job,step,machine,minutes,power_kw"
SETUPS = "machine,from_family,to_family,minutes\n"
DATED = {"horizon.date": "2026-03-29", "horizon.time_zone": "Europe/Berlin"}


def test_optional_columns_have_defaults(workshop):
    problem = workshop(
        operations="job,machine,hours,power_kw\nNA,saw,1.5,10\n007,saw,1,20\n"
    ).problem()
    assert problem.jobs.names == ("007", "NA")
    assert problem.jobs.weight.tolist() == [1, 1]
    assert problem.jobs.due_h.tolist() == [np.inf, np.inf]
    assert problem.modes.ticks.tolist() == [1, 2]
    assert len(problem.families) == 1


def test_steps_and_names_sort_as_numbers(workshop):
    rows = "J10,1,M,60,1\nJ2,10,M,60,2\nJ2,2,M,60,3\nJ2,1,M,60,4\n"
    problem = workshop(operations=f"{HEAD}\n{rows}").problem()
    assert problem.jobs.names == ("J2", "J10")
    assert problem.operations.step.tolist() == [1, 2, 10, 1]
    assert problem.modes.power_kw.tolist() == [4, 3, 2, 1]


def test_the_order_of_rows_changes_nothing(rich_shop, rich_tables):
    shuffled = {}
    for name, text in rich_tables.items():
        head, *rows = text.splitlines()
        shuffled[name] = "\n".join([head, *random.Random(1).sample(rows, len(rows))[::-1]])
    one, other = (
        each.inputs().drop_vars("operation_place") for each in (rich_shop(**shuffled), rich_shop())
    )
    assert one.identical(other)


@pytest.mark.parametrize(
    ("hours", "slots", "warned"),
    [("0.6667", 2, False), ("0.33333", 1, False), ("0.7", 3, True), ("0.00001", 1, True)],
)
def test_durations_round_up_but_not_for_noise(workshop, hours, slots, warned):
    table = f"job,machine,hours,power_kw\nJ,M,{hours},1\n"
    shop = workshop({"horizon.slot_minutes": 20}, operations=table)
    assert shop.problem().modes.ticks.item() == slots
    assert ("rounded up" in shop.warnings) == warned


def test_a_jobs_values_may_stand_on_any_of_its_rows(workshop):
    table = f"{HEAD},family,weight,release_h\nJ,1,M,60,1,,5,\nJ,2,M,60,1,X,,1.5\n"
    problem = workshop(operations=table).problem()
    assert (problem.families, problem.jobs.weight[0], problem.jobs.release_tick[0]) == (
        ("X",),
        5,
        2,
    )


def test_clock_times_count_real_hours_across_a_clock_change(workshop):
    table = f"{HEAD},Release,due_at\nJ,1,M,60,1,2026-03-29 06:00,2026-03-29T12:00Z\n"
    jobs = workshop(DATED, operations=table).problem().jobs
    assert (jobs.release_tick[0], jobs.due_h[0]) == (5, 13)


def test_a_due_day_ends_at_midnight(workshop):
    shop = workshop(DATED, operations=f"{HEAD},Due date\nJ,1,M,60,1,2026-03-29\n")
    assert shop.inputs()["job_due_h"].item() == 23
    assert "due at 24:00" in shop.warnings


@pytest.mark.parametrize("slip", ["big lathe.", "big lathe;", "big  lathe", "big\u200b lathe"])
def test_a_stray_stop_or_space_makes_no_other_machine(workshop, slip):
    shop = workshop(operations=f"{HEAD}\nA,1,big lathe,60,1\nB,1,big lathe,60,1\nC,1,{slip},60,1\n")
    assert shop.problem().machines.names == ("big lathe",)
    assert 'is taken to be "big lathe"' in shop.warnings


@pytest.mark.parametrize(
    ("usual", "other", "is_told"),
    [
        ("lathe", "lahte", True),
        ("lathe", "lathr", True),
        ("CNC-1", "CNC 1", True),
        ("Säge", "Sage", True),
        ("press A", "press B", False),
        ("M1.1", "M11", False),
        ("mill1", "mill2", False),
    ],
)
def test_machines_that_look_alike_stay_apart_with_a_warning(workshop, usual, other, is_told):
    shop = workshop(operations=f"{HEAD}\nA,1,{usual},60,1\nB,1,{usual},60,1\nC,1,{other},60,1\n")
    assert len(shop.problem().machines.names) == 2
    assert (f'"{other}" and "{usual}" are read as different' in shop.warnings) == is_told


def test_a_calendar_with_no_rows_is_told(workshop):
    shop = workshop(calendar="kind,days\n")
    shop.problem()
    assert "so shop.calendar adds nothing" in shop.warnings


def test_names_that_differ_only_in_case_or_unicode_form_are_one(workshop):
    rows = "J,1,Säge,60,1,a\nj,2,Sa\u0308ge,60,1,A\nJ,3,Säge,60,1,a\n"
    shop = workshop(operations=f"{HEAD},family\n{rows}")
    problem = shop.problem()
    assert (problem.jobs.names, problem.machines.names, problem.families) == (
        ("J",),
        ("Säge",),
        ("a",),
    )
    assert 'the job "j" is taken to be "J"' in shop.warnings
    apart = workshop(operations=f"{HEAD}\nJ,1,M,60,1\nj,1,M,60,1\n")
    assert apart.problem().jobs.names == ("J", "j")


def test_all_problems_are_told_at_once(workshop):
    message = workshop(
        {"shop.base_load_kw": [1, 2]},
        operations=f"{HEAD},weight,family\nJ,1,M1,60,1,2,A\nJ,1,m1,60,1,3,B\n",
        setups=f"{SETUPS}M9,A,A,0\n",
        calendar="days\nSomeday\n",
    ).refusal()
    for part in (
        'operations.csv line 3: job "J" has step 1 on line 2 too',
        'operations.csv line 3: the weight of job "J" is 3, but on line 2 it is 2',
        'operations.csv line 3: the family of job "J" is "B"',
        'setups.csv line 2: machine is "M9"',
        'calendar.csv line 2: days is "Someday"',
        "shop.base_load_kw has 2 values",
    ):
        assert part in message


@pytest.mark.parametrize(
    ("keys", "tables", "expected"),
    [
        ({}, {"operations": f"{HEAD}\n"}, "has no operations"),
        ({}, {"operations": f"{HEAD}\nJ,1,M,-30,1\n"}, 'line 2: minutes is "-30"'),
        ({}, {"operations": "job,machine,minutes,kW\nJ,M,1,1\nJ,N,1,1\n"}, "add a step column"),
        ({}, {"operations": f"{HEAD},due_at\nJ,1,M,1,1,2026-01-01\n"}, "set horizon.date"),
        ({}, {"operations": f"{HEAD},due\nJ,1,M,1,1,12\n"}, "name it due_h"),
        (DATED, {"operations": f"{HEAD},due\nJ,1,M,1,1,12\n"}, 'due is "12"'),
        (DATED, {"operations": f"{HEAD},due_h,due_at\nJ,1,M,1,1,2,2026-03-29\n"}, "not both"),
        ({"shop.objective": "tardiness"}, {}, "no job has a due time"),
        ({}, {"setups": f"{SETUPS}M1,A,B,60\nm1,a,b,30\n"}, "is on line 2 too"),
        ({}, {"setups": f"{SETUPS}M1,A,A,60\n"}, "none within a family"),
        ({}, {"setups": f"{SETUPS}M1,A,Z,60\n"}, 'line 2: to_family is "Z"'),
        ({}, {"setups": f"{SETUPS}M-1,A,B,60\nM-1,B,A,60\n"}, 'did you mean "M1"?'),
        ({}, {"machines": "machine,idle_kw\nM01,3\n"}, 'did you mean "M1"?'),
        ({}, {"machines": "machine,family,start_family\nM1,A,A\nM1,B,B\n"}, "keep one"),
    ],
)
def test_refusals(workshop, keys, tables, expected):
    assert expected in workshop(keys, **tables).refusal()


def test_limits(workshop):
    rows = "".join(f"J,{step},M,1,1\n" for step in range(MAX_OPERATIONS + 1))
    assert "the limit is 20,000" in workshop(operations=f"{HEAD}\n{rows}").refusal()
    rows = "".join(f"J{n},1,M{n},1,1,F{n}\n" for n in range(300))
    assert "300 families" in workshop(operations=f"{HEAD},family\n{rows}").refusal()


def test_a_standing_setup_table_may_cover_families_without_orders(workshop):
    shop = workshop(setups=f"{SETUPS},A,B,60\nM2,A,B,120\n,A,C,60\n,C,A,60\n,B,B,0\n")
    assert shop.problem().machines.setup_ticks.tolist() == [[[0, 1], [0, 0]], [[0, 2], [0, 0]]]
    assert 'no operation has the family "C"' in shop.warnings


def test_idle_power_and_starting_family(workshop):
    machines = "machine,family,idle_kw,start_family\nM2,B,9,\nM2,,4,old\nM3,,6,\n"
    shop = workshop({"shop.idle_kw": 1}, machines=machines, setups=f"{SETUPS}M2,old,A,60\n")
    problem = shop.problem()
    assert problem.families == ("A", "B", "old")
    assert problem.machines.idle_kw.tolist() == [[1, 1, 1], [4, 9, 4], [6, 6, 6]]
    assert problem.machines.start_family.tolist() == [-1, 2, -1]
    assert problem.machines.setup_ticks[1, 2, 0] == 1
    assert '"M3", so it only idles' in shop.warnings


PIECES = ["", ",", "\n", '"', "-", "0", "1e999", "nan", "9" * 30, "é", ":", "24:00", "M1", "\x00"]


@given(
    name=st.sampled_from(["operations", "setups", "machines", "calendar"]),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 4), st.sampled_from(PIECES)),
        min_size=1,
        max_size=3,
    ),
)
def test_a_damaged_table_is_read_or_refused_with_a_message(rich_shop, rich_tables, name, edits):
    text = rich_tables[name]
    for share, length, piece in edits:
        at = int(share * len(text))
        text = text[:at] + piece + text[at + length :]
    try:
        rich_shop(**{name: text}).problem()
    except InputError as error:
        told = error.problems
    except InfeasibleError:
        told = ()
    else:
        told = ()
    assert [problem for problem in told if ".csv" not in problem] == []


@pytest.mark.parametrize(
    "header",
    [
        "Order No.,Op No,Operation,Work Centre,Run time (h),kW",
        "Work Order,Seq,Step name,Workstation,Hours,Power (kW)",
    ],
)
def test_the_headers_of_a_planning_system_are_understood(workshop, header):
    problem = workshop(operations=f"{header}\n7,20,Weld,b,2,5\n7,10,Cut,a,1,5\n").problem()
    assert (problem.jobs.names, problem.machines.names) == (("7",), ("a", "b"))
    assert problem.modes.ticks.tolist() == [1, 2]


def test_a_setup_time_is_not_taken_for_the_duration(workshop):
    shop = workshop(operations="job,machine,Setup time (min),Labour (min),kw\nA,saw,10,90,5\n")
    assert "has no column minutes" in shop.refusal()


@pytest.mark.parametrize("header", ["Weight (kg)", "Weight [t]", "Qty", "Setup time (min)"])
def test_a_column_that_seems_to_count_and_does_not_is_named(workshop, header):
    shop = workshop(operations=f"{HEAD},{header}\nA,1,saw,60,5,1200\n")
    assert shop.problem().jobs.weight.tolist() == [1]
    assert f'the column "{header}" is' in shop.warnings


def test_a_fault_on_every_line_is_told_a_few_times_and_hides_no_other(workshop):
    rows = "A,1,saw,60,5,1\n" * 500 + "A,2,saw,60,5,3\n"
    told = workshop(operations=f"{HEAD},weight\n{rows}").refusal().splitlines()
    assert len(told) == 12
    assert "line 502: the weight" in told[-2]
    assert told[-1] == "operations.csv has 489 more such problems"


def test_a_machine_that_never_opens_is_the_only_cause_given(workshop):
    shop = workshop(calendar="machine,days,start,end\nM2,Sat,06:00,14:00\n")
    with pytest.raises(InfeasibleError, match=r'proven:\n  machine "M2" .* closed for .*slots\)$'):
        shop.problem()
