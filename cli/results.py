"""``wattloom results``: commands on a store's versions, the numbered results of each study."""

import datetime as dt
import re
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..models.errors import InputError, WattloomError
from . import options, terminal

if TYPE_CHECKING:
    from ..data_catalog.store.pruning import Pruning
    from ..data_catalog.store.versions import Version

app = typer.Typer(help="Inspect, export, copy and prune results.", no_args_is_help=True)

Label = Annotated[str | None, typer.Argument(help="The version, such as v0002 or latest.")]

_DAY = ["%Y-%m-%d"]


class Form(StrEnum):
    """A file format that ``export`` writes."""

    XLSX = "xlsx"
    CSV = "csv"
    PARQUET = "parquet"


@app.command("list")
def list_versions(
    name: Annotated[str | None, typer.Argument(help="Only this study.")] = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """List the published versions."""
    rows = []
    for version in _all_versions(store, name):
        try:
            facts = {key: version.manifest[key] for key in ("kind", "created", "summary")}
            date = version.manifest["study"].get("horizon", {}).get("date")
        except InputError as error:
            terminal.print_warnings(error.problems)
            continue
        place = {"name": version.path.parent.name, "version": version.path.name}
        rows.append({**place, "date": date, **facts, "path": version.location})
    if as_json:
        terminal.print_json(rows)
    elif not rows:
        print("Nothing is published in this store yet.")
    else:
        terminal.print_table(
            (
                (
                    f"{row['name']}/{row['version']}",
                    row["kind"],
                    row["date"],
                    row["created"][:16].replace("T", " "),
                    *(row["summary"].get(key) for key in ("method", "status", "verified_cost")),
                )
                for row in rows
            ),
            ("version", "kind", "for", "published (UTC)", "method", "status", "verified cost"),
        )


@app.command()
def show(
    version: options.VersionName,
    label: Label = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Show a version's summary, warnings and files."""
    found = _find(store, version, label)
    terminal.print_version(found, as_json, f", published {found.manifest['created']}", brief=False)
    if not as_json:
        print(f"Files: {', '.join(['manifest.json', *found.manifest['outputs']])}")
        print(f"Inputs: {terminal.shown(', '.join(found.manifest['inputs']))}")


@app.command()
def diff(
    versions: Annotated[
        list[str], typer.Argument(help="OLD NEW; NAME OLD NEW; or NAME alone for its last two.")
    ],
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Say what changed between two versions, in inputs and in answers."""
    from ..tasks.inspection import differences

    old, new = _pair(store, versions)
    changes = differences(old, new)
    if as_json:
        terminal.print_json({"old": str(old), "new": str(new), **changes})
        return
    print(f"From {old} to {new}")
    for part, changed in changes.items():
        print(f"{part}:" if changed else f"{part}: the same")
        if part == "result":
            terminal.print_table(changed.items())
        else:
            terminal.print_table((key, c["old"], "->", c["new"]) for key, c in changed.items())


@app.command()
def verify(
    version: Annotated[str | None, typer.Argument(help="A version; by default, all.")] = None,
    label: Label = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Recheck the checksums, and the plan's feasibility. A fault gives status 1."""
    from ..tasks.inspection import recheck

    chosen = [_find(store, version, label)] if version else _all_versions(store, None)
    faults = {str(each): recheck(each) for each in chosen}
    failed = [name for name, found in faults.items() if found]
    if as_json:
        terminal.print_json({"ok": not failed, "faults": faults})
    else:
        for name, found in faults.items():
            print("\n  ".join([f"{name}: {'FAILED' if found else 'ok'}", *found]))
    if failed:
        raise WattloomError(f"{', '.join(failed)} failed verification")


@app.command()
def export(
    version: options.VersionName,
    label: Label = None,
    form: Annotated[
        Form | None,
        typer.Option("--format", case_sensitive=False, help="By default, the ending of --out."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "--output", "-o", help="The workbook, or a folder for the tables."),
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Add every variable of result.nc, as long tables.")
    ] = False,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Write a version's tables as xlsx, CSV or Parquet."""
    from ..tasks import inspection

    found = _find(store, version, label)
    ending = out.suffix.lower().lstrip(".") if out else ""
    form = form or (Form(ending) if ending in list(Form) else Form.XLSX)
    out = out or Path(inspection.export_name(found) + (".xlsx" if form is Form.XLSX else ""))
    files = [str(path) for path in inspection.export(found, form, out, everything)]
    if as_json:
        terminal.print_json({"version": str(found), "files": files})
    else:
        print("\n".join(files))


@app.command()
def copy(
    to: Annotated[str, typer.Option(metavar="URL", help="Object storage, as s3://BUCKET/DIR.")],
    version: Annotated[
        str | None,
        typer.Argument(help="NAME/v0002; NAME for all of its versions; by default, all."),
    ] = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Copy versions with their inputs to object storage, each whole or not at all."""
    from ..data_catalog.store.uploading import copy_version, destination
    from ..data_catalog.study.base import NAME_PATTERN

    destination(to)
    is_one = version is not None and not re.fullmatch(NAME_PATTERN, version)
    chosen = [_find(store, version)] if version and is_one else _all_versions(store, version)
    copies = {str(each): copy_version(each, to) for each in chosen}
    if as_json:
        terminal.print_json(copies)
    else:
        terminal.print_table(copies.items(), ("version", "is at"))


@app.command()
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


@app.command()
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


@app.command()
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


def _find(store: Path | None, version: str, label: str | None = None) -> "Version":
    """Return the version that is named in one word, or by a study and a label such as v0002."""
    from ..data_catalog.store.versions import find_version, store_path

    return find_version(store_path(store), f"{version}/{label}" if label else version)


def _all_versions(store: Path | None, name: str | None) -> list["Version"]:
    """Return the versions of one study, or of every study if ``name`` is None, oldest first."""
    from ..data_catalog.store.versions import store_path, study_names, versions_of

    root = store_path(store)
    names = [_find(store, name).path.parent.name] if name else study_names(root)
    return [version for each in names for version in versions_of(root, each)]


def _pair(store: Path | None, words: list[str]) -> list["Version"]:
    """Return the old and the new version that the arguments of ``diff`` name."""
    if len(words) == 2:
        return [_find(store, word) for word in words]
    if len(words) == 3:
        return [_find(store, words[0], label) for label in words[1:]]
    if len(words) == 1 and len(both := _all_versions(store, words[0])[-2:]) == 2:
        return both
    raise InputError(f'"{" ".join(words)}" does not name two versions; try NAME/v0001 NAME/latest')
