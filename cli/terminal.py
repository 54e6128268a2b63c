"""Prints tables, JSON and progress on the terminal. Users' text is never read as markup."""

import json
import re
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..tasks.progress import watching

if TYPE_CHECKING:
    from ..data_catalog.store.versions import Version

_LOG_EVERY_S = 15.0  # between progress lines, where standard error is not a terminal
# Keys of a result's summary that the report and `results show` give, but a run does not print.
_DETAILS = {
    *("objective", "saving_vs_no_battery", "saving_vs_no_renewables", "saving_vs_neither"),
    *("hour_ahead_cost", "foresight_cost", "replayed_scenarios", "verified_scenarios"),
    "saving_vs_fastest",
    *("gap", "iterations", "verification", "vss", "evpi", "most_congested"),
}


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=str))


def print_table(rows: Iterable[Sequence[Any]], header: Sequence[str] = ()) -> None:
    """Print rows in aligned columns, which are fitted to the width only on a terminal."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, show_header=bool(header), header_style="bold")
    for title in header:
        table.add_column(title, overflow="fold")
    for row in rows:
        table.add_row(*(Text(shown(value)) for value in row))
    console = Console(width=None if sys.stdout.isatty() else 1000)
    with console.capture() as captured:
        console.print(table)
    print(re.sub(r" +$", "", captured.get(), flags=re.MULTILINE), end="")


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {shown(warning)}", file=sys.stderr)


def manifest_and_path(version: "Version") -> dict[str, Any]:
    return {**version.manifest, "path": version.location}


def print_version(version: "Version", as_json: bool, remark: str = "", brief: bool = True) -> None:
    """Print a published result: its warnings, and its summary or, as JSON, its whole manifest.

    ``remark`` follows the version's name. With ``brief``, the keys of ``_DETAILS`` are left out.
    """
    print_warnings(version.manifest["warnings"])
    if as_json:
        print_json(manifest_and_path(version))
        return
    print(f"{version}{remark}")
    rows = [(key, value) for key, value in version.summary.items() if value is not None]
    print_table((key, value) for key, value in rows if not (brief and key in _DETAILS))
    print(f"Report: {version.report}")


def shown(value: Any) -> str:
    """Return a value as text: floats rounded, None as "-", and control characters as "?"."""
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 10 else f"{value:.4g}"
    return "-" if value is None else re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(value))


@contextmanager
def progress() -> Iterator[None]:
    """Show progress: as a live line on a terminal, and elsewhere as a log line now and then."""
    with _live() if sys.stderr.isatty() else _logged():
        yield


@contextmanager
def _live() -> Iterator[None]:
    """Show the current stage as a progress bar, which is erased at the end."""
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TextColumn("{task.fields[count]}"),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=5,
    ) as display:

        def show(label: str, done: float, total: float | None) -> None:
            if not display.tasks or display.tasks[0].description != label:
                for finished in display.task_ids:
                    display.remove_task(finished)
                display.add_task(label, total=total, count="")
            display.update(display.task_ids[0], completed=done, count=_count(done, total))

        with watching(show):
            yield


@contextmanager
def _logged() -> Iterator[None]:
    """Print a line when a stage starts, and otherwise at most one every ``_LOG_EVERY_S``."""
    logged_at = time.monotonic()

    def log(label: str, done: float, total: float | None) -> None:
        nonlocal logged_at
        starts_stage = not done and total is None
        if starts_stage or time.monotonic() - logged_at >= _LOG_EVERY_S:
            logged_at = time.monotonic()
            print(f"{label} {_count(done, total)}".rstrip(), file=sys.stderr, flush=True)

    with watching(log):
        yield


def _count(done: float, total: float | None) -> str:
    if total:
        return f"{done:,.0f}/{total:,.0f}"
    return f"{done:,.0f}" if done else ""
