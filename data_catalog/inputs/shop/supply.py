"""Reads a shop's energy data: prices, solar and wind plants, batteries, base load and carbon."""

from dataclasses import fields

import numpy as np
import xarray as xr

from ....models.arrays import Floats
from ....models.errors import InputError
from ....models.shop import problem
from ...intake import Intake
from ...readers.tables.units import currency_of, is_implausible_price
from ...study.base import Horizon
from ...study.scenarios import Uncertain
from ...study.series import Series
from ...study.shop import BatteryKeys, Plant, ShopStudy
from ..scenarios.read import read_scenarios
from ..scenarios.request import UncertainSeries
from ..tariff import tariff_prices
from .demand import demand_charges
from .profiles import by_slot

BUY = "buy_per_kwh"
RENEWABLE = "renewable_kw"

_PRICE_KEYS = ("prices.buy_per_kwh", "prices.sell_per_kwh")


def read_supply(study: ShopStudy, intake: Intake) -> xr.Dataset:
    """Return the known values by slot, and the uncertain ``series``. Problems go to ``intake``.

    ``known_buy_per_kwh`` is there unless the price is one of the uncertain series.
    """
    tariff, uncertain = None, xr.Dataset()
    with intake.collecting():
        if study.prices.tariff is not None:
            tariff = tariff_prices(study.prices.tariff, study.horizon, intake, study.prices)
    with intake.collecting():
        uncertain = read_scenarios(_uncertain(study), study.horizon, study.scenarios, intake)
    known = {**_known_amounts(study, intake), **_known_prices(study, tariff, uncertain, intake)}
    parts = [
        xr.Dataset({name: ("slot", values) for name, values in known.items()}),
        uncertain,
        _batteries(study.battery),
        demand_charges(study, tariff, intake),
    ]
    supply = xr.merge(parts, join="exact", compat="equals", combine_attrs="drop_conflicts")
    limit_kw, currency = study.shop.import_limit_kw, _currency(study, tariff, uncertain, intake)
    _check_typed_prices(study, currency, intake)
    return supply.assign_attrs(
        {} if limit_kw is None else {"import_limit_kw": limit_kw},
        export=study.prices.export,
        currency=currency,
        carbon_price_per_kg=study.carbon.price_per_tonne / 1000 if study.carbon else 0.0,
    )


def _uncertain(study: ShopStudy) -> list[UncertainSeries]:
    """Return the series that may be uncertain: each plant, all plants together, and the price."""
    plants = [
        UncertainSeries(plant.name, f"plant[{number}]", "kW", plant, plant.capacity_kw)
        for number, plant in enumerate(study.plant)
        if plant.output_kw is None
    ]
    for plant in plants:
        if plant.name == BUY:
            raise InputError(f'{plant.key}.name is "{BUY}", which names the price; rename it')
    if all(plant.name != RENEWABLE for plant in plants):
        plants.append(UncertainSeries(RENEWABLE, "plant", "kW", optional=True))
    model = study.prices.buy_per_kwh if isinstance(study.prices.buy_per_kwh, Uncertain) else None
    return [*plants, UncertainSeries(BUY, f"prices.{BUY}", "/kWh", model, optional=model is None)]


def _known_amounts(study: ShopStudy, intake: Intake) -> dict[str, Floats]:
    """Return by slot the plants' total known output, the base load and any carbon intensity."""
    horizon = study.horizon
    output_kw = np.zeros(horizon.slot_count)
    for number, plant in enumerate(study.plant):
        output_kw += _known_output(plant, f"plant[{number}]", horizon, intake)
    base_kw = by_slot(study.shop.base_load_kw, "shop.base_load_kw", "power", horizon, intake)
    amounts = {"known_renewable_kw": output_kw, "base_load_kw": base_kw}
    if study.carbon is not None:
        given = study.carbon.kg_per_kwh
        amounts["carbon_kg_per_kwh"] = by_slot(
            given, "carbon.kg_per_kwh", "carbon", horizon, intake
        )
    return amounts


def _known_output(plant: Plant, key: str, horizon: Horizon, intake: Intake) -> Floats:
    """Return a plant's ``output_kw`` by slot, or zeros if its output is uncertain.

    A time series with no ``capacity_kw`` of its own takes the plant's.
    """
    given, size_kw = plant.output_kw, plant.capacity_kw
    if given is None:
        return np.zeros(horizon.slot_count)
    if isinstance(given, Series) and given.capacity_kw is None:
        given = given.model_copy(update={"capacity_kw": size_kw})
    output_kw = by_slot(given, f"{key}.output_kw", "power", horizon, intake, is_plant=True)
    if size_kw is not None and output_kw.max() > size_kw * (1 + 1e-6):
        intake.warn(
            f"{key}.output_kw reaches {output_kw.max():g} kW, above its capacity of {size_kw:g} kW"
        )
    return output_kw


