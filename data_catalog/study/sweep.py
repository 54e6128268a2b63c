"""The keys of a sweep: one study, solved under every combination of some overrides."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from .base import Study
from .load import StudySource, draft_study
from .validation import plain_key

MAX_CASES = 200


class SweepStudy(Study):
    """A sweep over ``study``, which is a file, a bundled study's name, or a table of its keys.

    ``set`` changes keys in every case, and ``vary`` lists the values that a key takes in turn.
    TOML has no null, so the text ``"null"`` removes a key.
    """

    kind: Literal["sweep"]
    study: str | dict[str, Any]
    vary: dict[str, Any]
    set: dict[str, Any] = Field(default_factory=dict)

    @field_validator("seed")
    @classmethod
    def _is_left_to_the_study(cls, seed: int) -> int:
        if seed:
            raise ValueError("cases have their study's seed; put it under [set] or [vary]")
        return seed

    @field_validator("set")
    @classmethod
    def _one_value_a_key(cls, table: dict[str, Any]) -> dict[str, Any]:
        return {key: _plain(value) for key, value in _dotted(table).items()}

    @field_validator("vary")
    @classmethod
    def _one_list_a_key(cls, table: dict[str, Any]) -> dict[str, Any]:
        lists = {key: _choices(key, values) for key, values in _dotted(table).items()}
        if not lists:
            raise ValueError("give a key and its values, such as battery.capacity_kwh = [0, 200]")
        if (count := math.prod(map(len, lists.values()))) > MAX_CASES:
            raise ValueError(f"its values make {count:,} cases; the limit is {MAX_CASES}")
        return lists

    @model_validator(mode="after")
    def _has_each_key_once(self) -> Self:
        if both := [key for key in self.vary if key in self.set]:
            raise ValueError(f"{both[0]} is both set and varied; leave out one of the two")
        return self

    def combinations(self) -> list[dict[str, Any]]:
        """Return each case's values of the varied keys. The last key changes fastest."""
        rows = itertools.product(*self.vary.values())
        return [dict(zip(self.vary, row, strict=True)) for row in rows]


def sweep_keys(
    study: StudySource, vary: Mapping[str, Any], overrides: Mapping[str, Any], name: str | None
) -> dict[str, Any]:
    """Return what a sweep's file would hold. Without a ``name``, it is called after its study."""
    own = {plain_key(key): value for key, value in draft_study(study, overrides).keys.items()}
    return {
        "kind": "sweep",
        "name": f"{own.get('name', 'study')}-sweep" if name is None else name,
        "study": dict(study) if isinstance(study, Mapping) else os.fspath(study),
        "vary": {key: _listed(values) for key, values in vary.items()},
        "set": dict(overrides),
    }


def _listed(values: Any) -> Any:
    """Return a range, an array or a generator as a list of at most ``MAX_CASES + 1`` values.

    A single value, a text or a table is returned as it is.
    """
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        return values
    return [_plain(value) for value in itertools.islice(values, MAX_CASES + 1)]


def _dotted(table: Mapping[str, Any]) -> dict[str, Any]:
    """Return nested tables as one of dotted keys. A quoted ``"a.b"`` keeps its value whole."""

    def leaves(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for key, value in table.items():
            if isinstance(value, Mapping) and "." not in key:
                yield from leaves(value, f"{prefix}{key}.")
            else:
                yield prefix + key, value

    flat = {}
    for key, value in leaves(table, ""):
        if key in flat:
            raise ValueError(f"{key} is given twice")
        flat[key] = value
    return flat


def _choices(key: str, values: Any) -> list[Any]:
    """Return the values that a varied key takes, which must be a list without repeats."""
    if not isinstance(choices := _listed(values), list):
        raise ValueError(f"{key} is {values!r}; it must be a list of values, in [brackets]")
    if not 0 < len(choices) <= MAX_CASES:
        raise ValueError(f"{key} must have from 1 to {MAX_CASES} values")
    if repeated := [value for value in choices if choices.count(value) > 1]:
        raise ValueError(f"{key} has the value {repeated[0]} twice; list it once")
    return choices


def _plain(value: Any) -> Any:
    """Return a value without NumPy's types, and "null" as None, which removes a key."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    return None if isinstance(value, str) and value == "null" else value
