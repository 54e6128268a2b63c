"""Supports backfills, which plan a study for one past day after another."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..data_catalog.inputs.state.previous import previous_version
from ..data_catalog.store.versions import Version
from ..data_catalog.study.load import draft_study, load_study
from ..models.errors import InputError


def name_of(source: str, overrides: Mapping[str, Any]) -> str:
    """Return the name that a study publishes under, or its source if it cannot be read."""
    with suppress(InputError):
        return str(draft_study(source, overrides).keys.get("name", source))
    return source


def backfill_keys(
    source: str, overrides: Mapping[str, Any], day: str, before: Version | None, store: Path
) -> dict[str, Any]:
    """Return the overrides that plan a past day as it could have been planned then.

    ``before`` is the plan that this backfill made last. A study with ``state.carry`` normally
    continues from the newest version of the preceding plan. If ``before`` came from the cache, the
    store may hold a newer version for its day, so ``state.previous`` then names ``before``.
    """
    keys = {"scenarios.past_only": True, **overrides, "horizon.date": day}
    if before is not None:
        keys["state.previous"] = None
    study: Any = load_study(source, keys)[0]
    carries = before is not None and hasattr(study, "state") and study.state.carry
    if carries and previous_version(store, study, study.horizon) != before:
        keys["state.previous"] = str(before)
    return keys
