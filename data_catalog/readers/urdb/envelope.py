"""Extracts the one tariff from a JSON file of the Utility Rate Database (URDB).

The file may come from the database's bulk export or from its API. Either way, the fields are
returned under the names that version 8 of the API uses.
"""

import json
from typing import Any

from ....models.errors import InputError
from ....models.messages import shown

_MOST_WRAPPINGS = 6  # levels of strings, lists and replies that are searched for the tariff
_MOST_NAMES_SHOWN = 3

# The database's export and older versions of the API, in lower case -> version 8 of the API.
_API_NAMES = {
    "utilityname": "utility",
    "ratename": "name",
    "effectivedate": "startdate",
    "energyratestrux": "energyratestructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "energykeyvals": "energyattrs",
    "demandratestrux": "demandratestructure",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "demandrateunits": "demandrateunit",
    "demandkeyvals": "demandattrs",
    "flatdemandstrux": "flatdemandstructure",
    "flatdemandunits": "flatdemandunit",
    "coincidentratestrux": "coincidentratestructure",
    "coincidentsched": "coincidentrateschedule",
    "coincidentrateunits": "coincidentrateunit",
    "fixedkeyvals": "fixedattrs",
    "demandmin": "peakkwcapacitymin",
    "demandmax": "peakkwcapacitymax",
    "energymin": "peakkwhusagemin",
    "energymax": "peakkwhusagemax",
    "supercedes": "supersedes",
    "sourcereference": "source",
}
# The export wraps some values in an object with just one of these keys.
_EXPORT_WRAPPERS = {
    *("$date", "$oid", "$numberint", "$numberlong", "$numberdouble", "$numberdecimal"),
    *("energyratetiers", "demandratetiers", "flatdemandtiers", "coincidentratetiers"),
}


def tariff_fields(name: str, text: str) -> dict[str, Any]:
    """The fields of a bare tariff, a list of one, an API reply, or a JSON string of any of them."""
    content: Any = text
    for _ in range(_MOST_WRAPPINGS):
        if isinstance(content, str):
            content = _parse(name, content)
        elif isinstance(content, list):
            content = _only_tariff(name, content)
        elif not isinstance(content, dict):
            break
        elif "items" in content:
            content = content["items"]
        elif "error" in content:
            raise InputError(
                f"{name} holds the service's error {shown(content['error'])}, not a tariff; "
                "download it again"
            )
        else:
            return content
    raise InputError(f"{name} holds {shown(content)}; it must hold one URDB tariff")


def _parse(name: str, text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=lambda pairs: _plain_object(name, pairs))
    except json.JSONDecodeError as error:
        found = text[error.pos : error.pos + 20].partition("\n")[0]
        raise InputError(
            f"{name} line {error.lineno}, column {error.colno}: this is not JSON "
            f"({error.msg}, found {shown(found) if found else 'nothing'}); "
            "the file must hold one URDB tariff, as `wattloom download urdb` saves it"
        ) from error
    except (RecursionError, ValueError) as error:
        raise InputError(
            f"{name} has lists nested too deeply or a number too long; it must hold one URDB tariff"
        ) from error


def _plain_object(name: str, pairs: list[tuple[str, Any]]) -> Any:
    """Build a JSON object with the API's names and no empty fields, or unwrap a wrapped value."""
    fields: dict[str, Any] = {}
    for spelling, value in pairs:
        key = spelling.strip().lower()
        key = _API_NAMES.get(key, key)
        if value not in (None, "") and fields.setdefault(key, value) is not value:
            _require_same(name, spelling, fields[key], value)
    if len(fields) == 1 and fields.keys() <= _EXPORT_WRAPPERS:
        return fields.popitem()[1]
    return fields


def _require_same(name: str, key: str, first: object, second: object) -> None:
    if first != second:
        raise InputError(
            f"{name}: {shown(key)} is given twice, as {shown(first)} and as {shown(second)}; "
            "keep one"
        )


def _only_tariff(name: str, tariffs: list[Any]) -> Any:
    if not tariffs:
        raise InputError(f"{name} lists no tariff, as when the label is unknown; download it again")
    if len(tariffs) > 1:
        titles = ", ".join(
            shown(tariff.get("name", tariff) if isinstance(tariff, dict) else tariff)
            for tariff in tariffs[:_MOST_NAMES_SHOWN]
        )
        raise InputError(f"{name} lists {len(tariffs):,} tariffs, such as {titles}; keep only one")
    return tariffs[0]
