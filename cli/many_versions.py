"""The ``wattloom results`` commands that work on many versions: table, overview and prune.

A version is one numbered, published result of a study.
"""

import datetime as dt
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..models.errors import InputError
from . import options, terminal

if TYPE_CHECKING:
    from ..data_catalog.store.pruning import Pruning

_DAY = ["%Y-%m-%d"]


def table(
    name: Annotated[str, typer.Argument(help="The study.")],
    of: Annotated[
        str,
        typer.Option(metavar="TABLE", help="summary, plan, schedules, or any other of its tables."),
    ] = "summary",
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "--output", "-o", help="A .parquet or .csv file; else CSV is printed."
        ),
    ] = None,
    first: Annotated[
        dt.datetime | None, typer.Option("--from", formats=_DAY, help="The first planned day.")
    ] = None,
    last: Annotated[
        dt.datetime | None, typer.Option("--to", formats=_DAY, help="The last planned day.")
    ] = None,
    latest: Annotated[
        bool, typer.Option("--latest", help="Only the newest version for each day.")
    ] = False,
    all_points: Annotated[
        bool,
        typer.Option("--all-points", help="Every schedule of a front, not just the one to run."),
    ] = False,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Give a study's summaries, plans or schedules across its versions as one table."""
    from ..data_catalog.store.atomic import write_atomically
    from ..data_catalog.store.spreadsheets import csv_bytes, parquet_bytes
    from ..data_catalog.store.versions import store_path
    from ..reports.wording import count
    from ..tasks.across_versions import table_across
    from ..tasks.inspection import refuse_among_results

    root, encoders = store_path(store), {".csv": csv_bytes, ".parquet": parquet_bytes}
    if out is not None:
        refuse_among_results(out, root / "results")
        if out.suffix.lower() not in encoders:
            raise InputError(f'--out is "{out}"; it must end in .parquet or .csv')
    rows = table_across(
        root,
        name,
        of,
        days=(first.date() if first else None, last.date() if last else None),
        latest=latest,
        all_points=all_points,
        warn=lambda warning: terminal.print_warnings([warning]),
    )
    if out is None:
        text = (
            rows.to_json(orient="records", date_format="iso", double_precision=15)
            if as_json
            else csv_bytes(rows).decode()
        )
        print(text.rstrip("\n"))
        return
    write_atomically(out, encoders[out.suffix.lower()](rows))
    if as_json:
        terminal.print_json({"file": str(out), "rows": len(rows)})
    else:
        print(
            f"{out}: {count(len(rows), 'row')} from {count(rows['version'].nunique(), 'version')}"
        )


def overview(
    out: Annotated[
        Path | None,
        typer.Option("--out", "--output", "-o", help="By default, overview.html in the store."),
    ] = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Write one offline page with each study's cost by day, its warnings and its reports."""
    from ..data_catalog.store.versions import store_path
    from ..tasks.overview import write_overview

    place = write_overview(store_path(store), out)
    if as_json:
        terminal.print_json({"file": place})
    else:
        print(f"Overview: {place}")


def prune(
    name: Annotated[str | None, typer.Argument(help="Only this study.")] = None,
    keep: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Keep each study's N newest versions.")
    ] = None,
    keep_days: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Keep what was published in N days.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Delete it, after showing it.")] = False,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Show which old versions and inputs would be deleted; with --yes, delete them."""
    from ..data_catalog.store import pruning
    from ..data_catalog.store.versions import store_path, study_named, study_names

    if keep is None and keep_days is None:
        raise InputError("say what to keep, with --keep N, --keep-days N or both")
    root = store_path(store)
    names = [study_named(root, name)] if name else study_names(root)
    plan = pruning.plan_pruning(root, names, pruning.Retention(keep, keep_days))
    if not as_json:
        rows = [(each, "delete", _megabytes(size)) for each, size in plan.versions.items()]
        terminal.print_table([*rows, *((each, "keep", why) for each, why in plan.spared.items())])
        sys.stdout.flush()
    if deletes := yes and bool(plan.versions or plan.inputs):
        plan = pruning.prune(root, plan)
    if as_json:
        terminal.print_json(
            {
                "deleted": deletes,
                "versions": list(map(str, plan.versions)),
                "inputs": list(plan.inputs),
                "bytes": plan.size,
                "spared": {str(version): why for version, why in plan.spared.items()},
            }
        )
    else:
        print(_outcome(plan, deletes))


def _outcome(plan: "Pruning", is_done: bool) -> str:
    """Return the closing line of ``prune``: what was deleted, or what would be."""
    from ..reports.wording import count

    if not plan.versions and not plan.inputs:
        return "There is nothing to delete."
    what = (
        f"{count(len(plan.versions), 'version')} and {count(len(plan.inputs), 'input')} that "
        f"nothing else reads, {_megabytes(plan.size)}"
    )
    return f"Deleted {what}." if is_done else f"Nothing is deleted yet. --yes deletes {what}."


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"
