"""``wattloom serve``, which runs studies on schedules, and ``backfill``, which plans past days."""

import datetime as dt
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Annotated

import typer

from ..models.errors import InputError, WattloomError
from . import options, terminal


def serve(
    file: Annotated[
        Path | None, typer.Argument(help="Your own deployments; by default, the bundled four.")
    ] = None,
    store: options.Store = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The UI's port, if a server has to be started.")
    ] = 4200,
) -> None:
    """Serve scheduled deployments, with a Prefect server and UI where none is configured."""
    options.quiet_prefect()
    from ..data_catalog.store.versions import store_path
    from ..deployments.definitions import load_deployments
    from ..deployments.serving import serving

    def say(line: str) -> None:
        with suppress(OSError):  # a full or closed log must not keep a message from being sent
            print(f"{dt.datetime.now():%Y-%m-%d %H:%M:%S} {terminal.shown(line)}", flush=True)

    root = store_path(store)
    definitions = load_deployments(file, root)
    with serving(definitions, root, port, say) as (ui, run_until_stopped):
        terminal.print_table(
            ((d.name, d.flow, d.study, d.cron, d.time_zone) for d in definitions),
            ("deployment", "flow", "study", "cron", "time zone"),
        )
        print(f"Serving. The UI is at {ui}; Ctrl-C stops.", flush=True)
        run_until_stopped()


def backfill(
    study: options.Study,
    first: Annotated[dt.datetime, typer.Option("--from", formats=["%Y-%m-%d"], help="First day.")],
    last: Annotated[dt.datetime, typer.Option("--to", formats=["%Y-%m-%d"], help="Last day.")],
    assignments: options.Set = None,
    store: options.Store = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    in_process: options.InProcess = False,
    force: options.Force = False,
    copy_to: options.CopyTo = None,
    as_json: options.Json = False,
    carry: Annotated[
        bool, typer.Option("--carry", help="Start each day from the plan before it.")
    ] = False,
) -> None:
    """Plan each day of a range, using only earlier days' history. A failed day stops no other."""
    if last < first:
        raise InputError(f"--to is {last:%Y-%m-%d}, before --from, {first:%Y-%m-%d}")
    where = options.placement(workers, scheduler, in_process)
    from .. import api
    from ..data_catalog.store.versions import store_path
    from ..tasks.days import backfill_keys

    days = [str(first.date() + dt.timedelta(n)) for n in range((last - first).days + 1)]
    overrides, root = options.overrides(assignments), store_path(store)
    overrides |= {"state.carry": True} if carry else {}
    # Load the first day's study now, so that a bad key is refused before a server is started.
    backfill_keys(study, overrides, days[0], None, root)
    if not in_process:
        from ..flows.server import prefect_server

    planned, failures, version = {}, {}, None
    with terminal.progress(), nullcontext() if in_process else prefect_server(root):
        for day in days:
            try:
                keys = backfill_keys(study, overrides, day, version, root)
                version = api.run(
                    study, overrides=keys, store=root, force=force, copy_to=copy_to, **where
                )
                planned[day] = version
            except WattloomError as error:
                failures[day] = error
    if as_json:
        terminal.print_json([terminal.manifest_and_path(v) for v in planned.values()])
    else:
        terminal.print_table(planned.items(), ("day", "version"))
    if failures:
        # The first failure's class decides the exit status.
        kind = type(next(iter(failures.values())))
        raise kind("\n".join(f"{day}: {error}" for day, error in failures.items()))
