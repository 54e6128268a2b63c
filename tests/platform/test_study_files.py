import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.platform.samples import GRID, SHOP
from wattloom.data_catalog.study.load import BUNDLED, draft_study, load_study, resolved
from wattloom.data_catalog.study.overrides import parse_assignments
from wattloom.data_catalog.study.toml import parse_toml
from wattloom.models.errors import InputError


@pytest.fixture
def load(tmp_path):
    def load(text, *assignments):
        path = tmp_path / "study.toml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_study(path, parse_assignments(assignments))[0]

    return load


def problems(load, *arguments):
    with pytest.raises(InputError) as caught:
        load(*arguments)
    return [problem.split("study.toml")[-1] for problem in caught.value.problems]


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + SHOP.encode(),
        SHOP.encode("utf-16"),
        f"# café\n{SHOP}".encode("cp1252"),
        SHOP.replace("\n", "\r\n"),
        SHOP.replace("\n", "\r"),
        SHOP.replace(' "', " “").replace('"', "”"),
        SHOP.replace(" = ", "\u00a0=\u00a0"),
        SHOP.replace('"', ""),
        SHOP.replace(" = ", ": "),
        SHOP.replace("0.5", "0,5"),
        SHOP.replace("0.5", ".5  # kW"),
        SHOP.replace("= 12", '= "12"'),
        SHOP.replace("= 12", "= 012"),
        SHOP.replace("= 12", "= 12.0"),
        SHOP.replace("[[battery]]", "[Battery]"),
        SHOP.replace("capacity_kwh", "Capacity-kWh").replace("slot_minutes", "slot minutes"),
        SHOP.replace('"shop"', '"Shop"').replace('"nsga2"', '"NSGA2"'),
    ],
    ids=range(17),
)
def test_forms_that_people_save_or_type_give_the_clean_study(load, saved):
    assert load(saved) == load(SHOP)


@pytest.mark.parametrize("typed", [r'"data\new.csv"', r'"data\\new.csv"', r"data\new.csv"])
def test_a_windows_path_keeps_its_backslash(typed):
    assert parse_toml(f"file = {typed}", "study.toml") == {"file": r"data\new.csv"}


def test_an_ambiguous_number_is_refused(load):
    assert problems(load, SHOP.replace("= 40", "= 1,250")) == [
        " line 14: capacity_kwh is 1,250, which could be 1250 or 1.250; write one of those"
    ]


def test_a_syntax_error_names_its_line(load):
    [problem] = problems(load, SHOP.replace("[shop]", "[shop"))
    assert problem.startswith(" line 9: '[shop' is not TOML")


def test_every_faulty_key_is_named_with_its_value(load):
    text = SHOP.replace("capacity_kwh", "capacity").replace("slots = 12", "slots = -3")
    assert set(problems(load, text, "name=../up", "seed=true", "solve.methd=milp")) == {
        ": battery[0].capacity (set to 40) is an unknown key; did you mean capacity_kwh?",
        ": battery[0].capacity_kwh is missing",
        ": horizon.slots is -3; it must be at least 1",
        ': name is "../up"; it must be 1 to 100 letters, digits, - and _',
        ": seed is true; it must be a number",
        ': solve.methd (set to "milp") is an unknown key; did you mean method?',
    }


@pytest.mark.parametrize(
    ("assignment", "said"),
    [
        ("kind=mine", 'kind is "mine"; it must be one of grid, shop, smps'),
        ("horizon.time_zone=Europe/Berlim", 'such as "Europe/Berlin"'),
        ("horizon.slots=1000000000", "it must be at most 10000"),
        ("horizon.days=1", "horizon: give either slots or days"),
        ("horizon.date=01/02/2024", "it must be a date, written as"),
        ("horizon=3", "horizon is 3; it must be a table of keys"),
        ("microgrid.weight=2", 'none of the 2 entries is named "weight"'),
        ("microgrid[5].weight=2", "the list has 2"),
        ("name.first=x", "would lie inside the value"),
        ("flexible.kind=pump", 'flexible[0].kind is "pump"; it must be "industrial"'),
        ("penalties.unmet_per_mwh=nan", "it must be a finite number"),
        ("seed", "must be KEY=VALUE"),
    ],
)
def test_a_bad_override_says_why(load, assignment, said):
    assert said in "\n".join(problems(load, GRID, assignment))


def test_a_pattern_is_told_in_words(load):
    assert problems(load, SHOP, "prices.currency=US dollars") == [
        ': prices.currency is "US dollars"; it must be 1 to 10 characters, with no space'
    ]


def test_overrides_reach_entries_by_position_or_name(load):
    study = load(GRID, "microgrid.east.weight=3", "microgrid[0].weight=2", "flexible=null")
    assert [microgrid.weight for microgrid in study.microgrid] == [2, 3]
    assert not study.flexible


@pytest.mark.parametrize(("date", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_a_day_is_as_long_as_its_clock_says(load, date, hours):
    keys = ["slots=null", "days=1", f"date={date}", "time_zone=europe/berlin"]
    assert load(SHOP, *(f"horizon.{key}" for key in keys)).horizon.slot_count == hours


@pytest.mark.parametrize(
    "path", sorted(BUNDLED.parent.glob("*/*/study.toml")), ids=lambda path: path.parent.name
)
def test_the_resolved_study_loads_as_the_same_study(path):
    study, _ = load_study(path)
    assert load_study(resolved(study))[0] == study


@given(st.sampled_from([SHOP, GRID]), st.data())
def test_a_damaged_study_loads_or_is_refused(text, data):
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(text)))
        noise = data.draw(st.text("[]{}=\"'\\,.-#\n 019az\u00a0", max_size=4))
        text = text[:at] + noise + text[at + data.draw(st.integers(0, 12)) :]
    try:
        study = draft_study(parse_toml(text, "the study")).checked()
    except InputError as error:
        told = error.problems
    else:
        told = ()
        assert load_study(resolved(study))[0] == study
    assert all(problem.startswith("the study") for problem in told)


def test_a_list_with_decimal_commas_is_not_read_as_twice_as_long():
    with pytest.raises(InputError, match=r"write a decimal as 0\.14"):
        parse_toml("buy_per_kwh = [\n  0,14, 0,22,\n  1, 0,14,\n]", "study.toml")
    assert parse_toml("a = [1,2,3,\n4,5,6]\nb = [12,18]", "study.toml")["b"] == [12, 18]


@pytest.mark.parametrize(
    ("typed", "hint"), [("PST", "Europe/Berlin"), ("Chicago", "America/Chicago")]
)
def test_the_hint_for_a_time_zone_is_a_place(typed, hint):
    with pytest.raises(InputError, match=hint):
        load_study("flowshop", {"horizon.time_zone": typed})


def test_an_hour_may_have_one_digit():
    assert load_study("flowshop", {"horizon.start": "6:30"}) == load_study(
        "flowshop", {"horizon.start": "06:30"}
    )


@pytest.mark.parametrize("window_h", ["[24, 0]", "[7, 7]"])
def test_a_demand_charge_that_would_never_apply_is_refused(load, window_h):
    [problem] = problems(load, SHOP, f"demand_charge={{per_kw = 9, window_h = {window_h}}}")
    assert problem.endswith("it covers no hour; the whole day is [0, 24]")


@pytest.mark.parametrize("start", ["6", "6.5", "06:00+02:00", "06:00Z"])
def test_a_start_that_is_no_time_on_the_wall_clock_is_refused(load, start):
    [problem] = problems(load, SHOP, f"horizon.start={start}")
    assert problem.startswith(": horizon.start is")
    assert problem.endswith('written as "06:00"')
