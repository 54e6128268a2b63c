"""``wattloom catalog`` and ``wattloom ingest``: the data sources that studies refer to by name."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..models.errors import InputError
from . import options, terminal

if TYPE_CHECKING:
    from ..data_catalog.catalog.ingest import Ingested

app = typer.Typer(help="List and show the named data sources.", no_args_is_help=True)


@app.command("list")
def list_sources(store: options.Store = None, as_json: options.Json = False) -> None:
    """List the bundled sources, and your own."""
    from ..data_catalog.catalog import sources
    from ..data_catalog.store.versions import store_path

    found = sources.list_sources(store_path(store))
    if as_json:
        terminal.print_json([source.model_dump(mode="json") for source in found])
    else:
        terminal.print_table(
            ((s.name, s.kind, s.description, s.publisher, s.licence) for s in found),
            ("source", "kind", "holds", "publisher", "licence"),
        )


@app.command()
def show(
    name: Annotated[str, typer.Argument(help="The source's name.")],
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Show a source's origin, checksum and contents."""
    from ..data_catalog.catalog.ingest import describe_source
    from ..data_catalog.store.versions import store_path

    _print_source(describe_source(store_path(store), name), as_json)


def ingest(
    file: Annotated[
        Path | None, typer.Argument(help="A time series or a tariff; with none, all are refreshed.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="Its name; by default, the file's.")] = None,
    publisher: Annotated[str | None, typer.Option(help="Who published the data.")] = None,
    licence: Annotated[
        str | None, typer.Option("--licence", "--license", help="Its terms.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="How to read it, such as unit=MW."),
    ] = None,
    store: options.Store = None,
    in_process: options.InProcess = False,
    as_json: options.Json = False,
) -> None:
    """Add a file to the catalog as a named, checksummed source."""
    options.quiet_prefect()
    from ..data_catalog.store.versions import store_path
    from ..tasks.ingesting import NewSource, ingest_catalog

    root, new = store_path(store), None
    if file is not None:
        reading = options.overrides(assignments)
        new = NewSource(
            file=str(file), name=name, publisher=publisher, licence=licence, set=reading
        )
    elif name or publisher or licence or assignments:
        raise InputError("name the file that these options describe")
    with terminal.progress():
        if in_process:
            outcomes = ingest_catalog(root, new)
        else:
            from ..flows.ingest import ingest_sources
            from ..flows.server import prefect_server

            with prefect_server(root):
                outcomes = ingest_sources(new, str(root))
    if new is not None:
        _print_source(outcomes[0], as_json)
    elif as_json:
        terminal.print_json([_facts(outcome) for outcome in outcomes])
    else:
        terminal.print_warnings(warning for outcome in outcomes for warning in outcome.warnings)
        terminal.print_table((outcome.source.name, outcome.status) for outcome in outcomes)


def _facts(outcome: "Ingested") -> dict[str, Any]:
    """Return a source's catalog entry, its status and how it was read, as one flat mapping."""
    source = outcome.source.model_dump(mode="json", exclude_none=True)
    return {**source, "status": outcome.status, **outcome.facts, "warnings": outcome.warnings}


def _print_source(outcome: "Ingested", as_json: bool) -> None:
    terminal.print_warnings(outcome.warnings)
    if as_json:
        terminal.print_json(_facts(outcome))
    else:
        facts = _facts(outcome) | {"warnings": None}
        terminal.print_table((key.replace("_", " "), fact) for key, fact in facts.items() if fact)
