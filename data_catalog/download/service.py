"""The download services: where each one is, and the key it takes."""

import os
import re
from dataclasses import dataclass

import httpx
from pydantic import SecretStr

from ...models.errors import InputError

_LOOPBACK = ("127.0.0.1", "::1", "localhost")
# URL encoding leaves these characters as they are, so a key can always be found and hidden.
_KEY_PATTERN = r"[A-Za-z0-9_-]{8,200}"


@dataclass(frozen=True)
class Service:
    """A web service that data is downloaded from.

    ``url_variable`` names the environment variable that overrides its address, and ``key_variable``
    the one that holds its API key. The key is sent as the query parameter ``key_parameter``. For a
    service with a ``customer_url`` the key is optional, and requests with a key go to that address.
    """

    name: str
    default_url: str
    url_variable: str
    key_variable: str | None = None
    key_parameter: str = "api_key"
    customer_url: str | None = None

    def url(self) -> str:
        """Return the service's address. No error repeats the setting, which may hold a password."""
        usual = self.customer_url if self.customer_url and self.key() else self.default_url
        setting = os.environ.get(self.url_variable, "").strip().rstrip("/") or usual
        if not _is_safe_base(setting):
            raise InputError(
                f'{self.url_variable} must be an address such as "{self.default_url}", without a '
                "query; http:// is accepted only for this machine"
            )
        return setting

    def key(self) -> SecretStr | None:
        """Return the API key from the environment, or None if the service can do without one."""
        if self.key_variable is None:
            return None
        key = SecretStr(os.environ.get(self.key_variable, "").strip().strip("\"'"))
        if self.customer_url and not key:
            return None
        if not re.fullmatch(_KEY_PATTERN, key.get_secret_value()):
            state = "is not 8 or more letters and digits" if key else "is not set"
            raise InputError(
                f"the environment variable {self.key_variable} {state}; "
                f"set it to your {self.name} API key"
            )
        return key


NREL = Service("NREL", "https://developer.nlr.gov", "WATTLOOM_NREL_URL", "NREL_API_KEY")
URDB = Service("OpenEI", "https://api.openei.org", "WATTLOOM_URDB_URL", "OPENEI_API_KEY")
COMED = Service("ComEd", "https://hourlypricing.comed.com", "WATTLOOM_COMED_URL")
OPEN_METEO, OPEN_METEO_ARCHIVE = (
    Service(
        "Open-Meteo",
        f"https://{host}.open-meteo.com",
        "WATTLOOM_OPEN_METEO_URL",
        "OPEN_METEO_API_KEY",
        key_parameter="apikey",
        customer_url=f"https://customer-{host}.open-meteo.com",
    )
    for host in ("api", "previous-runs-api")
)


def is_private(address: str) -> bool:
    """Whether requests to this address are safe from eavesdropping: HTTPS, or HTTP on loopback."""
    url = httpx.URL(address)
    return url.scheme == "https" or (url.scheme == "http" and url.host in _LOOPBACK)


def _is_safe_base(address: str) -> bool:
    try:
        url = httpx.URL(address)
    except httpx.InvalidURL:
        return False
    return is_private(address) and bool(url.host) and not url.query and not url.fragment
