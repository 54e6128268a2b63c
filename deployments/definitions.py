"""Reads and checks a deployments file: the TOML list of what ``wattloom serve`` runs, and when."""

import re
from collections import Counter
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ..data_catalog.intake import Intake, user_path
from ..data_catalog.store.uploading import destination
from ..data_catalog.store.versions import study_names
from ..data_catalog.study.base import NAME_PATTERN, Section, Study, TimeZone
from ..data_catalog.study.load import load_study, read_toml, study_path
from ..data_catalog.study.overrides import dotted_keys
from ..data_catalog.study.replan import check_replan_keys
from ..data_catalog.study.validation import validated
from ..models.errors import InputError
from ..models.messages import hint
from .cron import checked_cron
from .messages import recipient

BUNDLED = Path(__file__).with_name("bundled.toml")

_URL = re.compile(r'(\w://)[^\s"]+')


class Deployment(Section):
    """One flow on one cron schedule, as a ``[[deployment]]`` table gives it.

    The flow ``plan`` solves ``study`` for the day ``days_ahead`` after the run's own. With
    ``carry``, it starts from the state that the previous plan leaves. ``replan`` plans a shop's
    battery again for the rest of the schedule under way, and ``ingest`` refreshes the data catalog.

    ``set`` holds overrides of study keys, as ``--set`` does. ``workers`` or ``scheduler`` chooses
    the Dask cluster, ``copy_to`` is object storage that gets a copy of each result, and ``notify``
    lists the Apprise URLs that are told of failures.
    """

    name: str = Field(pattern=f"^{NAME_PATTERN}$")
    flow: Literal["plan", "replan", "ingest"] = "plan"
    study: str | None = None
    cron: Annotated[str, AfterValidator(checked_cron)]
    time_zone: TimeZone
    days_ahead: int = Field(1, ge=0, le=366)
    concurrency_limit: int = Field(1, ge=1)
    set: dict[str, Any] = Field(default_factory=dict)
    workers: int | None = Field(None, ge=1)
    scheduler: str | None = None
    copy_to: str | None = None
    carry: bool = False
    retries: int = Field(3, ge=0, le=1000)
    retry_delay_s: int = Field(300, ge=0, le=86_400)
    timeout_s: float | None = Field(None, gt=0, le=1e7)
    notify: tuple[str, ...] = Field((), repr=False)
    _folder: str | None = None

    @model_validator(mode="after")
    def _has_what_its_flow_needs(self) -> Self:
        if (self.study is None) != (self.flow == "ingest"):
            raise ValueError("plan and replan need a study, and ingest takes none")
        if self.workers is not None and self.scheduler is not None:
            raise ValueError("give workers or a scheduler, not both")
        if self.carry and (self.flow != "plan" or self.concurrency_limit > 1):
            raise ValueError("carry is for plans that are made one at a time")
        return self

    @property
    def folder(self) -> str | None:
        """The folder of a re-plan's study, if ``study`` is the name of a plan in the same file."""
        return self._folder

    @property
    def overrides(self) -> dict[str, Any]:
        """The table ``set``, flattened to dotted keys such as ``solve.method``."""
        return dict(dotted_keys(self.set))


class _File(Section):
    """A whole deployments file."""

    deployment: tuple[Deployment, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        name, count = Counter(each.name for each in self.deployment).most_common(1)[0]
        if count > 1:
            raise ValueError(f'{count} deployments are named "{name}"')
        return self


def load_deployments(path: Path | None, store: Path | None = None) -> list[Deployment]:
    """Return a file's deployments, or the bundled ones if ``path`` is None.

    Their studies are checked now, so that a mistake shows before the first run. A re-plan may also
    name a study that has results in ``store``.
    """
    path = path or BUNDLED
    intake = Intake(path.parent, path.parent)
    document = read_toml(path, intake.warn)
    deployments = [_located(each, path.parent) for each in _validated(document, path).deployment]
    plans: dict[str, Study] = {}
    for number, deployment in enumerate(deployments):
        with intake.collecting():
            for position, url in enumerate(deployment.notify):
                recipient(url, f"{path}: deployment[{number}].notify[{position}]")
        with intake.collecting():
            if deployment.copy_to is not None:
                destination(deployment.copy_to)
        with intake.collecting():
            if deployment.flow == "plan":
                carried = {"state.carry": True} if deployment.carry else {}
                keys = deployment.overrides | carried | {"horizon.date": date.today()}
                plans[deployment.name] = load_study(deployment.study or "", keys)[0]
    intake.raise_problems()
    planners = [(each, plans[each.name]) for each in deployments if each.flow == "plan"]
    for number, deployment in enumerate(deployments):
        with intake.collecting():
            if deployment.flow == "replan":
                place = f"{path}: deployment[{number}]"
                check_replan_keys(deployment.overrides, f"{place}.set")
                deployment._folder = _replanned_folder(deployment, planners, store, place)
    intake.raise_problems()
    return deployments


def _validated(document: dict[str, Any], path: Path) -> _File:
    """Validate the document, and hide the URLs in any error.

    An error may quote a whole deployment, and the URLs of ``notify`` hold secrets.
    """
    try:
        return validated(_File, document, str(path))
    except InputError as error:
        raise InputError(*(_URL.sub(r"\1…", problem) for problem in error.problems)) from None


def _located(deployment: Deployment, folder: Path) -> Deployment:
    """Make the study's path absolute, if it exists relative to the deployments file's folder."""
    if deployment.study is not None and (beside := folder / user_path(deployment.study)).exists():
        return deployment.model_copy(update={"study": str(beside.absolute())})
    return deployment


def _replanned_folder(
    replan: Deployment, planners: list[tuple[Deployment, Study]], store: Path | None, place: str
) -> str | None:
    """Check that a re-plan's study is a shop with a battery, and return its folder.

    The study may be given as a file or a bundled study, by the name under which one of ``planners``
    (this file's plan deployments, each with its study) publishes, or by a name in the store. The
    folder is None except in the second case, and a name that is only in the store is not checked
    further. ``place`` begins any error message.
    """
    source, folder = replan.study or "", None
    place = f'{place}.study is "{source}"'
    by_name = {study.name: (each, study) for each, study in planners}
    published = [] if store is None else study_names(store)
    try:
        study_path(source)
    except InputError:
        if source not in [*by_name, *published]:
            advice = hint(source, [*by_name, *published], "name the study of a plan")
            raise InputError(
                f"{place}, which is no study file, nor a name that is planned here or is in the "
                f"store; {advice}"
            ) from None
        if source not in by_name:
            return None
        planner, study = by_name[source]
        folder = str(study_path(planner.study or "").parent.absolute())
    else:
        study = load_study(source, {"horizon.date": date.today()})[0]
        renamed = [own.name for each, own in planners if each.study == source]
        if renamed and study.name not in by_name:
            raise InputError(f'{place}, but its plans are named "{renamed[0]}"; give that name')
        study = by_name.get(study.name, (None, study))[1]
    if not getattr(study, "battery", None):
        raise InputError(
            f"{place}, which is no shop with a battery, so there is nothing to re-plan"
        )
    return folder
