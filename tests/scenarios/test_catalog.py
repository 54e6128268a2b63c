import shutil
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from wattloom.data_catalog.catalog import series as catalog_series
from wattloom.data_catalog.catalog.ingest import add_source, describe_source, refresh_source
from wattloom.data_catalog.catalog.sources import copy_path, list_sources, source_file
from wattloom.data_catalog.inputs.scenarios.known import known_series
from wattloom.data_catalog.intake import Intake
from wattloom.data_catalog.study.base import Horizon
from wattloom.data_catalog.study.series import Series
from wattloom.models.errors import InputError


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def meter(tmp_path, write, store):
    values = np.arange(48.0)
    values[30] = np.nan
    write("meter.csv", "output", values)
    add_source(store, "Meter", tmp_path / "meter.csv", publisher="Us", options={"unit": "MW"})
    return tmp_path / "meter.csv"


def first_hours(store, stored=None):
    intake = Intake(store, store, stored or {})
    horizon = Horizon(slots=2, date="2023-01-01")
    values = known_series(Series(source="meter"), horizon, intake, key="load", quantity="power")
    return values.tolist(), intake


def test_every_bundled_source_has_its_pinned_checksum(intake):
    for source in list_sources(intake.store):
        source_file(source.name, intake, key="source", kind=source.kind)  # raises on a mismatch
    entries = tomllib.loads(
        Path(catalog_series.__file__).with_name("bundled.toml").read_text("utf-8")
    )
    unpinned = {name for name, entry in entries.items() if "sha256" not in entry}
    assert unpinned == {"comed-model", "pge-e20"}  # these two are in the package itself


def test_a_source_is_listed_and_read_with_its_options(store, meter):
    assert (list_sources(store)[-1].name, list_sources(store)[-1].publisher) == ("meter", "Us")
    assert describe_source(store, "METER").facts["column"] == "output"
    assert first_hours(store)[0] == [0, 1000]


def test_the_cache_answers_with_the_same_values_and_warnings(store, meter, monkeypatch):
    values, cold = first_hours(store)
    monkeypatch.delattr(catalog_series, "read_series")
    again, warm = first_hours(store)
    assert cold.warnings
    assert (again, warm.warnings, warm.readings) == (values, cold.warnings, cold.readings)


@pytest.mark.parametrize("damage", [lambda data: data[:100], lambda data: data[:-9] + b"\1" * 9])
def test_a_damaged_cache_is_rebuilt(store, meter, damage):
    first_hours(store)
    for path in store.rglob("*.nc"):
        path.write_bytes(damage(path.read_bytes()))
    assert first_hours(store)[0] == [0, 1000]


def test_runs_that_race_all_get_the_series(store, meter):
    shutil.rmtree(store / "catalog" / "series")
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: first_hours(store)[0], range(4))) == [[0, 1000]] * 4
    assert not list(store.rglob("*.part"))


def test_reading_options_are_an_input_and_a_rerun_needs_no_catalog(store, meter):
    stored = {name: file.data for name, file in first_hours(store)[1].files.items()}
    assert add_source(store, "meter", meter, options={"unit": "kW"}).status == "updated"
    values, changed = first_hours(store)
    assert values == [0, 1]
    assert changed.files["catalog:meter"].data != stored["catalog:meter"]
    shutil.rmtree(store)
    meter.unlink()
    assert first_hours(store, stored)[0] == [0, 1000]


def test_a_refresh_follows_the_file_and_keeps_what_worked(store, meter, write):
    assert refresh_source(store, "meter").status == "unchanged"
    write("meter.csv", "output", np.arange(48.0) + 5)
    assert first_hours(store)[0] == [0, 1000]
    assert refresh_source(store, "meter").status == "updated"
    meter.write_text("nothing of use")
    assert refresh_source(store, "meter").status == "failed"
    meter.unlink()
    assert refresh_source(store, "meter").status == "kept"
    assert first_hours(store)[0] == [5000, 6000]


def test_a_changed_copy_is_refused_until_ingested_again(store, meter):
    copy_path(store, list_sources(store)[-1].sha256).write_text("changed")
    with pytest.raises(InputError, match=r"checksum.*wattloom ingest"):
        first_hours(store)
    refresh_source(store, "meter")
    assert first_hours(store)[0] == [0, 1000]


def test_a_tariff_is_recognised(store, intake, tmp_path):
    path = tmp_path / "rates.json"
    path.write_bytes(source_file("pge-e20", intake, key="tariff", kind="tariff").data)
    added = add_source(store, "ours", path)
    assert added.source.kind == "tariff"
    assert "E-20" in added.facts["tariff"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [("../up", {}, "letters, digits"), ("RTS-wind", {}, "bundled"), ("a", {"unti": "kW"}, "unit")],
)
def test_a_bad_entry_is_refused(store, meter, name, options, message):
    with pytest.raises(InputError, match=message):
        add_source(store, name, meter, options=options)


def test_a_remedy_names_the_option_as_ingest_takes_it(store, meter):
    with pytest.raises(InputError, match="set the option unit to"):
        add_source(store, "other", meter)
