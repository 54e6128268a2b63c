"""``wattloom download``. Each command imports what it needs, so that ``--help`` stays quick."""

import datetime as dt
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..data_catalog.download.client import Client
    from ..data_catalog.download.coverage import Download

app = typer.Typer(
    help="Download weather, a tariff or prices. Keys come from the environment.",
    no_args_is_help=True,
    pretty_exceptions_show_locals=False,
)

Out = Annotated[Path, typer.Option(metavar="FILE", help="The file to write or replace.")]
Latitude = Annotated[float, typer.Option(help="Degrees north.")]
Longitude = Annotated[float, typer.Option(help="Degrees east; negative in the Americas.")]
Year = Annotated[int, typer.Option(help="The calendar year.")]
Email = Annotated[str, typer.Option(envvar="NREL_API_EMAIL", help="NREL asks for your address.")]
Partial = Annotated[bool, typer.Option("--partial", help="Save it even if it has long gaps.")]
_DAY = ["%Y-%m-%d"]


@app.command()
def nrel_solar(
    latitude: Latitude,
    longitude: Longitude,
    year: Year,
    email: Email,
    out: Out,
    step_minutes: Annotated[int, typer.Option(help="30 or 60.")] = 60,
    partial: Partial = False,
) -> None:
    """A year of sunlight at one point, from NREL's solar database, NSRDB. Needs NREL_API_KEY."""
    from ..data_catalog.download import sources

    request = sources.WeatherRequest(latitude, longitude, year, step_minutes, email)
    _download(out, lambda client: sources.nrel_solar(client, request), partial)


@app.command()
def nrel_wind(
    latitude: Latitude,
    longitude: Longitude,
    year: Year,
    email: Email,
    out: Out,
    step_minutes: Annotated[int, typer.Option(help="5, 15, 30 or 60.")] = 60,
    height_m: Annotated[int, typer.Option(help="10, 40 to 160 in steps of 20, or 200.")] = 100,
    partial: Partial = False,
) -> None:
    """A year of wind at one point, from NREL's WIND Toolkit. Needs NREL_API_KEY."""
    from ..data_catalog.download import sources

    request = sources.WeatherRequest(latitude, longitude, year, step_minutes, email)
    _download(out, lambda client: sources.nrel_wind(client, request, height_m), partial)


@app.command()
def urdb(
    label: Annotated[str, typer.Argument(help="The tariff's label, or its page on openei.org.")],
    out: Out,
) -> None:
    """One tariff from the Utility Rate Database. Needs OPENEI_API_KEY."""
    from ..data_catalog.download import sources

    _download(out, lambda client: sources.urdb_tariff(client, label))


@app.command()
def comed(
    start: Annotated[dt.datetime, typer.Option(formats=_DAY, help="First day, Central time.")],
    end: Annotated[dt.datetime, typer.Option(formats=_DAY, help="Last day, included.")],
    out: Out,
    partial: Partial = False,
) -> None:
    """ComEd's five-minute prices. Its terms are reported to forbid keeping copies: read them."""
    from ..data_catalog.download import sources

    _download(out, lambda client: sources.comed_prices(client, start.date(), end.date()), partial)
    _tell("ComEd's terms are reported to forbid keeping or sharing copies of its feed; read them.")


def _download(out: Path, fetch: Callable[["Client"], "Download"], partial: bool = False) -> None:
    """Save what ``fetch`` returns as ``out``. Data with long gaps is saved only if ``partial``."""
    from ..data_catalog.download.client import Client, DownloadError
    from ..data_catalog.download.saving import save
    from ..data_catalog.intake import user_path

    def data() -> bytes:
        download = fetch(Client(notify=_tell))
        if download.shortfall and not partial:
            raise DownloadError(f"{download.shortfall}. Nothing is saved; --partial saves it")
        if download.shortfall:
            _tell(f"warning: {download.shortfall}")
        return download.data

    size = save(user_path(out), data)
    typer.echo(f"Saved {size:,} bytes as {out}")


def _tell(message: str) -> None:
    typer.echo(message, err=True)
