"""Sends notifications of failure to Apprise URLs. The URLs hold secrets, so no error shows one."""

import logging
import os
import re
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..models.errors import InputError

if TYPE_CHECKING:
    from apprise import Apprise

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_PAUSES_S = (0, 2, 8)  # the wait before each attempt to send
_LONGEST_BODY = 1500  # characters


def recipient(url: str, place: str) -> "Apprise":
    """Return an Apprise sender for a URL, in which ``${NAME}`` is an environment variable.

    ``place`` says where the URL was written, and stands for it in error messages.
    """
    from apprise import Apprise, AppriseAsset

    if unset := [name for name in _VARIABLE.findall(url) if not os.environ.get(name)]:
        raise InputError(f"{place} needs the environment variable {unset[0]}, which is not set")
    logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)
    service = Apprise(asset=AppriseAsset(app_id="Wattloom", app_desc="Wattloom"))
    if not service.add(_VARIABLE.sub(lambda found: os.environ[found[1]], url)):
        raise InputError(
            f"{place} is no URL that Apprise can send to; they look like "
            '"mailto://USER:PASSWORD@example.org", "slack://A/B/C" and "json://HOST/PATH"'
        )
    return service


def send(urls: Sequence[str], title: str, body: str) -> list[int]:
    """Send one message to each URL, and return the positions of those that were not reached."""
    unreached = []
    for position, url in enumerate(urls):
        service = recipient(url, "notify")
        for pause_s in _PAUSES_S:
            time.sleep(pause_s)
            if service.notify(body[:_LONGEST_BODY], title, notify_type="failure"):
                break
        else:
            unreached.append(position)
    return unreached
