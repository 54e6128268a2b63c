"""Models a solar or wind plant's output per unit of capacity, with pvlib and windpowerlib."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....models.arrays import Floats

TURBINE = "V112/3300"  # the type in windpowerlib whose power curve is used
HUB_M = 100.0  # the default hub height

_STEEPEST_DEFAULT_TILT = 35  # degrees; below this, the default tilt equals the latitude
_DC_TO_AC = 1.2  # the panels' rating over the inverter's
_DC_LOSSES = 0.14
_INVERTER_EFFICIENCY = 0.96
_POWER_PER_KELVIN = -0.0037  # the relative change of DC power with the cells' temperature
_STANDARD_DENSITY = 1.225  # of air, in kg/m³
_STANDARD_PASCALS = 101_325

AtHeight = tuple[Floats, float]  # measurements, and their height in m


@dataclass(frozen=True, eq=False)
class Sky:
    """Irradiance in W/m², air in °C and wind in m/s, at ``times`` in UTC."""

    times: NDArray[np.datetime64]
    global_horizontal: Floats
    direct_normal: Floats | None
    diffuse_horizontal: Floats | None
    air_temperature: Floats | None
    wind_speed: Floats | None


@dataclass(frozen=True, eq=False)
class Air:
    """Speed in m/s, temperature in °C and pressure in any usual unit, each with its height in m."""

    speed: AtHeight
    temperature: AtHeight | None
    pressure: AtHeight | None


def orientation(latitude: float, tilt: float | None, azimuth: float | None) -> tuple[float, float]:
    """Return the panels' tilt and azimuth. Unless those are given, they face the equator."""
    return (
        min(abs(latitude), _STEEPEST_DEFAULT_TILT) if tilt is None else tilt,
        180 * (latitude >= 0) if azimuth is None else azimuth,
    )


def solar_output(
    sky: Sky, latitude: float, longitude: float, tilt: float, azimuth: float
) -> Floats:
    """Return the AC output of fixed panels as a share of the inverter's rating, by PVWatts.

    Angles are in degrees. Without both direct and diffuse irradiance, the Erbs model derives them
    from the global. Missing temperature and wind are taken as 20 °C and 1 m/s.
    """
    import pvlib

    times = pd.DatetimeIndex(sky.times, tz="UTC")
    day_of_year = times.day_of_year.to_numpy()
    sun = pvlib.solarposition.get_solarposition(times, latitude, longitude)
    zenith = sun["apparent_zenith"].to_numpy()
    total, direct, diffuse = sky.global_horizontal, sky.direct_normal, sky.diffuse_horizontal
    if direct is None or diffuse is None:
        parts = pvlib.irradiance.erbs(total, zenith, day_of_year)
        direct, diffuse = parts["dni"], parts["dhi"]
    on_panels = pvlib.irradiance.get_total_irradiance(
        tilt,
        azimuth,
        zenith,
        sun["azimuth"].to_numpy(),
        direct,
        total,
        diffuse,
        dni_extra=pvlib.irradiance.get_extra_radiation(day_of_year),
        albedo=0.2,
        model="haydavies",
    )["poa_global"]
    cells = pvlib.temperature.faiman(
        on_panels,
        20.0 if sky.air_temperature is None else sky.air_temperature,
        1.0 if sky.wind_speed is None else sky.wind_speed,
    )
    dc = pvlib.pvsystem.pvwatts_dc(on_panels, cells, _DC_TO_AC, _POWER_PER_KELVIN)
    ac = pvlib.inverter.pvwatts(
        dc * (1 - _DC_LOSSES), 1 / _INVERTER_EFFICIENCY, _INVERTER_EFFICIENCY
    )
    return np.clip(np.asarray(ac, dtype=np.float64), 0, 1)


def wind_output(air: Air, hub_height: float) -> Floats:
    """Return one turbine's output as a share of its rating, without wake losses.

    The speed is extrapolated to the hub by the 1/7 power law. Where temperature and pressure are
    known, it is corrected to standard air density ρ₀ by v·(ρ/ρ₀)^⅓ (IEC 61400-12).
    """
    from windpowerlib import WindTurbine, density, power_output, temperature, wind_speed

    speed = wind_speed.hellman(*air.speed, hub_height)
    if air.temperature and air.pressure:
        celsius, height = air.temperature
        kelvin = temperature.linear_gradient(celsius + 273.15, height, hub_height)
        pressure, height = air.pressure
        at_hub = density.ideal_gas(_pascals(pressure), height, hub_height, kelvin)
        speed = speed * np.cbrt(at_hub / _STANDARD_DENSITY)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of pandas calls
        curve = WindTurbine(turbine_type=TURBINE, hub_height=100).power_curve
    watts = power_output.power_curve(speed, curve["wind_speed"], curve["value"])
    return np.asarray(watts / curve["value"].max(), dtype=np.float64)


def _pascals(pressure: Floats) -> Floats:
    """Convert air pressure to Pa, telling atmospheres, kPa, hPa and Pa apart by their magnitude."""
    highest = np.nanmax(pressure, initial=0)
    for below, pascals in [(2, _STANDARD_PASCALS), (200, 1000), (2000, 100)]:
        if highest < below:
            return pressure * pascals
    return pressure
