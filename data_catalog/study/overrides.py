"""Changes a study's keys from outside its file, as ``--set KEY=VALUE`` does."""

import copy
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ...models.errors import InputError
from .toml import parse_value


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Return ``KEY=VALUE`` texts as overrides. The value ``null`` stands for None."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f'"{assignment}" must be KEY=VALUE, as in solve.method=milp')
        overrides[key.strip()] = None if text.strip() == "null" else parse_value(text)
    return overrides


def dotted_keys(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the leaves of nested tables, each under the key that would set it."""
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from dotted_keys(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and any(isinstance(inner, Mapping) for inner in value):
        for position, inner in enumerate(value):
            yield from dotted_keys(inner, f"{key}[{position}]")
    else:
        yield key, value


def with_overrides(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of the document with each dotted key set, added or, for None, removed.

    An entry of a list is picked by its position from 0 (``battery[1]`` or ``battery.1``) or by its
    name (``microgrid.north``). A list of one needs neither.
    """
    changed = copy.deepcopy(dict(document))
    for key, value in overrides.items():
        parts = re.findall(r"[^.\[\]]+", key)
        if not parts:
            raise InputError(f'"{key}" is no key; give one like solve.method')
        _assign(changed, parts, copy.deepcopy(value), key)
    return changed


def _assign(node: Any, parts: list[str], value: Any, key: str) -> None:
    """Set the value at the path ``parts`` below ``node``. ``key`` is the path, for messages."""
    step: str | int = parts[0]
    if isinstance(node, list):
        position = _position(node, parts[0], key)
        if position is None:
            return _assign(node[0], parts, value, key)
        step = position
    elif not isinstance(node, dict):
        raise InputError(f'{key} cannot be set: "{step}" would lie inside the value {node!r}')

    absent = isinstance(node, dict) and step not in node
    if absent and value is None:
        return None
    if len(parts) > 1:
        if absent:
            node[step] = [] if parts[1].isdecimal() else {}
        _assign(node[step], parts[1:], value, key)
    elif value is None:
        del node[step]
    else:
        node[step] = value
    return None


def _position(entries: list[Any], part: str, key: str) -> int | None:
    """Return the index that ``part`` names, or None if it is a key of the list's only entry.

    An index just past the end appends an empty table to the list.
    """
    if part.isdecimal():
        if int(part) > len(entries):
            raise InputError(f"{key} cannot be set: the list has {len(entries)}, counted from 0")
        if int(part) == len(entries):
            entries.append({})
        return int(part)
    for position, entry in enumerate(entries):
        if isinstance(entry, dict) and entry.get("name") == part:
            return position
    if len(entries) != 1:
        raise InputError(
            f'{key} cannot be set: none of the {len(entries)} entries is named "{part}"; '
            "pick one by its name, or by its position from 0, as in battery[0].charge_kw"
        )
    return None
