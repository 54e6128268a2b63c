"""Finding every problem of a study without solving it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..data_catalog.intake import Intake
from ..data_catalog.study.load import StudySource, draft_study
from ..models.errors import InfeasibleError
from .preflight import check_memory
from .stages import stages_of


@dataclass(frozen=True)
class Validation:
    """What is wrong with a study, and how each of its files was understood.

    ``infeasible`` is the cause, where the input is sound but plainly has no plan.
    """

    problems: list[str]
    warnings: list[str]
    readings: dict[str, dict[str, str]] = field(default_factory=dict)
    infeasible: str | None = None

    @property
    def ok(self) -> bool:
        return not self.problems and self.infeasible is None


def validate(source: StudySource, overrides: Mapping[str, Any] | None, store: Path) -> Validation:
    """Read a study and build its problem, and return all the faults found on the way.

    If some keys are faulty, the study is read without them, so that its files are still checked.
    """
    intake = Intake(Path.cwd(), store)
    study = infeasible = None
    with intake.collecting():
        draft = draft_study(source, overrides)
        intake.folder, intake.warnings = draft.folder, draft.warnings
        with intake.collecting():
            study = draft.checked()
        study = study or draft.salvaged()
    if study is not None:
        stages, intake.date, intake.past_only = stages_of(study.kind), study.day, study.past_only
        try:
            with intake.collecting():
                inputs = stages.ingest(study, intake)
                intake.raise_problems()
                check_memory(study, inputs)
                stages.build(study, inputs)
        except InfeasibleError as error:
            infeasible = str(error)
    return Validation(intake.problems, intake.warnings, intake.readings, infeasible)
