"""Keeps secrets out of text and logs. Servers take them in the URL, and may echo them."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pydantic import SecretStr

_HIDDEN = "HIDDEN"
# In characters. A shorter secret, such as a user's name, may occur in real data by chance.
_SHORTEST_HIDDEN_IN_DATA = 16
# httpx logs each URL, and httpcore each reply's headers. Child loggers do not inherit a filter, so
# each is listed.
_LOGGERS = (
    "httpx",
    *(f"httpcore.{part}" for part in ("connection", "http11", "http2", "proxy", "socks")),
)


def text_without(secrets: Sequence[SecretStr], text: str) -> str:
    """Return the text with each secret replaced by "HIDDEN", the longest first."""
    for secret in sorted(secrets, key=len, reverse=True):
        text = text.replace(secret.get_secret_value(), _HIDDEN)
    return text


def data_without(secrets: Sequence[SecretStr], data: bytes) -> bytes:
    """Return downloaded data with each long secret replaced by "HIDDEN"."""
    for secret in secrets:
        if len(secret) >= _SHORTEST_HIDDEN_IN_DATA:
            data = data.replace(secret.get_secret_value().encode(), _HIDDEN.encode())
    return data


@contextmanager
def logs_without(secrets: Sequence[SecretStr]) -> Iterator[None]:
    """Hide the secrets in the HTTP libraries' log records during the block."""

    def hide(record: logging.LogRecord) -> bool:
        record.msg, record.args = text_without(secrets, record.getMessage()), ()
        return True

    for name in _LOGGERS:
        logging.getLogger(name).addFilter(hide)
    try:
        yield
    finally:
        for name in _LOGGERS:
            logging.getLogger(name).removeFilter(hide)