def _known_prices(
    study: ShopStudy, tariff: xr.Dataset | None, uncertain: xr.Dataset, intake: Intake
) -> dict[str, Floats]:
    """Return by slot the selling price and, unless it is uncertain, the buying price.

    The study's own keys override the scenarios file, which overrides the tariff.
    """
    buy, sell, horizon = study.prices.buy_per_kwh, study.prices.sell_per_kwh, study.horizon
    prices = {"sell_per_kwh": np.zeros(horizon.slot_count)}
    if sell is not None:
        prices["sell_per_kwh"] = by_slot(sell, "prices.sell_per_kwh", "price", horizon, intake)
    elif tariff is not None and "sell_per_kwh" in tariff:
        prices["sell_per_kwh"] = tariff["sell_per_kwh"].values

    listed = "series" in uncertain and BUY in uncertain["series"].values
    listed = listed and not isinstance(buy, Uncertain)
    offered = {f"prices.{BUY}": buy is not None, "scenarios.file": listed, "prices.tariff": tariff}
    origins = [origin for origin, offer in offered.items() if offer]
    if len(origins) > 1:
        intake.warn(f"energy is bought at the prices of {origins[0]}, not those of {origins[1]}")
    is_explained = any(" prices." in problem for problem in intake.problems)
    if not origins and study.prices.tariff is None and "series" in uncertain and not is_explained:
        intake.problems.append(
            f"the price of energy is missing; give prices.{BUY}, prices.tariff, "
            f"or a column {BUY} in scenarios.file"
        )
    if buy is not None and not isinstance(buy, Uncertain):
        prices[f"known_{BUY}"] = by_slot(buy, f"prices.{BUY}", "price", horizon, intake)
    elif tariff is not None and origins == ["prices.tariff"]:
        prices[f"known_{BUY}"] = tariff[BUY].values
    return prices


def _currency(
    study: ShopStudy, tariff: xr.Dataset | None, uncertain: xr.Dataset, intake: Intake
) -> str:
    """Return the study's currency. Nothing is converted, so all inputs that name one must agree."""
    stated = {
        "prices.currency": study.prices.currency,
        "prices.tariff": None if tariff is None else tariff.attrs["currency"],
        "the uncertain price": uncertain.attrs.get("currency"),
        **{key: intake.readings.get(key, {}).get("currency") for key in _PRICE_KEYS},
    }
    named = {key: currency for key, currency in stated.items() if currency}
    if len(set(map(currency_of, named.values()))) > 1:
        each = ", ".join(f'{key} has "{currency}"' for key, currency in named.items())
        intake.problems.append(f"the prices are in different currencies ({each}); use one")
    return next(iter(named.values()), "")


def _check_typed_prices(study: ShopStudy, currency: str, intake: Intake) -> None:
    """Warn of a price so high that it is probably in cents, or per MWh."""
    prices = study.prices.buy_per_kwh, study.prices.sell_per_kwh
    for key, given in zip(_PRICE_KEYS, prices, strict=True):
        if not (given and isinstance(given, float | tuple)):
            continue
        if is_implausible_price(level := float(np.median(given)), currency):
            intake.warn(
                f"{key} is about {level:g} {currency} per kWh; "
                "divide it by 100 if it is in cents, or by 1,000 if it is per MWh"
            )


def battery_names(batteries: tuple[BatteryKeys, ...]) -> list[str]:
    """Return each battery's name, which defaults to "battery 1", "battery 2" and so on."""
    return [battery.name or f"battery {number}" for number, battery in enumerate(batteries, 1)]


def _batteries(batteries: tuple[BatteryKeys, ...]) -> xr.Dataset:
    """Return a variable for each field of the model's battery. A level not given is ``min_kwh``."""

    def values(key: str) -> Floats:
        given = ((getattr(battery, key), battery.min_kwh) for battery in batteries)
        return np.array([lowest if value is None else value for value, lowest in given], float)

    return xr.Dataset(
        {f"battery_{key.name}": ("battery", values(key.name)) for key in fields(problem.Battery)},
        coords={"battery": np.array(battery_names(batteries), dtype=str)},
    )
