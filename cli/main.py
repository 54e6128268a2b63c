"""The entry point: the list of commands, and exit statuses.

Command modules import nothing heavy until a command runs, so that ``--help`` is quick.
"""

import atexit
import gc
import os
import signal
import sys
from typing import Annotated

import typer

from ..models.errors import WattloomError
from . import catalog, download, experiments, results, running, scheduling, studies, terminal

app = typer.Typer(
    help="Plan energy use under uncertain wind, sun and prices.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    running.run,
    studies.init,
    studies.validate,
    running.rerun,
    experiments.sweep,
    experiments.experiment,
    catalog.ingest,
    scheduling.serve,
    scheduling.backfill,
):
    app.command()(command)
app.add_typer(results.app, name="results")
app.add_typer(catalog.app, name="catalog")
app.add_typer(download.app, name="download")


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        from importlib import metadata

        print(f"wattloom {metadata.version('wattloom')}")
        raise typer.Exit


def main() -> None:
    """Run the command line, and turn each expected failure into a message and an exit status."""
    # Linear algebra gets one thread. The workers already use the cores, and the number of threads
    # would change the rounding of results.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # Imports and model building make millions of long-lived objects. So collect garbage rarely,
    # and skip the collection at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Treat SIGTERM as Ctrl-C, so that servers and workers are shut down in order.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="wattloom")
    except WattloomError as error:
        terminal.print_warnings(getattr(error, "__notes__", []))
        for problem in getattr(error, "problems", [error]):
            print(f"error: {problem}", file=sys.stderr)
        sys.exit(error.exit_status)
    except MemoryError:
        sys.exit("error: the memory ran out; use fewer scenarios, slots or workers")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"error: {place}{error.strerror or error}")
