"""Recognises the series files of known publishers, and supplies what those leave unstated.

The publishers are system operators, markets and solar tools. Their conventions include the time
zone, the unit, the column to read, and whether a timestamp starts or ends its interval.
"""

import re
from dataclasses import dataclass, replace

from ..tables.headers import squash
from ..tables.sheet import Sheet
from .records import Conventions


@dataclass(frozen=True)
class _Publisher:
    """A publisher's conventions, and the regular expressions by which its files are known.

    ``headers`` holds patterns separated by spaces. Each must match a header, reduced to its letters
    and digits in lower case, and ``lacks`` must match none. ``mark`` must be found in the file's
    name or above its header. ``facts`` is looked for there too, and may be absent. The groups
    ``kw``, ``mw`` and ``longitude`` of either give the size and the place of the plant.
    """

    conventions: Conventions
    headers: str
    mark: str = ""
    facts: str = ""
    lacks: str = "(?!)"


_NUMBER = r"\d+(?:\.\d+)?"
_RTS = Conventions("RTS-GMLC", standard_time=True, unit="MW")
_EIA = Conventions("EIA-930", zone="UTC", stamps="end")
_SMARD = Conventions("SMARD", zone="Europe/Berlin")
_PVGIS = Conventions("PVGIS", zone="UTC", sampled=True, solar=True)

# The first that fits is taken.
_PUBLISHERS = (
    _Publisher(
        Conventions(
            "NREL solar integration study",
            standard_time=True,
            stamps="start",
            date_order="mdy",
            solar=True,
        ),
        "localtime powermw",
        mark=rf"_-?\d+\.\d+_(?P<longitude>-?\d+\.\d+)_\d{{4}}_[UD]PV_(?P<mw>{_NUMBER})MW_",
    ),
    _Publisher(
        replace(_RTS, solar=True),
        r"year month day \d{3}(rt)?pv\d+",
        lacks=r"\d{3}(wind|hydro|csp)\d+",
    ),
    _Publisher(_RTS, r"year month day \d{3}(wind|hydro|csp)\d+"),
    _Publisher(_RTS, "year month day", mark="DAY_AHEAD_|REAL_TIME_|_Promod_"),
    _Publisher(
        Conventions("PVWatts", standard_time=True, column="AC System Output", solar=True),
        "month day hour acsystemoutputw",
        facts=rf"DC System Size \(kW\)\W+(?P<kw>{_NUMBER})",
    ),
    _Publisher(
        Conventions("PVsyst", standard_time=True, stamps="start", column="E_Grid", solar=True),
        "date egrid.*",
        mark="(?i)pvsyst v",
    ),
    _Publisher(
        replace(_PVGIS, column="P", unit="W"),
        "time p hsun",
        facts=rf"Nominal power.*\(kWp\)\W+(?P<kw>{_NUMBER})",
    ),
    _Publisher(_PVGIS, "time hsun t2m"),
    _Publisher(
        Conventions(
            "Renewables.ninja", zone="UTC", zone_of="time", column="electricity", unit="kW"
        ),
        "time localtime electricity",
        facts=rf"\bcapacity\W+(?P<kw>{_NUMBER})",
    ),
    _Publisher(
        replace(_EIA, layout="EIA-930, cleaned", column="cleaned demand"),
        "datetime cleaneddemandmw",
    ),
    _Publisher(replace(_EIA, column="value"), "period respondent value"),
    _Publisher(replace(_EIA, zone=None, decimal=".", date_order="mdy"), "ba utctime"),
    _Publisher(
        replace(_EIA, zone=None, decimal=".", date_order="mdy"), "balancingauthority hournumber"
    ),
    _Publisher(
        Conventions("AEMO", zone="UTC+10:00", zone_of="settlementdate", stamps="end"),
        "region(id)? settlementdate rrp|totaldemand",
    ),
    _Publisher(Conventions("CAISO", hour_25="repeated"), "oprdt|oprdate oprhr|oprhour"),
    _Publisher(
        Conventions("ERCOT", hour_25="last"), "deliverydate|operday hourending|deliveryhour"
    ),
    _Publisher(Conventions("GME", hour_25="last"), "data ora pun.*"),
    _Publisher(Conventions("MISO", zone="UTC-05:00", date_order="mdy"), "node type value he1 he24"),
    _Publisher(Conventions("IESO", zone="UTC-05:00"), "date hour .*ontario.*", mark="Created at"),
    _Publisher(Conventions("Enedis", stamps_vary=True), "horodate valeur"),
    _Publisher(
        Conventions("NYISO", zone="America/New_York", date_order="mdy"), "timestamp name ptid"
    ),
    _Publisher(
        Conventions("ISO New England", zone="America/New_York", date_order="mdy"),
        "h date hourending",
    ),
    _Publisher(replace(_SMARD, decimal=","), "datum.* .*(original|berechnete)auflösung.*"),
    _Publisher(_SMARD, ".*((original|calculated)resolution|(original|berechnete)auflösung).*"),
)


def conventions_of(body: Sheet, file_name: str) -> Conventions:
    """Return the conventions of the publisher whose patterns the file fits, or the defaults."""
    keys = "\n".join(squash(header[:200]) for header in body.headers)
    above = f"{file_name}\n{body.text_above}"

    def has(pattern: str) -> bool:
        return bool(re.search(f"^(?:{pattern})$", keys, re.MULTILINE))

    for publisher in _PUBLISHERS:
        fits = all(map(has, publisher.headers.split())) and not has(publisher.lacks)
        if fits and (mark := re.search(publisher.mark, above)):
            stated = re.search(publisher.facts, above) or mark
            facts = {
                name: float(text) for name, text in (mark.groupdict() | stated.groupdict()).items()
            }
            size_kw = facts.get("kw") or 1000 * facts.get("mw", 0) or None
            return replace(
                publisher.conventions, capacity_kw=size_kw, longitude=facts.get("longitude")
            )
    return Conventions()
