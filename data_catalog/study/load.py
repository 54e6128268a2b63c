"""Loads a study from its name, its file or its keys, and checks it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, cast

from ...models.errors import InputError
from ...models.messages import hint
from ..intake import InputFile, read_bytes, user_path
from ..patterns import refuse_credentials
from ..readers.text import decode_text
from .base import Study
from .overrides import with_overrides
from .state import peaks_of_another_month
from .toml import parse_toml
from .validation import plain_key, salvaged, validated

StudySource = str | os.PathLike[str] | Mapping[str, Any]

KINDS = ("grid", "shop", "smps", "replan", "sweep", "experiment")
BUNDLED = Path(__file__).parents[1] / "studies"


@dataclass(frozen=True)
class Draft:
    """A study's keys as the user wrote them, with overrides applied, before validation.

    ``name`` is what messages call the study, and relative paths start from ``folder``.
    """

    name: str
    keys: dict[str, Any]
    folder: Path
    warnings: list[str]

    def __post_init__(self) -> None:
        refuse_credentials(self.keys)

    def checked(self) -> Study:
        """Return the validated study, or raise ``InputError`` with every problem in its keys."""
        return validated(self._model(), self.keys, self.name)

    def salvaged(self) -> Study | None:
        """Return the study less its faulty keys, so that its files can be checked all the same."""
        return salvaged(self._model(), {**self.keys, "name": "study"})

    def _model(self) -> type[Study]:
        """Return the class for the study's kind, such as ``GridStudy`` from ``grid.py``."""
        given = next((v for key, v in self.keys.items() if plain_key(key) == "kind"), None)
        kind = plain_key(str(given))
        if kind not in KINDS:
            found = "missing" if given is None else f'"{given}"'
            raise InputError(f"{self.name}: kind is {found}; it must be one of {', '.join(KINDS)}")
        module = import_module(f".{kind}", __package__)
        return cast(type[Study], getattr(module, f"{kind.title()}Study"))


def draft_study(source: StudySource, overrides: Mapping[str, Any] | None = None) -> Draft:
    """Read a study's keys and apply the overrides, without checking them."""
    if isinstance(source, Mapping):
        keys = with_overrides(source, overrides or {})
        return Draft("the study", keys, Path.cwd(), list(peaks_of_another_month(source, keys)))
    path = study_path(source)
    warnings: list[str] = []
    typed = read_toml(path, warnings.append)
    keys = with_overrides(typed, overrides or {})
    warnings += peaks_of_another_month(typed, keys)
    return Draft(str(source), keys, path.parent.absolute(), warnings)


def load_study(
    source: StudySource, overrides: Mapping[str, Any] | None = None
) -> tuple[Study, Path]:
    """Return the study, and the folder that its relative paths start from."""
    draft = draft_study(source, overrides)
    return draft.checked(), draft.folder


def resolved(study: Study) -> dict[str, Any]:
    """Return every key with its value, defaults too. Loading it gives the same study."""
    return study.model_dump(mode="json", exclude_none=True, by_alias=True)


def study_path(source: str | os.PathLike[str]) -> Path:
    """Return the study's file: the path itself, a bundled study, or a folder's ``study.toml``."""
    path = user_path(source)
    bundled = {study.parent.name: study for study in BUNDLED.glob("*/study.toml")}
    for candidate in (path, bundled.get(str(source)), path / "study.toml"):
        if candidate is not None and os.path.isfile(candidate):  # noqa: PTH113 (never raises)
            return candidate
    advice = hint(str(source), bundled, otherwise=f"those are {', '.join(sorted(bundled))}")
    raise InputError(f'"{source}" is neither a study file nor a bundled study; {advice}')


def read_toml(path: Path, warn: Callable[[str], None]) -> dict[str, Any]:
    file = InputFile(str(path), read_bytes(path, f'the file is "{path}"'))
    return parse_toml(decode_text(file, warn), file.name)
