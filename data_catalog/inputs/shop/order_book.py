"""Works out which operations are left at the horizon's start, when state is carried or reported.

The *order book* is today's table of operations plus the unfinished jobs of the previous plan. A
*step* is one operation of a job, and is done, under way or not begun. Three sources say which, and
each overrides the one before:

  1. the previous plan, which is assumed to have been followed;
  2. today's table, by its column ``done`` and by fixed starts that are given as dates;
  3. the status table, in which the user reports how things really stand.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from ....models.arrays import Bools
from ....models.messages import listing, quoted
from ...intake import Intake
from ...readers.tables.read import Table
from ...study.shop import ShopStudy
from ..state.previous import PreviousPlan, start_of
from .durations import NOISE_MINUTES
from .names import folded, in_order, misspelt, names_in, respelled
from .order_times import TIMES, hours_from_start
from .progress import (
    NO_MACHINE,
    NO_WORK,
    Done,
    Progress,
    Step,
    UnderWay,
    planned_progress,
    planned_rows,
)
from .tables import NO_DATE, yes_or_no

_REMEMBERED = pd.Timedelta(days=90)  # how long after its end a step of an unlisted job is kept
_MOST_HINTS = 20  # unknown jobs for which a likely spelling is sought
_HOUR = pd.Timedelta(hours=1)
_NOISE_H = NOISE_MINUTES / 60
# Columns that describe a job or a step rather than one mode, so any one row may give them.
_OF_A_JOB_OR_STEP = (
    "family",
    "weight",
    "wait_minutes",
    "after",
    "release_h",
    "due_h",
    "deadline_h",
)


@dataclass(frozen=True, eq=False)
class _CarriedTable(Table):
    """A table of operations in which the rows of line 0 come from an earlier plan."""

    origin: str = ""

    def place(self, row: int) -> str:
        if self.lines[row]:
            return super().place(row)
        return f"{self.origin}, step {self['step'][row]} of job {quoted(self['job'][row])}"


def order_book(
    table: Table,
    study: ShopStudy,
    previous: PreviousPlan | None,
    status: Table | None,
    intake: Intake,
) -> tuple[Table, dict[Step, Done]]:
    """Return the table of operations updated to the horizon's start, and the finished steps.

    The table reads as if the user had rewritten it for today: finished steps are marked done, and a
    step under way is fixed at time 0 with its remaining minutes. The finished steps are to be
    stored for the next plan.
    """
    book = _OrderBook(table, study, intake)
    if previous is not None:
        book.carry_on_from(previous)
    book.apply_orders()
    if status is not None:
        book.apply_status(status, previous)
    book.narrow_work_under_way()
    book.hold_for_waits()
    book.drop_lapsed_times()
    return book.as_table(previous), book.finished()


class _OrderBook:
    """The rows of operations while they are being updated, and the progress of each step.

    ``_rows`` has a row for each alternative of each step, with ``line`` 0 if it is not from the
    file. Release, due, deadline and fixed start are in hours from the horizon's start, as
    ``NAME_h``. ``NAME_is_relative`` marks those that the user gave in hours and not as a date.
    """

    def __init__(self, table: Table, study: ShopStudy, intake: Intake) -> None:
        self._table, self._study, self._intake = table, study, intake
        self._start = start_of(study.horizon)
        self._progress = Progress()
        self._known: set[str] = set()  # the jobs that an earlier plan had
        names = [name for name in table.values if "_at" not in name]
        self._rows = pd.DataFrame({name: table[name] for name in names}).assign(
            line=table.lines,
            done=yes_or_no(table, "done", False, intake),
            **{f"{n}_is_relative": ~np.isnan(table[f"{n}_h"]) for n in TIMES},
            **{f"{n}_h": hours_from_start(table, n, study.horizon, intake) for n in TIMES},
        )

    def carry_on_from(self, previous: PreviousPlan) -> None:
        """Take over the previous plan's progress, and its jobs that today's table does not list.

        If ``state.orders`` is "whole", unlisted jobs count as done. If it is "repeated", finished
        jobs are forgotten, so that they are made again.
        """
        carried, progress = planned_rows(previous), planned_progress(previous, self._start)
        left = {
            job for job, step in _steps(carried) if not isinstance(progress.get((job, step)), Done)
        }
        if self._study.state.orders == "repeated":
            progress = {step: state for step, state in progress.items() if step[0] in left}
            carried = carried[carried["job"].isin(left)]
        self._progress, self._known = progress, {job for job, _ in progress} | set(carried["job"])
        listed = set(self._rows["job"])
        spelt = zip(listed, respelled(listed, self._known - listed), strict=True)
        renamed = {job: known for job, known in spelt if job not in self._known}
        self._rows["job"] = self._rows["job"].replace(renamed)
        self._keep_relative_times(carried)
        self._warn_of_finished_orders()
        unlisted = carried[~carried["job"].isin(self._rows["job"])]
        if self._study.state.orders == "whole":
            self._progress |= dict.fromkeys(_steps(unlisted), Done(self._start))
        self._add(unlisted)
        if names := in_order(left & set(unlisted["job"])).tolist():
            fact = "dropped" if self._study.state.orders == "whole" else "carried_over"
            self._intake.understood(self._table.name, **{fact: listing(names)})

    def _keep_relative_times(self, carried: pd.DataFrame) -> None:
        """Replace the times that a known job gives in hours by those of the previous plan.

        They thus count from the start of the job's first plan. Otherwise a job that is listed each
        day as due in 30 hours would never fall due.
        """
        rows = self._rows
        for name in TIMES:
            keys = ["job", "step"] if name == "fixed_start" else ["job"]
            first = carried[[*keys, f"{name}_h"]].drop_duplicates(keys)
            hours = rows[keys].merge(first, how="left", on=keys)[f"{name}_h"].to_numpy(float)
            is_stale = rows[f"{name}_is_relative"] & rows["job"].isin(self._known)
            rows[f"{name}_h"] = np.where(is_stale, hours, rows[f"{name}_h"])

    def _warn_of_finished_orders(self) -> None:
        """Warn of jobs that today's table lists as open, but that earlier plans finished."""
        rows = self._rows[~self._rows["done"]]
        left = {job for job, step in _steps(rows) if not self._is_done((job, step))}
        if finished := in_order(set(rows["job"]) - left).tolist():
            self._intake.warn(
                f"{self._table.name} lists {listing(finished, 5)}, which earlier plans finished, "
                "so that work is left out; give a new order a new name, or set state.orders = "
                '"repeated" if the same jobs are made each day'
            )

    def _add(self, rows: pd.DataFrame) -> None:
        """Add rows that are on no line of the file, with their other cells empty."""
        empty = {"f": np.nan, "b": False, "i": 0}
        absent = {
            n: empty.get(kind.kind, "") for n, kind in self._rows.dtypes.items() if n not in rows
        }
        added = rows.assign(**absent).astype(self._rows.dtypes)
        self._rows = pd.concat([self._rows, added], ignore_index=True)

    def apply_orders(self) -> None:
        """Let the orders' ``done``, and fixed starts that are still to come, outrank the plan.

        A step with such a fixed start, given as a date, is reset to not begun.
        """
        rows = self._rows
        is_dated = ~rows["fixed_start_is_relative"] & (rows["line"] > 0)
        is_ahead = is_dated & ~rows["done"] & (rows["fixed_start_h"] > -_NOISE_H)
        ahead = rows[is_ahead & rows["job"].isin(self._known)]
        for step, start_h in zip(_steps(ahead), ahead["fixed_start_h"], strict=True):
            self._set_state(step, None, self._start if start_h < _NOISE_H else None)
        for step in _steps(rows[rows["done"]]):
            if not self._is_done(step):
                self._progress[step] = Done(pd.NaT)

    def apply_status(self, status: Table, previous: PreviousPlan | None) -> None:
        """Set each reported step to its latest report, and make the other steps consistent.

        If a step is reported under way on a machine, an unreported step that the plan had under way
        there is displaced, and resumes later.
        """
        reports = {step: (state, at) for step, state, at in self._reports(status, previous)}
        for step, (state, at) in reports.items():
            self._set_state(step, state, None if state is None else at)
        taken = set()
        for step, (state, _) in reports.items():  # a report overrides what others imply
            if isinstance(state, UnderWay):
                self._progress[step] = state
                taken.add(folded(state.machine))
            elif state is not None and not self._is_done(step):
                self._progress[step] = state
        for step, own in list(self._progress.items()):
            if isinstance(own, UnderWay) and step not in reports and folded(own.machine) in taken:
                self._set_state(step, replace(own, displaced=True), None)

    def _reports(
        self, status: Table, previous: PreviousPlan | None
    ) -> Iterator[tuple[Step, Done | UnderWay | None, pd.Timestamp]]:
        """Yield (step, reported state, time of the report). The state None means not begun.

        A row with no step (−1) reports on all of its job's steps. An earlier report of unfinished
        work is skipped if it predates the previous plan, or if the step was then on schedule.
        """
        routes, is_done = self._routes(), yes_or_no(status, "done", False, self._intake)
        jobs = respelled(status["job"], routes)
        unknown: dict[Step, int] = {}
        planned: dict[pd.Timestamp, Progress] = {}
        for row in np.flatnonzero(status["job"] != "").tolist():
            job, number, at = jobs[row], int(status["step"][row]), pd.Timestamp(status["at"][row])
            steps = [(job, each) for each in routes.get(job, ()) if number in (each, -1)]
            if not steps:
                unknown[job, number] = row
            for step in steps:
                state = Done(at) if is_done[row] else self._begun(status, row, step, len(steps))
                if previous is not None and not is_done[row] and at < self._start:
                    if at < previous.start:
                        continue
                    if at not in planned:
                        planned[at] = planned_progress(previous, at)
                    if _is_on_time(state, planned[at].get(step)):
                        continue
                yield step, state, at
        self._tell_of_unknown(status, unknown, is_done, set(jobs))

    def _tell_of_unknown(
        self, status: Table, rows: dict[Step, int], is_done: Bools, reported: set[str]
    ) -> None:
        """Warn of reports of work that is not in the book, unless an earlier plan finished it."""
        routes, finished = self._routes(), {folded(job) for job, _ in self._progress}
        unreported = [job for job in routes if job not in reported]
        unfinished, unmatched, advice = list[str](), list[str](), ""
        for (job, number), row in rows.items():
            name = job if number < 0 else f"{job}, step {number}"
            if not is_done[row]:
                unfinished.append(name)
            elif job in routes and not self._is_done((job, number)):
                unmatched.append(name)
            elif job not in routes and folded(job) not in finished:
                unmatched.append(name)
                meant = misspelt(job, unreported) if len(unmatched) <= _MOST_HINTS else None
                if meant and not advice:
                    advice = f"; did you mean {quoted(meant)} by {quoted(job)}?"
        if unfinished:
            self._intake.warn(
                f"{status.name} has {listing(unfinished)} as unfinished, but neither the orders "
                "nor the plan before have that work, so it is not planned; list it in the orders"
            )
        if unmatched:
            self._intake.warn(
                f"{status.name} has {listing(unmatched)} as finished, but neither the orders nor "
                f"earlier plans have that work, so nothing is left out for it{advice}"
            )

    def _begun(self, status: Table, row: int, step: Step, steps: int) -> UnderWay | None:
        """Return the work under way that a row reports, or None if it is not begun or is faulty.

        ``steps`` is the number of steps to which the row refers, and must be 1 for work under way.
        """
        minutes, place = float(status["remaining_minutes"][row]), status.place(row)
        if np.isnan(minutes):
            if not status["done"][row]:
                self._intake.problems.append(
                    f"{place}: job {quoted(step[0])} needs done, or remaining_minutes"
                )
            return None
        planned, cells = self._progress.get(step), self._rows.loc[self._row_labels(step), "machine"]
        choices = list(dict.fromkeys(name for cell in cells for name in names_in(cell, ())))
        machine = status["machine"][row] or getattr(planned, "machine", "")
        machine = machine or (choices[0] if len(choices) == 1 else "")
        if steps > 1 or not any(_is_among(machine, cell) for cell in cells):
            needed = "step" if steps > 1 else f"machine, one of {listing(choices)}"
            self._intake.problems.append(
                f"{place}: job {quoted(step[0])} is under way, so give its {needed}"
            )
            return None
        return UnderWay(machine, minutes)

    def _set_state(
        self, step: Step, state: Done | UnderWay | None, begun: pd.Timestamp | None
    ) -> None:
        """Set one step's state, and keep its predecessors and successors consistent.

        Unless the step is done, all its successors are reset to not begun. If ``begun`` is given,
        its unfinished predecessors are marked as done at that time.
        """
        if not isinstance(state, Done):
            for later in self._reached(step, forward=True):
                self._progress.pop(later, None)
            self._progress.pop(step, None)
        if state is not None and not self._is_done(step):
            self._progress[step] = state
        for earlier in self._reached(step, forward=False) if begun is not None else ():
            if not self._is_done(earlier):
                self._progress[earlier] = Done(begun)

    def _reached(self, step: Step, forward: bool) -> set[Step]:
        """Return a step's transitive successors or, if not ``forward``, its predecessors."""
        found, stack = set[Step](), [step]
        while stack:
            new = self._arcs[forward][stack.pop()] - found
            found |= new
            stack += new
        return found

    @cached_property
    def _arcs(self) -> dict[bool, dict[Step, set[Step]]]:
        """The precedence graph: each step's successors under True, and predecessors under False.

        Arcs join consecutive steps of a job, and a job's last step to any step that is ``after``
        that job.
        """
        routes = self._routes()
        arcs = [((job, a), (job, b)) for job, route in routes.items() for a, b in pairwise(route)]
        spelling = {folded(job): job for job in routes}
        for step, cell in zip(_steps(self._rows), self._rows["after"], strict=True):
            awaited = filter(
                None, (spelling.get(folded(name)) for name in names_in(cell, spelling))
            )
            arcs += [((job, routes[job][-1]), step) for job in awaited]
        both: dict[bool, dict[Step, set[Step]]] = {True: defaultdict(set), False: defaultdict(set)}
        for earlier, later in arcs:
            both[True][earlier].add(later)
            both[False][later].add(earlier)
        return both

    def narrow_work_under_way(self) -> None:
        """Reduce each step under way to one row, with its machine and its remaining minutes.

        Its start is fixed at 0, unless it was displaced from the machine.
        """
        rows, others = self._rows, []
        for step, state in self._progress.items():
            if not isinstance(state, UnderWay) or not len(own := self._row_labels(step)):
                continue
            fitting = [row for row in own if _is_among(state.machine, rows.at[row, "machine"])]
            kept = max(
                fitting or own[:1], key=lambda row: rows.at[row, "power_kw"] == state.power_kw
            )
            for name in _OF_A_JOB_OR_STEP:
                cells = rows.loc[own, name]
                rows.at[kept, name] = next(iter(cells[cells.notna() & (cells != "")]), cells[kept])
            start_h = np.nan if state.displaced else 0.0
            narrowed = state.machine, state.remaining_minutes, np.nan, start_h
            rows.loc[kept, ["machine", "minutes", "minutes_each", "fixed_start_h"]] = narrowed
            rows.loc[rows["job"] == step[0], "release_h"] = np.nan
            others += [row for row in own if row != kept]
        self._rows = rows.drop(others)

    def hold_for_waits(self) -> None:
        """Turn the minimum time lag after a finished step into a release time for the job."""
        rows = self._rows
        for job, route in self._routes().items():
            left = [position for position, n in enumerate(route) if not self._is_done((job, n))]
            if not left or left[0] == 0:
                continue
            before, step = self._progress[job, route[left[0] - 1]], (job, route[left[0]])
            own = self._row_labels(step)
            assert isinstance(before, Done)
            if step not in self._progress and pd.isna(before.at):
                continue
            ready_h = (before.at - self._start) / _HOUR + rows.loc[own, "wait_minutes"].max() / 60
            if step not in self._progress and ready_h > 0:
                of_job = rows["job"] == job
                rows.loc[of_job, "release_h"] = np.fmax(
                    rows.loc[of_job, "release_h"].max(), ready_h
                )
            rows.loc[own, "wait_minutes"] = np.nan

    def drop_lapsed_times(self) -> None:
        """Drop the fixed starts that have gone by, and turn missed deadlines into due times."""
        rows = self._rows
        is_known = rows["job"].isin(self._known)
        rows.loc[is_known & (rows["fixed_start_h"] < -_NOISE_H), "fixed_start_h"] = np.nan
        left = {job for job, step in _steps(rows) if not self._is_done((job, step))}
        is_missed = is_known & rows["job"].isin(left) & (rows["deadline_h"] <= 0)
        if is_missed.any():
            has_due = rows["due_h"].notna().groupby(rows["job"]).transform("any")
            rows.loc[is_missed & ~has_due, "due_h"] = rows["deadline_h"]
            rows.loc[is_missed, "deadline_h"] = np.nan
            self._intake.warn(
                f"the deadline of {listing(in_order(rows.loc[is_missed, 'job']))} has passed, "
                "so it is planned as a late job"
            )

    def as_table(self, previous: PreviousPlan | None) -> Table:
        """Return the rows as a table of operations.

        The model needs at least one operation, so if all are done, a dummy that draws no power is
        added.
        """
        if all(map(self._is_done, _steps(self._rows))):
            self._intake.warn("no work is left, so only the site's energy is planned")
            idle = {
                "job": NO_WORK,
                "step": 1,
                "machine": NO_MACHINE,
                "power_kw": 0.0,
                "weight": 0.0,
            }
            idle["minutes"] = self._study.tick_minutes
            idle["due_h"] = (
                self._study.tick_minutes / 60
                if self._study.shop.objective == "tardiness"
                else np.nan
            )
            self._add(pd.DataFrame([idle]))
        rows = self._rows
        values = {name: rows[name].to_numpy() for name in self._table.values if name in rows}
        values["done"] = np.array(["yes" * self._is_done(step) for step in _steps(rows)], object)
        for name in TIMES:
            values[f"{name}_at"] = np.full(len(rows), NO_DATE)
        headers = {name: name for name in values} | dict(self._table.headers)
        origin = previous.version if previous else self._table.name
        return _CarriedTable(self._table.name, rows["line"].to_numpy(), values, headers, (), origin)

    def finished(self) -> dict[Step, Done]:
        """Return the finished steps whose jobs are in the book, or that were finished recently."""
        jobs = set(self._rows["job"])
        return {
            step: state
            for step, state in sorted(self._progress.items(), key=lambda item: item[0])
            if isinstance(state, Done) and (step[0] in jobs or self._start - state.at < _REMEMBERED)
        }

    def _is_done(self, step: Step) -> bool:
        return isinstance(self._progress.get(step), Done)

    def _routes(self) -> dict[str, list[int]]:
        """Return each job's step numbers, in order."""
        routes = defaultdict(list)
        for job, number in sorted(set(_steps(self._rows))):
            routes[job].append(number)
        return dict(routes)

    def _row_labels(self, step: Step) -> list[int]:
        """Return the labels of a step's rows."""
        rows = self._rows
        return list(rows.index[(rows["job"] == step[0]) & (rows["step"] == step[1])])


def _steps(rows: pd.DataFrame) -> list[Step]:
    """Return the (job, step number) of each row."""
    return list(zip(rows["job"].tolist(), rows["step"].tolist(), strict=True))


def _is_among(machine: str, cell: str) -> bool:
    """Whether a cell names a machine, such as ``lathe#2``, or its work centre, ``lathe``."""
    names = {folded(name) for name in names_in(cell, ())}
    return bool(names & {folded(machine), folded(machine).rpartition("#")[0]})


def _is_on_time(reported: Done | UnderWay | None, planned: Done | UnderWay | None) -> bool:
    """Whether an unfinished step had got as far as planned, so that the plan holds from there."""
    if isinstance(reported, UnderWay) and isinstance(planned, UnderWay):
        return reported.remaining_minutes <= planned.remaining_minutes + NOISE_MINUTES
    return reported is None and planned is None
