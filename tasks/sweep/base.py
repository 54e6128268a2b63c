"""The base study of a sweep or an experiment, from which each case is made by overriding keys.

All its files are read through the ``Intake`` of the sweep itself, which records their bytes, so
that the sweep can be cached and rerun like any other study.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from ...data_catalog.intake import Intake, read_bytes
from ...data_catalog.readers.text import decode_text
from ...data_catalog.study.base import Study
from ...data_catalog.study.load import BUNDLED, Draft, study_path
from ...data_catalog.study.overrides import with_overrides
from ...data_catalog.study.toml import parse_toml
from ...models.errors import InputError
from ..stages import stages_of
from .cases import Case


@dataclass(frozen=True)
class BaseStudy:
    """A study's keys, not yet checked, and the intake of the run that varies them."""

    draft: Draft
    intake: Intake

    def changed(self, overrides: Mapping[str, Any]) -> Self:
        """Return a copy with these keys, such as ``solve.method``, overridden."""
        keys = with_overrides(self.draft.keys, overrides)
        return replace(self, draft=replace(self.draft, keys=keys))

    def study(self) -> Study:
        """Check the keys, and return the study. It may not itself be a sweep or an experiment."""
        study = self.draft.checked()
        if study.kind in ("sweep", "experiment"):
            raise InputError(
                f'{self.draft.name}: kind is "{study.kind}", which cannot be swept; '
                "name a grid, shop or smps study"
            )
        return study

    def case(self, labels: Mapping[str, Any]) -> Case:
        """Read the study's inputs, and return it as a case with these labels.

        Cases share the files that were read, but each has an intake of its own, so none sees
        another's problems or readings. Warnings and readings are then passed on to the sweep.
        """
        study, outer = self.study(), self.intake
        own = Intake(self.draft.folder, outer.store, outer.stored, outer.files, date=study.day)
        own.past_only = study.past_only
        with own.collecting():
            inputs = stages_of(study.kind).ingest(study, own)
        own.raise_problems()
        for warning in own.warnings:
            outer.warn(warning)
        for name, facts in own.readings.items():
            outer.understood(name, **facts)
        return Case(labels, study, inputs)


def open_base(source: str | Mapping[str, Any], intake: Intake) -> BaseStudy:
    """Return the study of a table of keys, a file or folder beside the sweep, or a bundled name."""
    if isinstance(source, Mapping):
        return BaseStudy(Draft("study", dict(source), intake.folder, []), intake)
    path = intake.folder / source if source in intake.stored else _located(source, intake.folder)
    file = intake.record(source, lambda: read_bytes(path, f'study is "{source}"'))
    keys = parse_toml(decode_text(file, intake.warn), source)
    return BaseStudy(Draft(source, keys, path.parent, []), intake)


def _located(source: str, folder: Path) -> Path:
    beside = folder / Path(source.replace("\\", "/")).expanduser()
    bundled = {path.parent.name: path for path in BUNDLED.glob("*/study.toml")}
    if source in bundled and not beside.is_file():
        return bundled[source]
    if not beside.exists():
        raise InputError(
            f'study is "{source}", but {beside} does not exist; name a file, '
            f"or a bundled study: {', '.join(sorted(bundled))}"
        )
    return study_path(beside)
