"""Warnings about the parts of a Utility Rate Database (URDB) tariff that are not modelled."""

from collections.abc import Iterator
from typing import Any

from ....models.messages import shown
from .record import RateRecord

# Fields that need no warning: identity, who may take the tariff, and the units or schedules of
# charges that ``_LEFT_OUT`` already warns of.
_DESCRIPTIVE = {
    *("_id", "label", "uri", "eiaid", "approved", "is_default", "isdefault", "revisions"),
    *("supersedes", "source", "sourceparent", "sector", "description", "servicetype"),
    *("energytoulabels", "demandtoulabels", "demandlabels"),
    *("peakkwcapacitymin", "peakkwcapacitymax", "peakkwcapacityhistory", "demandunits"),
    *("peakkwhusagemin", "peakkwhusagemax", "peakkwhusagehistory", "phasewiring"),
    *("voltageminimum", "voltagemaximum", "voltagecategory"),
    *("fixedchargeunits", "minchargeunits", "coincidentrateunit", "coincidentrateschedule"),
    *("lookbackrange", "lookbackmonths"),
}
# Each warning, with the fields that cause it.
_LEFT_OUT = {
    "fixed charges are left out of the cost; no plan changes them": (
        "fixedchargefirstmeter",
        "fixedchargeeaaddl",
        "fixedmonthlycharge",
    ),
    "minimum charges are left out, so a very small bill is understated": (
        "mincharge",
        "minmonthlycharge",
        "annualmincharge",
    ),
    "ratchets and look-backs are left out, so a new peak may also raise later months' bills": (
        "demandratchetpercentage",
        "lookbackpercent",
    ),
    "charges on demand at the utility's own peak (coincident charges) are left out": (
        "coincidentratestructure",
    ),
    "charges on reactive power are left out": ("demandreactivepowercharge",),
    "export rules such as net metering are left out; exports earn the sell price only": (
        "dgrules",
        "usenetmetering",
    ),
    "notes in free text are not read; check them for further charges": (
        "basicinformationcomments",
        "energycomments",
        "demandcomments",
        "energyattrs",
        "demandattrs",
        "fixedattrs",
    ),
}
# By service type, what the tariff's prices do not include.
_PARTIAL_SERVICES = {"delivery": "the energy itself", "energy": "its delivery"}


def caveats(record: RateRecord) -> Iterator[str]:
    """Yield a warning for each kind of charge or field in the record that the cost leaves out."""
    fields = record.model_extra or {}
    stated = {key for key, value in fields.items() if _is_stated(value)}
    for caveat, keys in _LEFT_OUT.items():
        if present := [key for key in keys if key in stated]:
            yield f"{', '.join(present)}: {caveat}"
    service = fields.get("servicetype")
    if lacking := _PARTIAL_SERVICES.get(str(service).strip().lower()):
        yield f"servicetype is {shown(service)}, so the prices leave out {lacking}"
    if unknown := sorted(stated.difference(_DESCRIPTIVE, *_LEFT_OUT.values())):
        yield f"unknown fields are left out: {', '.join(map(shown, unknown))}"


def _is_stated(value: Any) -> bool:
    """Return whether a JSON value holds anything but zeros, which the URDB writes for "none"."""
    waiting = [value]
    while waiting:
        item = waiting.pop()
        if isinstance(item, list):
            waiting += item
        elif isinstance(item, dict):
            waiting += item.values()
        elif item:
            return True
    return False
