"""Downloads hourly weather from Open-Meteo: its newest forecast, or past day-ahead forecasts."""

import datetime as dt
import json
from collections.abc import Sequence

from .client import Client, DownloadError
from .replies import explanation, parsed_json
from .service import OPEN_METEO, OPEN_METEO_ARCHIVE

# A variable's name with this suffix asks for its value as it was forecast 24 hours earlier.
DAY_AHEAD = "_previous_day1"
ARCHIVE_BEGINS = dt.date(2024, 1, 1)  # the first day for which past forecasts are requested


def hourly_weather(
    client: Client,
    latitude: float,
    longitude: float,
    variables: Sequence[str],
    days: tuple[dt.date, dt.date],
    *,
    archived: bool,
) -> bytes:
    """Return the hourly ``variables`` as JSON, from the first to the last of ``days`` in UTC.

    With ``archived`` they are the forecasts that were made a day ahead, and otherwise the newest.
    The server's processing time is removed, so that an unchanged forecast has unchanged bytes.
    """
    service = OPEN_METEO_ARCHIVE if archived else OPEN_METEO
    query = {
        "latitude": f"{latitude:.5f}",
        "longitude": f"{longitude:.5f}",
        "hourly": ",".join(name + DAY_AHEAD * archived for name in variables),
        "start_date": days[0].isoformat(),
        "end_date": days[1].isoformat(),
        "timezone": "GMT",
        "timeformat": "unixtime",
        "wind_speed_unit": "ms",
    }
    body = client.get(service, "/v1/forecast", query)
    match parsed_json(body):
        case {"hourly": {"time": list()}, "hourly_units": dict()} as reply:
            reply.pop("generationtime_ms", None)
            return json.dumps(reply, separators=(",", ":")).encode()
    raise DownloadError(f"{service.name} did not send weather: {explanation(body)}", may_pass=True)
