"""Reads a study's input files from a web server.

A URL may hold ``${WATTLOOM_NAME}``, which is replaced by that environment variable. If
``WATTLOOM_TOKEN_HOST`` is set for the URL's host, it is sent as a bearer token. Both kinds of value
are treated as secrets.
"""

import fnmatch
import os
import re
from base64 import b64encode
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from html import escape, unescape
from urllib.parse import quote, unquote

import httpx
from pydantic import SecretStr

from ...models.errors import InputError, LateInputError
from ..download.client import Client, DownloadError, HttpRequest, RetryLimits
from ..download.service import is_private
from ..patterns import VARIABLE

# These retries cover only brief failures. A scheduled run's own retries cover longer ones.
RETRY_LIMITS = RetryLimits(attempts=3, first_wait_s=1.0, longest_wait_s=30.0, silence_s=60.0)

# Only variables with this prefix are read, so that a study written by someone else cannot send this
# machine's other secrets to a server.
_PREFIX = "WATTLOOM_"
_LINK = re.compile(r"""href\s*=\s*["']([^"'?#]+)""", re.IGNORECASE)


def read(url: str, place: str) -> bytes:
    """Return the file at an address.

    ``place`` says where the study names the file, and begins any error message.
    """
    with as_input(place) as client:
        return client.fetch(_request(url))


@contextmanager
def as_input(place: str) -> Iterator[Client]:
    """Yield an HTTP client, and report its failures as those of a study's input.

    A failure that may be temporary becomes ``LateInputError``, and any other ``InputError``.
    ``place`` begins the message.
    """
    try:
        yield Client(lambda _: None, RETRY_LIMITS)
    except DownloadError as error:
        raise (LateInputError if error.may_pass else InputError)(f"{place}: {error}") from None
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def matching(glob: str, place: str) -> list[str]:
    """Return the addresses that match, among those that the folder's index page links to."""
    path, mark, query = glob.partition("?")
    folder, _, pattern = path.rpartition("/")
    if "*" in folder:
        raise InputError(f"{place}, but in a web address only the file's name may have wildcards")
    page = read(f"{folder}/{mark}{query}", place).decode(errors="replace")
    names = {unquote(unescape(link).rpartition("/")[2]) for link in _LINK.findall(page)} - {""}
    found = (name for name in names if fnmatch.fnmatchcase(name, unquote(pattern)))
    return [f"{folder}/{quote(name)}{mark}{query}" for name in found]


def _request(url: str) -> HttpRequest:
    """Return the request for a URL, with its variables filled in and the host's token added."""
    values = {name: _value_of(name) for name in VARIABLE.findall(url)}
    address = VARIABLE.sub(lambda found: quote(values[found[1]], safe=""), url)
    try:
        host = httpx.URL(address).host
    except httpx.InvalidURL:
        host = ""
    if not host:
        raise InputError("that is no web address")
    variable = f"{_PREFIX}TOKEN_{re.sub('[^A-Z0-9]', '_', host.upper())}"
    headers = {}
    if os.environ.get(variable):
        values[variable] = _value_of(variable)
        headers["Authorization"] = SecretStr(f"Bearer {values[variable]}")
    if values and not is_private(address):
        raise InputError(f"{', '.join(values)} would be sent unencrypted; use https://")
    return HttpRequest(
        "the server",
        SecretStr(address),
        headers=headers,
        secrets=tuple(map(SecretStr, _spellings(values.values(), httpx.URL(address)))),
        if_denied=f"check {', '.join(values)}" if values else f"for a token, set {variable}",
    )


def _spellings(secrets: Iterable[str], url: httpx.URL) -> set[str]:
    """Return each form in which a server may echo a secret.

    The forms are plain, URL-encoded and HTML-escaped, and the Base64 of basic authentication.
    """
    forms = {form for each in secrets for form in (each, quote(each, safe=""), escape(each))}
    if url.userinfo:
        forms.add(b64encode(f"{url.username}:{url.password}".encode()).decode())
    return forms


def _value_of(name: str) -> str:
    """Return the value of an environment variable that a study is allowed to use."""
    if not name.startswith(_PREFIX):
        raise InputError(f"${{{name}}} is not read; the variable's name must begin with {_PREFIX}")
    value = os.environ.get(name, "").strip()
    if not value or not value.isprintable():
        raise InputError(f"the environment variable {name} is not set to one line of text")
    return value
