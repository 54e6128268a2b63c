"""Extracts the error message from a download service's reply, in any of the formats they use."""

import csv
import io
import json
import re
import textwrap
from typing import Any

_MOST_BYTES_READ = 20_000
_MOST_CHARACTERS = 400


def parsed_json(body: bytes) -> Any:
    """Return the body's JSON, or None if it is not JSON."""
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        return None


def explanation(body: bytes) -> str:
    """Return the service's own words on one line, from JSON, CSV, an HTML page or plain text."""
    text = body[:_MOST_BYTES_READ].decode("utf-8-sig", errors="replace").strip()
    words = _from_json(parsed_json(body)) or _from_csv(text) or _from_page(text) or text
    printable = "".join(letter if letter.isprintable() else " " for letter in words)
    return textwrap.shorten(printable, _MOST_CHARACTERS, placeholder=" …") or "no explanation"


def _from_json(content: Any) -> str:
    """Return the message under ``error``, ``errors`` or ``reason``, as text or as an object."""
    if not isinstance(content, dict):
        return ""
    errors = content.get("reason") or content.get("errors") or content.get("error") or []
    return "; ".join(
        str(error.get("message", error) if isinstance(error, dict) else error)
        for error in (errors if isinstance(errors, list) else [errors])
    )


def _from_csv(text: str) -> str:
    """Return the messages of a CSV reply whose first column is "error code"; else ""."""
    if not text.lower().startswith("error code,"):
        return ""
    rows = list(csv.reader(io.StringIO(text, newline=None)))[1:]
    return "; ".join(f"{','.join(row[1:])} ({row[0]})" for row in rows if row)


def _from_page(text: str) -> str:
    """Describe an HTML reply by its title, or return "" if the text is not markup."""
    if not text.startswith("<"):
        return ""
    title = re.search(r"<title>([^<]+)", text, re.IGNORECASE)
    return f'a web page titled "{title[1]}"' if title else "a web page"
