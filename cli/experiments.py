"""``wattloom sweep`` and ``wattloom experiment``, which solve many cases and publish tables."""

import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..models.errors import InputError
from . import options, terminal
from .running import run_and_print

if TYPE_CHECKING:
    from ..data_catalog.store.versions import Version

# Matches a whole quoted string, or else any one character.
_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", re.DOTALL)
# The columns of a sweep that are printed, where it has them. ``ci_`` is the cost's confidence
# interval, and ``twct_h`` the total weighted completion time.
_PRINTED_COLUMNS = (
    "status",
    "verified_cost",
    "ci_low",
    "ci_high",
    "twct_h",
    "tardiness_h",
    "makespan_h",
)


def sweep(
    study: options.Study,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=A,B,C", help="A key and its values. Repeat it for a grid."),
    ],
    assignments: options.Set = None,
    name: Annotated[
        str | None, typer.Option(help="The result's name; else the study's, with -sweep.")
    ] = None,
    store: options.Store = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    in_process: options.InProcess = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Solve a study for every combination of some values, and compare the cases."""
    from ..data_catalog.study.sweep import sweep_keys

    where = options.placement(workers, scheduler, in_process)
    keys = sweep_keys(study, _parse_vary(vary), options.overrides(assignments), name)
    version = run_and_print(keys, {}, store, where, force, as_json)
    if not as_json:
        _print_cases(version)


def experiment(
    name: Annotated[str | None, typer.Argument(help="Leave it out to list them.")] = None,
    size: Annotated[
        str | None, typer.Option(metavar="quick|full", help="By default, full.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="The same as --size quick.")] = False,
    store: options.Store = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    in_process: options.InProcess = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Rerun an experiment of Wang (2020), or a backtest, and publish its tables and figures."""
    from ..data_catalog.study.experiment import QUESTIONS, experiment_keys

    if name is None:
        if as_json:
            terminal.print_json(QUESTIONS)
        else:
            terminal.print_table(QUESTIONS.items(), ("experiment", "asks"))
        return
    if quick and size not in (None, "quick"):
        raise InputError(f"--quick and --size {size} disagree; give only one")
    keys = experiment_keys(name, "quick" if quick else size or "full")
    run_and_print(
        keys, {}, store, options.placement(workers, scheduler, in_process), force, as_json
    )


def _parse_vary(texts: list[str]) -> dict[str, list[Any]]:
    """Return the values to try by study key, from the ``--vary KEY=A,B,C`` options."""
    from ..data_catalog.study.toml import parse_value

    lists: dict[str, list[Any]] = {}
    for text in texts:
        key, _, listed = text.partition("=")
        values = _split_at_commas(listed)
        if not key.strip() or not all(values):
            raise InputError(
                f'--vary is "{text}"; it must be KEY=A,B,C, as in battery.capacity_kwh=0,100,200'
            )
        lists.setdefault(key.strip(), []).extend(map(parse_value, values))
    return lists


def _split_at_commas(text: str) -> list[str]:
    """Split a list of values at its commas, except those in brackets, braces or quotes."""
    values, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and not depth:
            values.append("")
        else:
            values[-1] += token
    return [value.strip() for value in values]


def _print_cases(version: "Version") -> None:
    """Print a row for each case of a sweep, with the varied keys and the main results."""
    from ..tasks.sweep import tables

    cases = tables(version.open())["cases"].filter(
        [*version.manifest["study"]["vary"], *_PRINTED_COLUMNS]
    )
    print()
    terminal.print_table(cases.astype(object).where(cases.notna(), None).to_numpy(), list(cases))
